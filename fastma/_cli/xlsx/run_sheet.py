"""A design as an xlsx workbook: a sheet to fill in, and a summary."""

from __future__ import annotations

import io
import re
import warnings
from datetime import datetime, time
from itertools import chain
from math import isfinite
from pathlib import Path
from typing import Any

from ... import __version__
from ..._base.extras import require
from ..._base.frames import unused_name
from ..output import Report

# The summary's first row has the label and the version.
SUMMARY, FORMAT_LABEL, FORMAT = "summary", "fastma format", 1
# Excel's limits. The first row is the header's.
MOST_SHEET_ROWS, MOST_SHEET_COLUMNS, _MOST_CHARACTERS = 2**20 - 1, 2**14, 2**15 - 1
_FIRST_DATE, _MOST_DIGITS = datetime(1900, 3, 1), 15
_AS_CSV = "give --output a file that ends in .csv"

# XML cannot hold these, so a workbook spells them as _x0001_. Text that looks so is guarded.
_UNSAFE = re.compile(r"[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ESCAPE = re.compile(r"_x(005F|00[01][0-9A-F]|D[89A-F][0-9A-F]{2}|FFF[EF])_")


def unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def _escaped(text: str) -> str:
    return _UNSAFE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def check_workbook(path: Path | None, runs: int | None) -> None:
    """Before the work, so that none is wasted."""
    if path is None or (path.exists() and not path.is_file()):
        raise ValueError(
            "a workbook is not text, so it cannot go to a terminal or a pipe; name a file, as in "
            "--output runs.xlsx, or give --format csv"
        )
    require("an xlsx file", "cli", "openpyxl")
    _require_room(runs or 0, MOST_SHEET_ROWS, "rows below its header")


def _require_room(count: int, most: int, what: str) -> None:
    if count > most:
        raise ValueError(f"a sheet holds {most:,} {what}, and this needs {count:,}; {_AS_CSV}")


def as_workbook(found: Report, counted: bool) -> bytes:
    """Each run needs a row for its response. `counted` says that a last column counts them."""
    from openpyxl import Workbook

    columns, rows = _run_by_run(found) if counted else (found.columns, found.rows)
    columns = [*columns, _response(columns)]
    _require_room(len(rows), MOST_SHEET_ROWS, "rows below its header")
    _require_room(len(columns), MOST_SHEET_COLUMNS, "columns")
    texts = (cell for cell in chain(columns, *found.rows) if isinstance(cell, str))
    longest = max(len(_escaped(text).encode("utf-16-le")) // 2 for text in texts)
    _require_room(longest, _MOST_CHARACTERS, "characters in a cell")
    book, data = Workbook(write_only=True), io.BytesIO()
    book.properties.creator = f"fastma {__version__}"
    _add_sheet(book, "runs" if "runs" in found.summary else "design", columns, rows)
    summary = [
        [name.replace("_", " "), *(x if isinstance(x, list) else [x])[:99]]
        for name, x in found.summary.items()
    ]
    _add_sheet(book, SUMMARY, [FORMAT_LABEL, FORMAT], summary)
    book.save(data)
    return data.getvalue()


def _run_by_run(found: Report) -> tuple[list[str], list[list[Any]]]:
    columns, runs = found.columns[:-1], (row[:-1] for row in found.rows for _ in range(row[-1]))
    return [unused_name("run", columns), *columns], [[k, *row] for k, row in enumerate(runs, 1)]


def _response(columns: list[str]) -> str:
    """A spreadsheet does not tell Response from response."""
    name = unused_name("response", {column.casefold() for column in columns})
    if name != "response":
        text = f"a column is already named response, so the empty one is {name!r}"
        warnings.warn(text, stacklevel=1)
    return name


def _add_sheet(book: Any, title: str, header: list[Any], rows: list[list[Any]]) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    page = book.create_sheet(title)
    page.freeze_panes, page.print_title_rows = "A2", "1:1"
    for j in range(len(header)):  # a date or a number that does not fit is shown as ###
        longest = max(len(str(row[j])) for row in (header, *rows[:200]) if j < len(row))
        page.column_dimensions[get_column_letter(j + 1)].width = min(max(longest + 3, 10), 50)
    names = [_text(page, name) if isinstance(name, str) else _cell(page, name) for name in header]
    for name in names:
        name.font = Font(name="Calibri", size=11, bold=True)
    page.append(names)
    for row in rows:
        page.append([None if value == "" else _cell(page, value) for value in row])


def _cell(page: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, datetime) and value >= _FIRST_DATE and value.tzinfo is None:
        moment: Any = value.date() if value.time() == time() else value
        return WriteOnlyCell(page, moment)
    if isinstance(value, bool):
        return WriteOnlyCell(page, value)
    whole = isinstance(value, int) and abs(value) < 10**_MOST_DIGITS
    if not (whole or (isinstance(value, float) and isfinite(value))):
        return _text(page, str(value))
    cell = WriteOnlyCell(page, repr(float(value)).removesuffix(".0"))
    cell.data_type = "n"  # given a number, the library would drop its 17th digit
    return cell


def _text(page: Any, text: str) -> Any:
    """It stays text when it is edited, and is never a formula or an error."""
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(page, _escaped(text))
    cell.data_type, cell.number_format = "s", "@"
    return cell
