"""Large tables: pandas's reader means what the careful one does, and wide ones are refused."""

import subprocess
import sys
import warnings
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fastma._cli.options import parse, reading_of
from fastma._cli.reader import plain, tables
from fastma._cli.reader.cells import read_cells
from fastma._cli.settings import Settings

FLOATS = st.floats(allow_nan=False, allow_infinity=False)
KINDS = [
    st.integers(-2000, 2000).map(str),
    st.integers(-(10**25), 10**25).map(str),
    FLOATS.map(repr),
    FLOATS.map(lambda x: repr(x).replace(".", ",")),
    st.sampled_from(["500", "1.250", "12.500"]),
    st.sampled_from(["500", "1,250", "12,500"]),
    st.sampled_from(["1.1", "1.10", "1E1", "007", "+3", ".5", "5."]),
    st.sampled_from(["u", "v", "Süd 2", 'a "b"', "a,b", "'=x"]),
    st.sampled_from(["True", "False"]),
    st.sampled_from(["5 mg", "7.5 mg"]),
    st.sampled_from(["2024-01-05", "2024-02-01"]),
]
ODD = st.sampled_from(
    ["", " ", "NA", "nan", "inf", "-Infinity", "1e999", "1_0", "0x1F", "1d3", "1e", "- 1", " 2 ",
     "\u22121", "\xa03", "1 000", "1.5", "1,5", "1,000.5", "true", "U", '"', "#", "\ufeff1", "\t"]
) | st.text("01.,eE+- \"'\t\r\n;", max_size=4)  # fmt: skip


@st.composite
def texts(draw):
    delimiter, end = draw(st.sampled_from(",;\t| ")), draw(st.sampled_from(["\n", "\r\n"]))
    kinds = [draw(st.sampled_from(KINDS)) for _ in range(3)]
    rows = [[draw(kind) for kind in kinds] for _ in range(draw(st.integers(10, 14)))]
    for _ in range(draw(st.integers(0, 2))):
        draw(st.sampled_from(rows))[draw(st.integers(0, 2))] = draw(ODD)
    marks = draw(st.sampled_from([[delimiter, '"'], [delimiter], [""], []]))

    def quoted(cell):
        return '"' + cell.replace('"', '""') + '"' if any(m in cell for m in marks) else cell

    lines = [delimiter.join(map(quoted, row)) for row in rows]
    for line in draw(st.lists(st.sampled_from(["", " ", delimiter * 2]), max_size=2)):
        lines.insert(draw(st.integers(0, len(lines))), line)
    header = delimiter.join([draw(st.sampled_from(["c", "c", ""])), "a", "b"])
    return end.join([header, *lines]) + draw(st.sampled_from(["", end])), delimiter


def reading(path, *arguments):
    """All that the reader gives: the columns, the rows as written and the notes, or an error."""
    options = parse([str(path), *arguments])
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        try:
            found = Settings(options, read_cells(path, reading_of(options)))
        except ValueError as error:
            return str(error)
        columns = found.frame(whole=True).to_dict("list")
        written = found.written(list(range(len(found.table))))
    return columns, written, [str(note.message) for note in notes]


def check_agreement(path, text, delimiter, formula, decimal):
    path.write_bytes(text.encode())
    arguments = ["--formula", formula, f"--delimiter={delimiter}", *decimal]
    with (
        patch.object(tables, "HEAD", 6),
        patch.multiple(plain, _BLOCK_BYTES=40, _CHUNK_CELLS=12),
    ):
        quick = reading(path, *arguments)
        with patch.object(tables, "plain_body", return_value=None):
            assert quick == reading(path, *arguments)


CASES = given(
    texts(),
    st.sampled_from(["a", "a + b", "C(a) + b", "."]),
    st.sampled_from([[], [], ["--decimal=."], ["--decimal=,"]]),
)
SETTINGS = settings(
    deadline=None, database=None, derandomize=True, suppress_health_check=list(HealthCheck)
)


@settings(SETTINGS, max_examples=25)
@CASES
def test_both_readers_agree(tmp_path, table, formula, decimal):
    check_agreement(tmp_path / "t.csv", *table, formula, decimal)


@pytest.mark.stress
@settings(SETTINGS, max_examples=300)
@CASES
def test_both_readers_agree_on_many_tables(tmp_path, table, formula, decimal):
    check_agreement(tmp_path / "t.csv", *table, formula, decimal)


def long_table(delimiter=","):
    rows = [("lot", "x", "k"), *((f"{k}.10", str(k / 8), "uv"[k % 2]) for k in range(3_000))]
    return "".join(delimiter.join(row) + "\n" for row in rows)


@pytest.mark.parametrize("delimiter", ",;\t| ")
def test_a_long_plain_table_goes_to_pandas(run, delimiter):
    options = ["--formula", "x * k", "--runs", "4", "--format", "csv"]
    with patch.object(plain.pd, "read_csv", wraps=plain.pd.read_csv) as read_csv:
        out = run(*options, f"--delimiter={delimiter}", table=long_table(delimiter))[1]
    assert read_csv.called
    ends = ["0.10,0,u,1", "1.10,0.125,v,1", "2998.10,374.75,u,1", "2999.10,374.875,v,1"]
    assert out.split()[1:] == ends


@pytest.mark.parametrize("row", ["z,NA,u", "z,inf,u", "z,1O,u", "z,1,U", "z,1", "z,1,u,9"])
def test_a_fault_far_down_is_found(run, row):
    assert "row 3003, column" in run("--formula", "x + k", table=f"{long_table()}\n{row}\n")[2]


@pytest.mark.parametrize("formula", [[], ["--formula", "."]])
def test_more_columns_than_parameters_are_refused(run, formula):
    table = (",".join(map(str, range(6_000))) + "\n") * 2
    assert "6,000 columns, and the limit is 5,000" in run(*formula, table=table)[2]


@pytest.mark.full
@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_a_very_wide_table_is_refused_before_pandas_is_loaded(tmp_path):
    (tmp_path / "t.csv").write_text("Title\n" + (",".join(["1.5"] * 200_000) + "\n") * 5)
    code = """
import os, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from fastma._cli.main import main
print(main(["t.csv", "--formula", "x1"]), "pandas" in sys.modules)
"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "2 False\n"
    assert "200,000 columns, and the limit is 100,000" in done.stderr
