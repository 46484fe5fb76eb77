"""The command line: its options, sources and output."""

import csv
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

GRID = ["--factor", "x=-1:1:21", "--formula", "x + I(x**2)"]


def test_nine_runs_for_a_parabola(run):
    assert run(*GRID, "--runs", "9", "--format", "csv") == (0, "x,runs\n-1,3\n0,3\n1,3\n", "")


def test_the_module_runs_and_helps():
    command = [sys.executable, "-m", "fastma", "--help"]
    assert "examples:" in subprocess.check_output(command, text=True, cwd=Path(__file__).parents[1])


def test_a_shuffled_sheet_repeats_for_its_seed(run):
    sheets = [run(*GRID, "--runs", "9", "--shuffle", "--seed", seed)[1] for seed in "112"]
    assert sheets[0] == sheets[1] != sheets[2]
    assert [line.split()[0] for line in sheets[0].splitlines()[-10:]] == ["run", *"123456789"]


def test_scenarios_filters_and_subsets(run):
    _, out, _ = run(
        *("--factor", "x=-5:5:101", "--where", "x <= 0", "--formula", "x", "--family", "logit"),
        *("--theta", "-1,1", "--theta", "0,2", "--subset", "x", "--format", "json"),
    )
    found = json.loads(out)
    assert (found["version"], found["status"], found["design"][-1]["x"]) == (1, "optimal", 0)


@pytest.mark.parametrize(
    "condition",
    ["a + b <= 0.3 and a >= 0.1 & `b` > 0", "not 0.3 < a + b and 0.1 in [a, b] and a * b > 0"],
)
def test_a_filter_keeps_its_boundary(run, condition):
    options = ["--mixture", "a,b,c", "--formula", "0+a+b+c", "--runs", "3", "--format", "csv"]
    out = run(*options, "--steps", "10", "--where", condition)[1]
    assert out == "a,b,c,runs\n0.1,0.1,0.8,1\n0.1,0.2,0.7,1\n0.2,0.1,0.7,1\n"


@pytest.mark.parametrize(
    ("conditions", "kept"),
    [
        (["a < 0.3", "b > 0.1"], ["0,0.3,1", "0.1,0.2,2", "0.2,0.2,3"]),
        (["(a > 0) + (b > 0) <= 1"], ["0,0.3,1", "0.3,0,3"]),
        (["((a > 0) + (b > 0)) / 2 < 1"], ["0,0.3,1", "0.3,0,3"]),
        (["0 == a + b - 0.3"], ["0,0.3,1", "0.1,0.2,2", "0.3,0,3"]),
        (["abs(-(a + b - 0.3)) > 0"], ["0.2,0.2,3"]),
        (["k != 3"], ["0,0.3,1", "0.1,0.2,2"]),
        (["k in (1, '2')"], ["0,0.3,1", "0.1,0.2,2"]),
        (["log(a) < -2 and k not in ('2')"], ["0,0.3,1"]),
    ],
)
def test_filters_keep_what_they_say(run, conditions, kept):
    options = ["--formula", "1", "--categorical", "k", "--no-replicates", "--format", "csv"]
    options += [f"--where={condition}" for condition in conditions]
    table = "a,b,k\n0,0.3,1\n0.1,0.2,2\n0.2,0.2,3\n0.3,0,3\n"
    out = run(*options, "--runs", str(len(kept)), table=table)[1]
    assert out.split()[1:] == [row + ",1" for row in kept]
    assert f"only {len(kept)}" in run(*options, "--runs", "5", table=table)[2]


def test_coefficients_and_terms_go_by_name(run):
    model = ["--factor", "a=-2:2:9", "--factor", "b=-2:2:9", "--family", "logit"]
    model += ["--formula", "a + b + a:b + I(a**2)", "--subset", "I(a**2)", "--subset", "a:b"]
    named = run(*model, "--theta", "Intercept=0,a=1,b=1,a:b=2,I(a**2)=0")
    status, out, err = run(*model, "--theta", "0,1,1,0,2")
    assert (status, out, "") == named
    assert "in the order ['Intercept', 'a', 'b', 'I(a ** 2)', 'a:b']" in err
    options = ["--factor", "x=-1:1:5", "--formula", "poly(x, 2)", "--runs", "4", "--format", "csv"]
    assert run(*options, "--subset", "poly(x, 2)[2]")[1] == "x,runs\n-1,1\n0,2\n1,1\n"


@pytest.mark.parametrize("levels", ["1,2,3", "1:3:3", "none,2,3"])
def test_a_factor_may_be_categorical(run, levels):
    options = ["--formula", "d", "--categorical", "d", "--runs", "3", "--format", "csv"]
    assert run("--factor", f"d={levels}", *options)[1].endswith(",1\n2,1\n3,1\n")


def test_weights_can_be_spread(run):
    options = [f"--factor={name}=-1,1" for name in "abcd"]
    out = run(*options, "--formula", "a + b + c + d", "--spread")[1]
    assert out.count("0.0625\n") == 16


@pytest.mark.parametrize(
    ("name", "formula"),
    [("x", "center(x)"), ("x", "poly(x, 1)"), ("scale", "scale"), ("a.b", "a.b"), ("x", "Q('x')")],
)
def test_every_column_in_use_is_checked(run, name, formula):
    err = run("--formula", formula, table=f"{name},z\n1,1\n2O,2\n3,3\n")[2]
    assert f"row 3, column '{name}': '2O' is not a number" in err


def test_the_response_may_be_blank(run):
    out = run("--formula", "y ~ .", "--format", "csv", table="x,y\n0,\n1,\n2,\n")[1]
    assert out == "x,y,weight\n0,,0.5\n2,,0.5\n"


def test_arrays(run):
    np.save("a.npy", np.eye(2, dtype="f4"))
    np.savez("a.npz", matrices=[np.diag([1, 0]), np.diag([0, 1])])
    for name in ("a.npy", "a.npz"):
        assert run(name, "--format", "csv")[1] == "candidate,weight\n0,0.5\n1,0.5\n"


class Trap:
    def __reduce__(self):
        return Path("sprung").touch, ()


def test_nothing_in_a_file_is_run(run):
    np.save("a.npy", np.array([Trap()]), allow_pickle=True)
    Path("b.npy").write_bytes(pickle.dumps(Trap()))
    assert run("a.npy")[0] == run("b.npy")[0] == 2
    code = "open('sprung','w')"
    assert run("--formula", "0 + .", table=f'"{code}",k\n1,"{code}"\n2,v\n3,v\n')[0] == 0
    assert not Path("sprung").exists()


def test_text_cannot_become_a_spreadsheet_formula(run):
    table = "x,=k\n-1,=A1\n-2,@B\n-3,+C\n-4,-D\n"
    rows = list(csv.reader(run("--formula", "`=k`", "--format", "csv", table=table)[1].split()))
    assert [row[:2] for row in rows] == [[a, "'" + b] for a, b in csv.reader(table.split())]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "give a table"),
        (["absent.csv"], "absent.csv: No such file"),
        (["--factor", "x=1,2,3O", "--formula", "x"], "'3O' is not a number"),
        ([*GRID, "--shuffle"], "--shuffle needs --runs"),
        ([*GRID, "--formula", "x"], "--formula is given twice"),
        ([*GRID, "--sheet", "a"], "--sheet is for a table"),
        ([*GRID, "--categorical", "z"], "names 'z', but the factors are ['x']"),
        ([*GRID, "--where", "x != '1'"], "compares text with numbers"),
        ([*GRID, "--where", "x is 1"], "not with 'is'"),
        ([*GRID, "--factor", "d=old,new", "--where", "d != 'Old'"], "not among the levels"),
        ([*GRID, "--family", "logit", "--theta", "x=1,2,3"], "name each coefficient"),
        ([*GRID, "--criterion", "c"], "go together"),
        ([*GRID, "--runs", "2.5"], "'2.5' is not a whole number"),
        ([*GRID, "--tol", "small"], "'small' is not a number"),
        ([*GRID, "--where", "x.size.y > 1"], "cannot be computed"),
        ([*GRID, "--where", "x = 1"], "test equality with =="),
        ([*GRID, "--where", "y > 1"], "'y' is not among the factors ['x']"),
        ([*GRID, "--merge-spellings", "x"], "is for a table"),
        ([*GRID, "--runs", "2"], "no design of 2 runs"),
        ([*GRID, "--output", "no/such.csv"], "folder"),
    ],
)
def test_bad_options(run, arguments, words):
    status, out, err = run(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


def test_files_are_not_overwritten_unasked(run):
    Path("out.csv").write_text("mine")
    assert (run(*GRID, "-o", "out.csv")[0], Path("out.csv").read_text()) == (2, "mine")
    assert run(*GRID, "-o", "out.csv", "--force")[0] == 0
    assert Path("out.csv").read_text().startswith("x,weight")
    assert "is an input" in run("-o", "t.csv", "--force", table="x\n1\n")[2]


@pytest.mark.full
def test_a_plot_is_written(run):
    assert run(*GRID, "--plot", "design.png")[0] == 0
    assert Path("design.png").read_bytes().startswith(b"\x89PNG")
