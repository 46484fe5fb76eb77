"""The command line, and tables as people save them."""

import codecs
import csv
import json
import pickle
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from fastma._cli.main import main

ROWS = [[heat / 2, kind] for heat in (-3, 1, 5, 9) for kind in ("Café", "Süd 2")]
CLEAN = "heat (°C),kind\n" + "".join(f"{heat},{kind}\n" for heat, kind in ROWS)
MODEL = ["--formula", "`heat (°C)` + I(`heat (°C)`**2) + kind", "--format", "json"]
GRID = ["--factor", "x=-1:1:21", "--formula", "x + I(x**2)"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, table=None):
        if table is not None:
            Path("t.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
            arguments = ("t.csv", *arguments)
        return main(arguments), *capsys.readouterr()

    return run


def test_nine_runs_for_a_parabola(run):
    assert run(*GRID, "--runs", "9", "--format", "csv") == (0, "x,runs\n-1,3\n0,3\n1,3\n", "")


def test_the_module_runs_and_helps():
    command = [sys.executable, "-m", "fastma", "--help"]
    assert "examples:" in subprocess.check_output(command, text=True, cwd=Path(__file__).parent)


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
    out = run(*options, "--where", condition)[1]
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


def test_existing_runs_are_counted_and_shares_refused(run):
    options = [*GRID, "--runs", "3", "--existing", "made.csv", "--format", "csv"]
    Path("made.csv").write_text("x,Runs\n-1,10\n1,10\n0,1\n")
    assert run(*options)[1] == "x,runs\n0,3\n"
    run(*GRID, "-o", "made.csv", "--force")
    assert "'weight' holds shares" in run(*options)[2]


def test_existing_runs_are_read_in_their_own_way(run):
    book = openpyxl.Workbook()
    for sheet, cells in (book.active, ["x", -1, 1]), (book.create_sheet("made"), ["x", 1, 1]):
        for cell in cells:
            sheet.append([cell])
    book.save("t.xlsx")
    options = ["t.xlsx", "--sheet", "Sheet", "--formula", "x", "--runs", "2", "--format", "csv"]
    assert "with --existing-sheet" in run(*options, "--existing", "t.xlsx")[2]
    assert run(*options, "--existing", "t.xlsx", "--existing-sheet", "made")[1] == "x,runs\n-1,2\n"


def test_an_existing_run_uses_up_its_sample(run):
    Path("made.csv").write_text("sample,x,y\nS1,0,3.5\nS5,5,4\n")
    options = ["--formula", "x", "--runs", "2", "--no-replicates", "--existing", "made.csv"]
    table = "sample,x,y\nS1,0,\nS2,0,\nS3,2,\nS4,5,\nS5,5,\n"
    assert run(*options, "--format", "csv", table=table)[1].split()[1:] == ["S2,0,,1", "S4,5,,1"]


def test_weights_can_be_spread(run):
    options = [f"--factor={name}=-1,1" for name in "abcd"]
    out = run(*options, "--formula", "a + b + c + d", "--spread")[1]
    assert out.count("0.0625\n") == 16


def test_existing_runs_and_mixtures(run):
    Path("made.csv").write_text("a,b\n1,0\n1,0\n")
    options = ["--mixture", "a,b", "--formula", "0+a+b", "--runs", "2", "--format", "csv"]
    assert run(*options, "--existing", "made.csv")[1] == "a,b,runs\n0,1,2\n"


@pytest.mark.parametrize("sheet", [[], ["--shuffle"]])
def test_output_reads_back_as_existing_runs(run, sheet):
    assert (
        run("--factor", "k=-low,+high", "--formula", "k", "--runs", "8", *sheet, "-o", "a.csv")[0]
        == 0
    )
    options = ["--formula", "k", "--runs", "4", "--existing", "a.csv", "--format", "csv"]
    assert run("--factor", "k=-low,+high,mid", *options)[1] == "k,runs\nmid,4\n"


def test_existing_runs_take_the_candidates_kinds(run):
    Path("made.csv").write_text("k,runs\n1,2\n")
    options = ["--formula", "k", "--categorical", "k", "--runs", "2", "--existing", "made.csv"]
    assert run(*options, "--format", "csv", table="k\n1\nb\n")[1] == "k,runs\nb,2\n"
    Path("made.csv").write_text("k,runs\n1,0.5\n")
    assert "'runs' must count runs" in run(*options, table="k\n1\nb\n")[2]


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


@pytest.mark.parametrize(
    "table",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.replace(",", "\t").encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Trial of March,\n\n" + CLEAN,
        "# saved by hand, twice\n" + CLEAN,
        CLEAN.replace("\n", ",,\n,,\n\n"),
        CLEAN.replace(",", " ,\u00a0 ").replace("-", "\u2212"),
        CLEAN.replace("é", "e\u0301", 1),
        "".join(f"{k or ''},{line}\n" for k, line in enumerate(CLEAN.splitlines())),
    ],
)
def test_saved_tables_give_the_clean_design(run, table):
    assert run(*MODEL, table=table)[:2] == (0, run(*MODEL, table=CLEAN)[1])


def test_workbooks(run):
    book = openpyxl.Workbook()
    for row in [["Title"], [], ["heat (°C)", "kind"], *ROWS]:
        book.active.append(row)
    book.save("t.xlsx")
    assert run("t.xlsx", *MODEL)[1] == run(*MODEL, table=CLEAN)[1]
    book.create_sheet("notes").append(["hello"])
    book.save("t.xlsx")
    assert "['Sheet', 'notes'] with --sheet" in run("t.xlsx", *MODEL)[2]
    book["notes"].sheet_state = "hidden"
    book.save("t.xlsx")
    assert run("t.xlsx", *MODEL)[0] == 0


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ([1, "=A2+1", 3], "row 3, column 1 has a formula with no saved value"),
        (["u", "#REF!", "v"], "row 3, column 'x': the value is missing (#REF!)"),
        ([timedelta(1), timedelta(2)], "row 2, column 'x': '24:00:00' is not a number"),
    ],
)
def test_cells_that_hold_no_setting(run, cells, words):
    book = openpyxl.Workbook()
    for cell in ["x", *cells]:
        book.active.append([cell])
    book.save("t.xlsx")
    assert words in run("t.xlsx", "--formula", "x")[2]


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
    ("table", "words"),
    [
        ("x,z\n1,2\n1O,3\n4,5\n", "row 3, column 'x': '1O' is not a number"),
        ("x,z\n1,2\n\n3,\n4,5\n", "row 4, column 'z': the value is missing"),
        ("x,z\n1,2\nNA,1\n4,5\n", "row 3, column 'x': the value is missing"),
        ("x,z\n1,2\n3\n4,5\n", "row 3, column 'z': the value is missing"),
        ("x,z\n1,2\n3,4,5\n4,5\n", "row 3, column 3"),
        ("x,z\n1,red\n3,Red\n", "differ only in case"),
        ("x;z\n1,250;1\n2,500;3\n", "row 2, column 'x': 1,250 may be"),
        ("x;z\n1,5;1\n2.5;3\n", "row 3, column 'x': '2.5' is not a number"),
        ("x\n1,5\n2,5\n", "decimal marks or delimiters"),
        ("x,x\n1,2\n", "two columns named 'x'"),
        ("x,z\n", "no rows"),
        ("", "empty"),
        (b"\x00\x01\x02garbage" * 9, "not a text file"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
    ],
)
def test_a_bad_table_gets_one_line_and_no_output(run, table, words):
    status, out, err = run("--formula", "x + z", "--output", "out.csv", table=table)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
    assert [path.name for path in Path().iterdir()] == ["t.csv"]


def test_a_column_that_the_model_ignores_may_have_gaps(run):
    table = "id,x,note\n007,0,\n008,1,fine\n"
    out = run("--formula", "x", "--runs", "2", "--format", "csv", table=table)[1]
    assert out == "id,x,note,runs\n007,0,,1\n008,1,fine,1\n"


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


def test_damaged_tables_never_crash_the_reader(run):
    rng = np.random.default_rng(0)
    pieces = [*b',;\t"\n\r .-e0#\x00\xe9\xff']
    for _ in range(300):
        data = bytearray(CLEAN.encode()[: rng.integers(1, 200)])
        for place in rng.integers(len(data), size=rng.integers(1, 5)):
            data[place] = rng.choice(pieces)
        status, out, err = run("--formula", ".", table=bytes(data))
        assert (status == 0 and out) or (status, out, err.count("\n")) == (2, "", 1)


@pytest.mark.full
def test_a_plot_is_written(run):
    assert run(*GRID, "--plot", "design.png")[0] == 0
    assert Path("design.png").read_bytes().startswith(b"\x89PNG")
