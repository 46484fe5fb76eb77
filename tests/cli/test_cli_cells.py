"""What a column's cells mean, the advice where that is in doubt, and how they are written back."""

import csv
import json
import re
import shlex
from datetime import date, datetime

import openpyxl
import pytest

# The A criterion's value depends on both the origin and the scale of x.
LINE = ["--formula", "x", "--criterion", "A", "--runs", "4", "--format", "json"]


def column(cells, delimiter="\t"):
    return f"n{delimiter}x\n" + "".join(f"{k}{delimiter}{x}\n" for k, x in enumerate(cells))


def design(result):
    status, out, err = result
    assert status == 0, err
    found = json.loads(out)
    return found["value"], [(row["n"], row["runs"]) for row in found["design"]]


def advised(message):
    return [shlex.split(text) for text in re.findall(r"--[-a-z]+ (?:'[^']*'|[^\s;]+)", message)]


def save(cells):
    book = openpyxl.Workbook()
    for row in ("n", "x"), *enumerate(cells):
        book.active.append(row)
    book.save("t.xlsx")
    return "t.xlsx"


@pytest.mark.parametrize("workbook", [False, True])
@pytest.mark.parametrize(
    ("cells", "numbers", "note"),
    [
        (["5%", "10 %", "12.5%"], [5, 10, 12.5], "numbers in %"),
        (["$5.00", "-$7.50", "$1,000.00"], [5, -7.5, 1000], "numbers in $"),
        (["5,50 €", "7,00 €", "1.000,25 €"], [5.5, 7, 1000.25], "numbers in €"),
        (["5 mg", "10mg", "1e2 mg"], [5, 10, 100], "numbers in mg"),
        (["1 week", "2 weeks", "6 weeks"], [1, 2, 6], "numbers in week"),
        (["-5 °C", "0 °C", "20 °C"], [-5, 0, 20], "numbers in °C"),
        (["2024-03-01", "2024-02-01", "2024-02-11"], [29, 0, 10], "days from 2024-02-01"),
        (["01/02/2024", "13/02/2024", "01/03/2024"], [0, 12, 29], "days from 2024-02-01"),
        (["2/1/24", "2/13/24", "3/1/24"], [0, 12, 29], "days from 2024-02-01"),
        (["01.02.2024", "13.02.2024", "01.03.2024"], [0, 12, 29], "days from 2024-02-01"),
        (["1 Feb 2024", "Feb 13, 2024", "01-Mar-2024"], [0, 12, 29], "days from 2024-02-01"),
        (["01/01/2024", "02/02/2024"], [0, 32], "days from 2024-01-01"),
        (["2024-02", "2024-03", "2024-04"], [0, 29, 60], "days from 2024-02-01"),
        (["2024-02-01 06:00", "2024-02-03T13:00+01:00"], [0.25, 2.5], "days from 2024-02-01"),
        (["\uff10\uff0e\uff15", "2", "3"], [0.5, 2, 3], ""),
    ],
)
def test_quantities_and_dates_give_the_clean_design(run, cells, numbers, note, workbook):
    result = run(save(cells), *LINE) if workbook else run(*LINE, table=column(cells))
    assert design(result) == design(run(*LINE, table=column(numbers)))
    assert note in result[2]
    if note:
        assert {row["x"] for row in json.loads(result[1])["design"]} <= set(cells)


def test_a_workbooks_own_dates(run):
    result = run(save([date(2024, 2, 1), date(2024, 2, 3), datetime(2024, 3, 1, 12)]), *LINE)
    assert design(result) == design(run(*LINE, table=column([0, 2, 29.5])))
    assert json.loads(result[1])["design"][0]["x"] == "2024-02-01"


@pytest.mark.parametrize(
    ("cells", "meanings"),
    [
        (["500", "1.250", "12.500"], [[500, 1.25, 12.5], [500, 1250, 12500]]),
        (["500", "1,250", "12,500"], [[500, 1.25, 12.5], [500, 1250, 12500]]),
        (["500 g", "1.250 g"], [[500, 1.25], [500, 1250]]),
        (["01/02/2024", "03/04/2024"], [[0, 62], [0, 62], ["a", "b"]]),
        (["01/02/2024", "01/03/2024"], [[0, 29], [0, 1], ["a", "b"]]),
        (["Acme", "Bolt", "acme"], [["a", "b", "a"], ["a", "b", "c"]]),
        (["NA", "Europe", "Asia"], [["a", "b", "c"]]),
        (["5 mg", "10 mg", "1 g"], [["a", "b", "c"]]),
    ],
)
def test_each_piece_of_advice_works(run, cells, meanings):
    status, _, err = run(*LINE, table=column(cells))
    assert status == 2
    for advice, meaning in zip(advised(err), meanings, strict=True):
        expected = design(run(*LINE, table=column(meaning, ",")))
        assert design(run(*LINE, *advice, table=column(cells))) == expected


def test_a_model_without_an_intercept_gets_a_note(run):
    table = "dose (mg)\n10\n20\n30\n"
    options = ["--runs", "2", "--format", "csv"]
    _, out, err = run(*options, table=table)
    assert out.endswith("runs\n30,2\n")
    assert "no intercept" in err
    assert run(*options, *advised(err)[0], table=table)[1:] == ("dose (mg),runs\n10,1\n30,1\n", "")


@pytest.mark.parametrize("table", ["one,x\n1,10\n1,20\n1,40\n", "a,b\n1,0\n0.5,0.5\n0,1\n"])
def test_columns_that_span_an_intercept_get_no_note(run, table):
    assert run(table=table)[::2] == (0, "")


@pytest.mark.parametrize("cells", [["NA", "EU"], ["EU", "NA", "APAC"], ["Na", "K", "Li"]])
def test_na_is_a_label_among_its_like(run, cells):
    result = run(*LINE, table=column(cells))
    assert design(result) == design(run(*LINE, table=column("abc"[: len(cells)])))
    assert "so it is a label" in result[2]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["YES", "NA", "NO"], "row 3, column 'x': the value is missing (NA)"),
        (["5 mg", "NA", "7 mg"], "row 3, column 'x': the value is missing (NA)"),
        (["5 mW", "7 MW"], "not a number in the same unit"),
        (["5%", "0.1"], "give every cell the same unit"),
        (["13/01/2024", "01/13/2024"], "write all the dates alike"),
        (["2024-02-28", "2024-02-30"], "row 3, column 'x': '2024-02-30' is not a date"),
        (["1", "(1.5)"], "write -1.5"),
        (["1", "1.5-"], "write -1.5"),
        (["1", "2\0"], "row 3 has a null character"),
    ],
)
def test_doubtful_cells_are_refused(run, cells, words):
    status, _, err = run(*LINE, table=column(cells))
    assert status == 2
    assert words in err


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["placebo", "5 mg", "10 mg"], "labels, because 'placebo' in row 2 is not a number"),
        (["2024-01-05", "2024-01-09", "soon"], "labels, because 'soon' in row 4 is not a date"),
        (["20240131", "20240201"], "looks like dates, but is read as numbers"),
    ],
)
def test_a_reading_that_may_surprise_gets_a_note(run, cells, words):
    status, _, err = run(*LINE, table=column(cells))
    assert status == 0
    assert words in err


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "cells",
    [["1.1", "1.10"], ["1E1", "2E3"], ["007", "8"], ["1.0", "2.0"], ["+1", "-1.50"],
     ["12345678901234567890", "1"], ["5%", "NA"], ["01/02/2024", ""], ["1.250", "500"]],
)  # fmt: skip
def test_an_unused_column_is_written_as_typed(run, cells, delimiter):
    options, table = ["--formula", "n", "--runs", "2"], column(cells, delimiter)
    out = run(*options, "--format", "csv", table=table)[1]
    assert [row["x"] for row in csv.DictReader(out.splitlines())] == cells
    lines = run(*options, table=table)[1].splitlines()[-2:]
    assert ["".join(line.split()[1:-1]) for line in lines] == cells
    found = json.loads(run(*options, "--format", "json", table=table)[1])["design"]
    assert [str(row["x"]) for row in found] == cells


@pytest.mark.parametrize(
    ("cells", "condition"),
    [
        (["5 mg", "10 mg", "20 mg"], "x <= '10 mg'"),
        (["5 mg", "10 mg", "20 mg"], "X <= 10"),
        (["13/01/2024", "14/01/2024", "01/02/2024"], "x < '2024-01-20'"),
    ],
)
def test_a_filter_takes_units_and_dates(run, cells, condition):
    assert dict(design(run(*LINE, "--where", condition, table=column(cells)))[1]).keys() == {0, 1}
