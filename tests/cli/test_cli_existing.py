"""Runs already made, and the command's own output read back as such."""

import json
from datetime import date
from pathlib import Path

import openpyxl
import pytest

GRID = ["--factor", "x=-1:1:21", "--formula", "x + I(x**2)"]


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


PARABOLA = ["--formula", "x + I(x**2)", "--format", "json"]


@pytest.mark.parametrize("sheet", [[], ["--shuffle"]])
@pytest.mark.parametrize(
    ("cells", "reading"),
    [
        (["0 mg", "10 mg", "20 mg", "40 mg"], []),
        (["-10%", "0%", "10%", "30%"], []),
        (["$1,000.00", "$1,010.00", "$1,020.00", "$1,040.00"], []),
        (["0,5 g", "10,5 g", "20,5 g", "40,5 g"], []),
        (["1.000 g", "1.010 g", "1.020 g", "1.040 g"], ["--decimal", ","]),
        (["2024-01-01", "2024-01-11", "2024-01-21", "2024-02-10"], []),
        (["01/01/2024", "11/01/2024", "21/01/2024", "10/02/2024"], []),
        (["01/01/2024", "01/11/2024", "01/21/2024", "02/10/2024"], ["--dates", "mdy"]),
    ],
)
def test_units_and_dates_read_back(run, cells, reading, sheet):
    """The first design leaves out the lowest setting, so its dates start on another day."""

    def value(cells, *reading):
        table = "n;x\n" + "".join(f"{k};{cell}\n" for k, cell in enumerate(cells))
        first = ["--formula", "x", "--where", "n > 0", "--runs", "4", *sheet]
        assert run(*first, *reading, "-o", "made.csv", "--force", table=table)[0] == 0
        second = [*PARABOLA, *reading, "--runs", "2", "--existing", "made.csv"]
        found = json.loads(run(*second, table=table)[1])
        return [(row["n"], row["runs"]) for row in found["design"]], found["value"]

    found, expected = value(cells, *reading), value([0, 10, 20, 40])
    assert found[0] == expected[0]
    assert found[1] == pytest.approx(expected[1], abs=1e-8)


def test_new_dates_count_from_the_candidates_first_day(run):
    options = [*PARABOLA, "--runs", "3", "--existing"]
    Path("made.csv").write_text("x\n15\n31\n")
    expected = json.loads(run(*options, "made.csv", table="x\n0\n10\n20\n40\n")[1])["value"]
    Path("made.csv").write_text("X\n16 Jan 2024\n1 Feb 2024\n")
    book = openpyxl.Workbook()
    for row in ["x", "response"], [date(2024, 1, 16)], [date(2024, 2, 1)]:
        book.active.append(row)
    book.save("made.xlsx")
    for name in "made.csv", "made.xlsx":
        out = run(*options, name, table="x\n2024-01-01\n2024-01-11\n2024-01-21\n2024-02-10\n")[1]
        assert json.loads(out)["value"] == pytest.approx(expected)


@pytest.mark.parametrize("header", ["lot", ""])
@pytest.mark.parametrize(
    "lots",
    [
        ["1.1", "1.10", "2.1", "2.10"],
        ["1E1", "10", "2E3", "2000"],
        ["07", "7", "08", "8"],
        ["=A", "-1.50", "+B", "-1.5"],
        ["11", "12", "21", "22"],
    ],
)
def test_identifiers_read_back(run, header, lots):
    table = f"{header},x\n" + "".join(f"{a},{x}\n" for a, x in zip(lots, "0011", strict=True))
    options = ["--formula", "x", "--runs", "2", "--no-replicates", "--format", "csv"]
    run(*options, "-o", "made.csv", table=table)
    second = run(*options, "--existing", "made.csv", table=table)[1]
    rows = Path("made.csv").read_text().split()[1:] + second.split()[1:]
    assert sorted(row.split(",")[0].lstrip("'") for row in rows) == sorted(lots)


def test_merged_spellings_hold_for_the_runs(run):
    Path("made.csv").write_text("k\nACME\nacme\n")
    options = ["--formula", "k", "--merge-spellings", "k", "--runs", "2", "--format", "csv"]
    out = run(*options, "--existing", "made.csv", table="k\nAcme\nacme\nBolt\n")[1]
    assert out == "k,runs\nBolt,2\n"


@pytest.mark.parametrize(
    ("candidates", "made", "words"),
    [
        ("5 mg\n9 mg", "5 g", "it is in g, but the candidates are in mg"),
        ("5%\n9%", "0.05", "may be fractions"),
        ("2024-01-01\n2024-02-01", "3", "the candidates have dates"),
        ("1\n2", "2024-01-01", "the candidates have numbers"),
        ("2024-01-01\n2024-02-01", "03/04/2024", "--existing-dates dmy"),
    ],
)
def test_runs_on_another_scale_are_refused(run, candidates, made, words):
    Path("made.csv").write_text(f"x\n{made}\n")
    options = ["--formula", "x", "--runs", "2", "--existing", "made.csv"]
    status, _, err = run(*options, table=f"x\n{candidates}\n")
    assert status == 2
    assert words in err
