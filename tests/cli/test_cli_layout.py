"""Tables as people save them: encodings, delimiters, titles, headers and rows of units."""

import codecs
import csv
from datetime import timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

ROWS = [[heat / 2, kind] for heat in (-3, 1, 5, 9) for kind in ("Café", "Süd 2")]
CLEAN = "heat (°C),kind\n" + "".join(f"{heat},{kind}\n" for heat, kind in ROWS)
MODEL = ["--formula", "`heat (°C)` + I(`heat (°C)`**2) + kind", "--format", "json"]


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


def test_damaged_tables_never_crash_the_reader(run):
    rng = np.random.default_rng(0)
    pieces = [*b',;\t"\n\r .-e0#\x00\xe9\xff']
    for _ in range(300):
        data = bytearray(CLEAN.encode()[: rng.integers(1, 200)])
        for place in rng.integers(len(data), size=rng.integers(1, 5)):
            data[place] = rng.choice(pieces)
        status, out, err = run("--formula", ".", table=bytes(data))
        assert (status == 0 and out) or (status, out, err.count("\n")) == (2, "", 1)


LINE = ["--formula", "x + z", "--format", "json"]
BODY = "1,10\n2,30\n4,20\n5,50\n"


@pytest.mark.parametrize("workbook", [False, True])
@pytest.mark.parametrize(
    ("top", "note"),
    [
        ("X,Z\n", "the column 'X' is taken as 'x'"),
        ("Project:,Alpha\nx,z\n", "above row 2 are taken as a title"),
        ("Project,Alpha,Owner,Lab 2\nx,z\n", "above row 2"),
        ("Project:,Alpha\nDate:,2024-01-01\nBatch,7\n\nX,z\n", "above row 5"),
        ("x,z\nmg,°C\n", "row 2 is taken as the units"),
        ("x,z\n[mg/100 g],\n", "row 2 is taken as the units"),
        ("x,z\nBrix,NTU\n", "row 2 is taken as the units"),
        ("x,z\n-,-\n", "row 2 is taken as the units"),
        ("Project:,Alpha\nx,z\n(h),%\n", "row 3 is taken as the units"),
    ],
)
def test_what_stands_above_the_data(run, top, note, workbook):
    clean = run(*LINE, table="x,z\n" + BODY)[1]
    book = openpyxl.Workbook()
    for row in csv.reader((top + BODY).splitlines()):
        book.active.append([int(cell) if cell.isdigit() else cell for cell in row])
    book.save("t.xlsx")
    status, out, err = run("t.xlsx", *LINE) if workbook else run(*LINE, table=top + BODY)
    assert (status, out) == (0, clean)
    assert note in err


@pytest.mark.parametrize("row", ["1O,2O", "NA,NA", "mg,5", "-,5"])
def test_a_faulty_first_row_is_not_taken_for_units(run, row):
    status, _, err = run(*LINE, table=f"x,z\n{row}\n{BODY}")
    assert status == 2
    assert "row 2, column 'x'" in err


def test_a_title_needs_no_formula(run):
    assert run(table="Project:,Alpha\nx,z\n" + BODY)[1] == run(table="x,z\n" + BODY)[1] != ""


def test_case_decides_where_two_columns_fit(run):
    table = "Dose,DOSE\n1,5\n2,9\n3,7\n"
    assert "may be the column 'Dose' or 'DOSE'" in run("--formula", "dose", table=table)[2]
    options = ["--formula", "DOSE", "--runs", "2", "--format", "csv"]
    assert run(*options, table=table) == (0, "Dose,DOSE,runs\n1,5,1\n2,9,1\n", "")


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("gbk", ["北京", "上海"]),
        ("gbk", ["甲", "乙"]),
        ("gbk", ["A型", "B型"]),
        ("big5", ["台北", "高雄"]),
        ("shift_jis", ["東京", "大阪"]),
        ("cp949", ["서울", "부산"]),
        ("cp1251", ["да", "нет"]),
    ],
)
def test_other_scripts_are_not_read_as_western(run, encoding, labels):
    table = "k\n{}\n{}\n".format(*labels).encode(encoding)
    options = ["--formula", "k", "--runs", "2", "--format", "csv"]
    status, _, err = run(*options, table=table)
    assert status == 2
    assert encoding in err
    out = run(*options, "--encoding", encoding, table=table)[1]
    assert out == "k,runs\n{},1\n{},1\n".format(*labels)


@pytest.mark.parametrize(
    "label", ["Größe", "São João", "Ação", "5 µm²", "ÉTÉ", "20 °C", "£5", "Þórður", "œuf", "à"]
)
def test_western_text_is_read(run, label):
    table = f"k\n{label}\nb\n".encode("cp1252")
    assert label in run("--formula", "k", "--categorical", "k", table=table)[1]


@pytest.mark.parametrize("formula", [[], ["--formula", "."], ["--formula", "x"]])
def test_an_unnamed_column_of_identifiers_is_kept(run, formula):
    options = [*formula, "--runs", "2", "--format", "csv"]
    status, out, err = run(*options, table=",x\n101,-1\n007,0\n205,1\n")
    assert status == 0
    assert out.split()[0] == "id,x,runs"
    assert set(out.split()[1:]) <= {"101,-1,1", "205,1,1", "101,-1,2", "205,1,2"}
    assert "kept as 'id'" in err


def test_a_row_of_totals_is_no_candidate(run):
    table = "lot,x\na,1\nb,2\nc,4\n"
    assert "row 5 (Total) holds the sums" in run("--formula", "x", table=table + "Total,7\n")[2]
    assert run("--formula", "x", "--where", "lot != 'Total'", table=table + "Total,7\n")[0] == 0
    status, _, err = run("--formula", "x", table=table + "Mean,2.33\n")
    assert status == 0
    assert "row 5 (Mean) is taken as a candidate" in err
    assert "a total or a footnote" in run("--formula", "x", table="x\n1\n2\nSource: lab\n")[2]


def test_a_name_may_end_in_a_colon(run):
    out = run("--formula", ".", "--runs", "3", "--format", "csv", table="Maker:,k\na,u\nb,u\na,v\n")
    assert out == (0, "Maker:,k,runs\na,u,1\nb,u,1\na,v,1\n", "")


@pytest.mark.parametrize("cells", [["5 mg", "7 mg"], ["2024-01-05", "2024-01-09"]])
def test_a_first_quantity_or_date_is_no_header(run, cells):
    options = ["--formula", ".", "--runs", "2", "--format", "csv"]
    assert run(*options, table="\n".join(cells))[1] == "x1,runs\n{},1\n{},1\n".format(*cells)


def test_total_may_be_a_label(run):
    table = "maker,x\nTotal,1\nShell,2\nShell,4\nTotal,7\n"
    assert run("--formula", "x", table=table)[::2] == (0, "")
