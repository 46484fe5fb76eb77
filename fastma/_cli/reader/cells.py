"""From a file to numbered rows of cells."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from itertools import chain
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ..output import BEFORE_FORMULA, CELL_START
from ..xlsx.workbook import read_sheet
from .encoding import as_utf8

MOST_BYTES = 200_000_000
WIDEST = 100_000

Cell: TypeAlias = str | float
Row: TypeAlias = tuple[int, list[Cell]]
Rows: TypeAlias = list[Row]

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_SNIFFED = 200


class Reading(NamedTuple):
    """What the user says about a file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    dates: str | None = None
    header: int | None = None
    sheet: str | None = None


class Source(NamedTuple):
    """The rows that are not blank, made on demand. A workbook has no delimiter and no text."""

    rows: Iterator[Row]
    delimiter: str = ""
    text: bytes = b""


class Dated(str):
    """A workbook's date, in ISO form."""


def tidy(text: str) -> str:
    """Without stray or odd spaces, and with accents in one form."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def as_cell(text: str) -> str:
    return tidy(_unguarded(text))


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def read_cells(path: Path, reading: Reading) -> Source:
    with path.open("rb") as file:
        _require_size(path.stat().st_size)
        data = file.read(MOST_BYTES + 1)
    _require_size(len(data))  # a pipe tells no size
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or encrypted workbook; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        values = read_sheet(data, reading.sheet, MOST_BYTES)
        rows = ((k, list(map(_stored, row))) for k, row in enumerate(values, 1))
        return Source(_started(_not_blank(rows)))
    text, delimiter = _with_delimiter(as_utf8(data, reading.encoding), reading)
    return Source(_started(_not_blank(_text_rows(text, delimiter))), delimiter, text)


def _require_size(size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(f"it is larger than the limit of {MOST_BYTES:,} bytes; save it as .npy")


def require_columns(count: int, most: int, spare: int = 0) -> None:
    """`spare` columns may prove not to count."""
    if count > most + spare:
        raise ValueError(
            f"it has {count:,} columns, and the limit is {most:,}; "
            "a table needs a row for each candidate, and a column for each factor"
        )


def _not_blank(rows: Iterable[Row]) -> Iterator[Row]:
    for number, cells in rows:
        if filled := len(cells) - cells.count(""):
            require_columns(filled, WIDEST)
            yield number, cells


def _started(rows: Iterator[Row]) -> Iterator[Row]:
    """The first rows are read at once, so a table that is far too wide is refused at once."""
    first, count = [], 0
    while count < 1_000 and (row := next(rows, None)):
        first.append(row)
        count += len(row[1])
    return chain(first, rows)


def _with_delimiter(text: bytes, reading: Reading) -> tuple[bytes, str]:
    delimiter = {"tab": "\t", "\\t": "\t"}.get(reading.delimiter or "", reading.delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"--delimiter must be one character or 'tab', not {delimiter!r}")
    start = text[:1_000_000].decode(errors="ignore")
    if declared := re.match(r'"?sep=([^"\r\n])"?(?=[\r\n])', start):
        return text[len(declared[0].encode()) :], delimiter or declared[1]
    return text, delimiter or _sniffed(start, reading.decimal)


def split_line(line: bytes, delimiter: str) -> list[Cell]:
    return next(_text_rows(line, delimiter), (0, []))[1]


def _text_rows(text: bytes, delimiter: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="")
    reader, row = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            spans = reader.line_num > row
            if spans and any(cell.count("\n") > 1 and delimiter in cell for cell in cells):
                raise ValueError(
                    f'row {row} opens a quotation that runs over the next rows; delete the stray "'
                )
            yield row, list(map(as_cell, cells))
            row = reader.line_num + 1
    except csv.Error:
        raise ValueError(
            f"row {row} has a cell of more than {csv.field_size_limit():,} characters; "
            'delete any stray " in it, or name the --delimiter'
        ) from None


def _unguarded(cell: str) -> str:
    """Without the apostrophes that CSV output adds."""
    return re.sub(f"{CELL_START}'{BEFORE_FORMULA}", r"\1", cell) if "'" in cell else cell


def _sniffed(text: str, decimal: str | None) -> str:
    """The delimiter that splits most lines alike. A comma may be a decimal mark, so it yields."""
    lines = [line[:10_000].strip(" ") for line in text.splitlines() if line.strip()]
    lines = [line for line in lines if not line.startswith("#")][:_SNIFFED] or [""]

    def agreement(delimiter: str) -> float:
        split = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines
        )
        width, count = Counter(map(len, split)).most_common(1)[0]
        return count / len(lines) if width > 1 else 0

    shares = {mark: agreement(mark) for mark in ";\t|" + "," * (decimal != ",")}
    for mark in ";\t|":
        if shares[mark] >= max(shares.get(",", 0) - 0.2, 0.5):
            return mark
    if decimal is None and "," not in lines[0] and len(lines) > 1:
        pairs = [re.fullmatch(r"[-+]?\d+(,\d+)?", line) for line in lines[1:]]
        if all(pairs) and any(pair and pair[1] for pair in pairs):
            raise ValueError(
                "its commas may be decimal marks or delimiters; give --decimal , if they are "
                "decimal marks, or else --delimiter ,"
            )
    ends_in_numbers = re.fullmatch(r"[-+.,\deE ]+", lines[-1])
    if ends_in_numbers and max(shares.values()) == 0 and agreement(" ") > 0.5:
        return " "
    return max(shares, key=lambda mark: (shares[mark], mark == ","))


def _stored(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, date):
        return Dated(value)
    return "" if value is None else tidy(str(value))
