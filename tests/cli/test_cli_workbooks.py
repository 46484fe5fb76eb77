"""Workbooks as people keep them, and run sheets as workbooks."""

import json
import os
import re
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from fastma._cli.main import main
from fastma._cli.output import Report
from fastma._cli.xlsx.run_sheet import as_workbook
from fastma._cli.xlsx.workbook import read_sheet

GRID = ["--factor", "x=-1:1:21", "--formula", "x + I(x**2)"]
HEADER = ["kind", "x", "z"]
BODY = [["u", 1, 1], ["u", 2, 5], ["u", 4, 2], ["v", 1, 3], ["v", 3, 1], ["v", 5, 4]]
MODEL = ["t.xlsx", "--formula", "kind + x + z", "--format", "csv"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (main(arguments), *capsys.readouterr())


def save(rows, merged=(), change=lambda page: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for area in merged:
        book.active.merge_cells(area)
    change(book.active)
    book.save("t.xlsx")


def edit(pattern, replacement):
    with zipfile.ZipFile("t.xlsx") as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    assert any(re.search(pattern, text) for text in parts.values())
    with zipfile.ZipFile("t.xlsx", "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, re.sub(pattern, replacement, text))


def cells(path="r.xlsx", sheet=0):
    return [list(row) for row in openpyxl.load_workbook(path).worksheets[sheet].values]


@pytest.mark.parametrize(
    ("settings", "other", "computed"),
    [
        ('calcId="124519" fullCalcOnLoad="1"', 0, False),  # XlsxWriter
        ('calcId="124519" fullCalcOnLoad="1"', 2, False),  # given one of the values
        ('calcId="124519" calcMode="manual" calcOnSave="0"', 0, False),
        ('calcId="171027" fullCalcOnLoad="true"', 0, False),
        ('calcId="999999" fullCalcOnLoad="1"', 2, True),
        ('calcId="124519"', 0, True),  # Excel 2007
        ('calcId="191029"', 0, True),
        ('iterateCount="100" refMode="A1" iterate="false"', 0, True),  # LibreOffice
    ],
)
def test_a_formula_of_zero_is_read_only_if_it_was_computed(run, settings, other, computed):
    save([["x"], [1], ["=A2-1"], ["=2*A2"]])
    edit(r"<calcPr[^>]*>", f"<calcPr {settings}/>")
    edit(r"A2-1</f><v ?/?>(</v>)?", "A2-1</f><v>0</v>")
    edit(r"2\*A2</f><v ?/?>(</v>)?", f"2*A2</f><v>{other}</v>")
    status, out, err = run("t.xlsx", "--formula", "x", "--runs", "2", "--format", "csv")
    if computed:
        assert (status, err) == (0, "")
        assert "\n0,1\n" in out
    else:
        assert status == 2
        assert "row 3, column 1 has a formula with no saved value" in err


@pytest.mark.full
@pytest.mark.parametrize(("value", "status"), [(0, 2), (2, 0)])
def test_a_file_of_xlsxwriter(run, value, status):
    with pytest.importorskip("xlsxwriter").Workbook("t.xlsx") as book:
        page = book.add_worksheet()
        page.write_column(0, 0, ["x", 0, 1])
        page.write_formula(3, 0, "=2*A3", None, value)
    assert run("t.xlsx", "--formula", "x")[0] == status


def test_hidden_rows_and_columns_are_read_with_a_note(run):
    def hide(page):
        page.row_dimensions[3].hidden = page.row_dimensions[40].hidden = True
        page.column_dimensions.group("B", "F", hidden=True)

    save([HEADER, *BODY])
    clean = run(*MODEL)
    assert clean[2] == ""
    save([HEADER, *BODY], change=hide)
    edit('<row r="5"', '<row r="5" ht="0"')
    status, out, err = run(*MODEL)
    assert (status, out) == clean[:2]
    assert "rows 3, 5 are hidden or filtered out" in err
    assert "columns B, C are hidden" in err


@pytest.mark.parametrize(
    ("rows", "merged", "filled"),
    [
        ([HEADER, *BODY], ["A2:A4", "A5:A7"], "A2:A4, A5:A7"),
        ([HEADER, *BODY], ["B2:C2"], "B2:C2"),
        ([HEADER, *BODY], ["A5:A1000"], "A5:A1000"),
        ([["Trial"], HEADER, *BODY], ["A1:C1"], ""),
        ([["Trial"], [], HEADER, *BODY], ["A1:E2", "A4:A6"], "A4:A6"),
        ([["Project", "Alpha"], HEADER, *BODY], ["B1:C1"], ""),
        ([["kind", "Factors"], [None, "x", "z"], *BODY], ["A1:A2", "B1:C1"], ""),
        ([HEADER, [], *BODY], ["A1:A2", "B1:B2", "C1:C2"], ""),
        ([HEADER, [None, "mg", "kg"], *BODY], ["A1:A2"], ""),
        ([[a, None, b, c] for a, b, c in [HEADER, *BODY]], [f"A{i}:B{i}" for i in range(1, 8)], ""),
    ],
)
def test_merged_cells_give_the_clean_design(run, rows, merged, filled):
    save([HEADER, *BODY])
    clean = run(*MODEL)
    save(rows, merged)
    status, out, err = run(*MODEL)
    assert (status, out) == clean[:2]
    assert re.findall("ranges? (.*) (?:is|are) merged", err) == [filled] * bool(filled)


def test_a_table_with_no_header_is_filled_from_its_first_row(run):
    save([[1, 1], [1, 2], [3, 4]], ["A1:A2"])
    with pytest.warns(UserWarning, match="A1:A2 is merged"):
        assert read_sheet(Path("t.xlsx").read_bytes(), None, 10**6) == [[1, 1], [1, 2], [3, 4]]


def test_a_run_sheet_has_a_row_for_each_run(run):
    assert run(*GRID, "--runs", "6", "-o", "r.xlsx") == (0, "", "")
    runs = [[k, x, None] for k, x in enumerate([-1, -1, 0, 0, 1, 1], 1)]
    assert cells() == [["run", "x", "response"], *runs]
    assert cells(sheet=1)[:2] == [["fastma format", 1], ["criterion", "D"]]


def test_a_shuffled_sheet_has_the_order_of_the_other_formats(run):
    options = [*GRID, "--runs", "9", "--shuffle"]
    run(*options, "--format", "xlsx", "-o", "r.XLSX")
    design = json.loads(run(*options, "--format", "json")[1])["design"]
    assert cells("r.XLSX")[1:] == [[row["run"], row["x"], None] for row in design]


def test_weights_keep_every_digit_and_are_not_runs(run):
    options = ["--mixture", "a,b", "--steps", "7", "--formula", "0 + a*b"]
    run(*options, "-o", "r.xlsx")
    design = json.loads(run(*options, "--format", "json")[1])["design"]
    assert cells() == [["a", "b", "weight", "response"], *([*r.values(), None] for r in design)]
    assert "holds shares" in run(*options, "--runs", "3", "--existing", "r.xlsx")[2]


LABELS = ["=1+1", "007", "1.10", "1E1", "+A1", "@x", "'=a", "TRUE", "a\x01b", "_x0041_", "é😀<&>"]


def test_text_stays_text(run):
    labels = [label for label in LABELS if label[0] != "'"] + ["#N/A"]
    rows = "".join(f"{k},{label}\n" for k, label in enumerate(labels))
    Path("t.csv").write_text("x,=lot\n" + rows, "utf-8")
    options = ["--runs", str(len(labels)), "--no-replicates", "-o", "r.xlsx"]
    assert run("t.csv", "--formula", "x", *options)[0] == 0
    page = openpyxl.load_workbook("r.xlsx").active
    assert {cell.data_type for cell in page["C"]} == {"s"}
    assert {cell.data_type for cell in page["B"][1:]} == {"n"}
    read = read_sheet(Path("r.xlsx").read_bytes(), None, 10**6)
    assert [row[2] for row in read] == ["=lot", *labels]


@pytest.mark.full
@pytest.mark.parametrize("filled", [(), (1.5, "failed", None, "#N/A")])
@pytest.mark.parametrize("shuffle", [[], ["--shuffle"]])
def test_a_run_sheet_is_read_back(run, filled, shuffle):
    model = ["--factor", "k=" + ",".join(LABELS), "--categorical", "k", *GRID[:2]]
    model += ["--formula", "k + x", "--runs", "13"]
    assert run(*model, *shuffle, "-o", "r.xlsx")[0] == 0
    if filled:
        book = openpyxl.load_workbook("r.xlsx")
        for i, response in enumerate(filled, 2):
            book.active.cell(i, 4, response)
        book.save("r.xlsx")
    status, out, err = run(*model, "--existing", "r.xlsx", "--no-replicates", "--format", "json")
    assert (status, err) == (0, "")
    made = {(row[1], row[2]) for row in read_sheet(Path("r.xlsx").read_bytes(), None, 10**6)}
    assert not made & {(row["k"], row["x"]) for row in json.loads(out)["design"]}


def test_existing_runs_count_as_in_csv(run):
    for name in ("r.xlsx", "r.csv"):
        run(*GRID, "--runs", "7", "-o", name)
    more = [run(*GRID, "--runs", "2", "--existing", name) for name in ("r.xlsx", "r.csv")]
    assert more[0] == more[1]
    assert more[0][0] == 0


@pytest.mark.parametrize("name", ["r.xlsx", "r.csv"])
def test_runs_on_an_array_are_read_back_by_number(run, name):
    rows = np.vander(np.linspace(-1, 1, 5), 3)
    np.save("a.npy", rows)
    np.save("made.npy", rows[[0, 0, 2, 2, 4, 4]])
    run("a.npy", "--runs", "6", "-o", name)
    more = [run("a.npy", "--runs", "3", "--existing", made) for made in (name, "made.npy")]
    assert more[0] == more[1]
    np.save("a.npy", rows[:4])
    assert "from 0 to 3" in run("a.npy", "--runs", "3", "--existing", name)[2]


def test_the_users_columns_keep_their_names(run):
    Path("t.csv").write_text("run,runs,Response\n1,5,a\n2,7,b\n3,9,c\n")
    options = ["t.csv", "--formula", "runs", "--runs", "2"]
    assert "'response_'" in run(*options, "-o", "r.xlsx")[2]
    assert cells()[0] == ["run_", "run", "runs", "Response", "response_"]
    run(*options, "-o", "r.csv")
    assert run(*options, "--existing", "r.xlsx") == run(*options, "--existing", "r.csv")


def test_dates_stay_dates(run):
    days = [datetime(2024, 3, 1), datetime(2024, 3, 9, 12, 30)]
    save([["day"], *([day] for day in days)])
    run("t.xlsx", "--formula", "day", "--runs", "2", "-o", "r.xlsx")
    assert [row[1] for row in cells()[1:]] == days


def test_a_later_format_is_refused(run):
    run(*GRID, "--runs", "3", "-o", "r.xlsx")
    book = openpyxl.load_workbook("r.xlsx")
    book["summary"]["B1"] = 2
    book.save("r.xlsx")
    assert "upgrade fastma" in run(*GRID, "--runs", "3", "--existing", "r.xlsx")[2]


def test_nothing_is_overwritten_or_half_written(run):
    Path("r.xlsx").write_text("mine")
    assert "--force" in run(*GRID, "-o", "r.xlsx")[2]
    long = ["--factor", "k=a," + "b" * 40_000, "--formula", "k", "-o", "r.xlsx", "--force"]
    assert "32,767 characters in a cell" in run(*long)[2]
    assert "1,048,575 rows" in run(*GRID, "--runs", "1048576", "-o", "r.xlsx", "--force")[2]
    assert (os.listdir(), Path("r.xlsx").read_text()) == (["r.xlsx"], "mine")
    assert run(*GRID, "-o", "r.xlsx", "--force")[0] == 0
    assert len(cells()) == 4


def test_too_many_columns_are_refused():
    with pytest.raises(ValueError, match="16,384 columns, and this needs 16,385"):
        as_workbook(Report({}, list(map(str, range(2**14))), []), counted=False)


def test_a_workbook_does_not_go_to_a_terminal_or_a_pipe(run):
    targets = [[]]
    if hasattr(os, "mkfifo"):
        os.mkfifo("pipe")
        targets.append(["-o", "pipe"])
    for target in targets:
        status, out, err = run(*GRID, "--format", "xlsx", *target)
        assert (status, out) == (2, "")
        assert "--output runs.xlsx" in err
