"""Regions, goals, blocks, limits, proofs and reports on the command line."""

import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest

SQUARE = "--factor a=-1,0,1 --factor b=-1,0,1 --model quadratic "
EMAX = "--factor dose=0:150 --mean 'e0 + top*dose/(dose + ed50)' --theta e0=0,top=1,ed50="
SUBJECTS = "who,age,arm,cost\n" + "".join(
    f"s{i},{20 + 7 * i},{arm},{1 + i % 3}\n" for i in range(6) for arm in "ab"
)


@pytest.fixture
def ask(run):
    def ask(command, **table):
        status, out, err = run(*shlex.split(command), "--format", "json", **table)
        assert status == 0, err
        found = json.loads(out)
        return found, pd.DataFrame(found.get("design") or found["terms"])

    return ask


def test_a_range(ask):
    found, design = ask("--factor x=0:10 --model quadratic")
    assert (found["status"], found["proven"], design.x.tolist()) == ("optimal", True, [0, 5, 10])


def test_a_mean_has_no_proof(ask, run):
    found, design = ask(EMAX + "25")
    assert (found["status"], found["proven"]) == ("converged", False)
    np.testing.assert_allclose(design.dose, [0, 18.75, 150], atol=1e-3)
    assert "not proven" in run(*shlex.split(EMAX + "25 --runs 6"))[1]


def test_maximin(ask):
    found, _ = ask(EMAX + "10:100:2 --maximin")
    assert found["efficiencies"] == pytest.approx([found["value"]] * 2, 1e-5)


def test_rival_means_on_a_table(ask):
    found, design = ask(
        "--mean 'a + b*x' --mean 'a + b*x + c*x**2' --theta a=1,b=1,c=1 --runs 5",
        table="id,X\np,0\nq,1\nr,2\n",
    )
    assert len(found["efficiencies"]) == 2
    assert design.runs.tolist() == [2, 1, 2]


def test_a_bounded_mixture_with_a_process_factor(ask):
    _, design = ask(
        "--mixture oil=0.1:0.5,water,soap --factor heat=80:90 --model linear --where 'water <= "
        "soap'"
    )
    assert (design.oil.min(), design.oil.max()) == (0.1, 0.5)
    assert (design.water <= design.soap + 1e-12).all()


def test_a_split_plot_is_assessed_from_its_sheet(run, ask):
    assert (
        run(*shlex.split(SQUARE + "--blocks 3,3,3,3 --hard-to-change a --shuffle -o runs.xlsx"))[0]
        == 0
    )
    sheet = pd.read_excel("runs.xlsx")
    assert (sheet.groupby("block").a.nunique() == 1).all()
    found, terms = ask(SQUARE + "--assess runs.xlsx --variance-ratio 1")
    assert terms.set_index("term").error_df[["a", "b"]].tolist() == [1, 5]
    assert 0 < found["efficiencies"]["D"] < 1
    assert "power" in pd.read_csv(
        io.StringIO(run(*shlex.split(SQUARE + "--assess runs.xlsx --format csv"))[1])
    )


def test_a_proof(ask):
    found, _ = ask(SQUARE + "--runs 7 --prove")
    assert found["proven"]
    assert found["efficiency_bound"] < 0.99 < found["optimality_bound"]


def test_limits_on_the_counts(ask):
    _, design = ask("--formula 'age + arm' --once-per who --total 'cost <= 8'", table=SUBJECTS)
    assert design.who.is_unique
    assert design.runs.max() == 1
    assert 6 <= design.cost.sum() <= 8
    assert ask(SQUARE + "--runs 18 --cap 2")[1].runs.tolist() == [2] * 9
    assert ask(SQUARE + "--runs 4 --prior 0.1")[0]["runs"] == 4


def test_a_range_takes_earlier_runs(run, ask):
    assert run("--factor", "x=0:10", "--model", "linear", "--runs", "2", "-o", "first.csv")[0] == 0
    assert ask("--factor x=0:10 --model quadratic --runs 1 --existing first.csv")[1].x.tolist() == [
        5
    ]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (SQUARE + "--blocks 4,4 --runs 9", "--blocks has sizes that sum to 8, but --runs is 9"),
        (SQUARE + "--runs 9 --hard-to-change a", "--hard-to-change needs --blocks"),
        (SQUARE + "--blocks 5,5 --hard-to-change z", "--hard-to-change has 'z'"),
        (SQUARE + "--blocks 5,5 --prove", "--prove does not take blocks"),
        (SQUARE + "--formula a", "give --formula or --model"),
        (SQUARE + "--total 'a <= 3'", "--total does not limit the runs"),
        (SQUARE + "--runs 6 --total 'a + 2'", "must end in <="),
        (SQUARE + "--runs 6 --total 'a >= 9'", "no design meets --total"),
        (SQUARE + "--runs 10 --cap 1", "raise --cap"),
        ("--factor x=0:1 --model linear --runs 4 --no-replicates", "give the factors levels"),
        ("--factor x=0:1 --model linear --runs 4 --cap 1", "give each factor levels"),
        ("--factor x=2:1 --model linear", "the lower number first"),
        ("--factor x=0:1 --model linear --where 'z < 1'", "--where 'z < 1'"),
        (EMAX + "25 --maximin", "repeat --theta or --mean"),
        (EMAX + "25,hill=1", "'hill', which no --mean has"),
        ("--factor x=0:1 --mean 'a*x^b' --theta a=1,b=2", "write a power as **"),
        ("--factor x=0:1 --mean 'a*x + c' --theta a=1", "'c' is not among the factors"),
        ("--factor x=0:1 --mean 'a*x' --theta 1", "must name the parameters"),
    ],
)
def test_bad_input(run, command, message):
    status, out, err = run(*shlex.split(command))
    assert (status, out) == (2, "")
    assert message in err
