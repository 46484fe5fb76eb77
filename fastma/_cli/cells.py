"""From a file to numbered rows of cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple, TypeAlias

from .output import BEFORE_FORMULA, CELL_START
from .workbook import read_sheet

MOST_BYTES = 200_000_000

Cell: TypeAlias = str | float
Rows: TypeAlias = list[tuple[int, list[Cell]]]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_SNIFFED = 200


class Reading(NamedTuple):
    """What the user says about a file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    sheet: str | None = None
    categorical: tuple[str, ...] = ()


def tidy(text: str) -> str:
    """Without stray or odd spaces, and with accents in one form."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def read_cells(path: Path, reading: Reading) -> tuple[Rows, str]:
    """The rows that are not blank, and the delimiter, which a workbook lacks."""
    with path.open("rb") as file:
        _require_size(path.stat().st_size)
        data = file.read(MOST_BYTES + 1)
    _require_size(len(data))  # a pipe tells no size
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or encrypted workbook; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        values = read_sheet(data, reading.sheet, MOST_BYTES)
        rows, delimiter = [(k, list(map(_cell, row))) for k, row in enumerate(values, 1)], ""
    else:
        rows, delimiter = _text_rows(_decoded(data, reading.encoding), reading)
    return [(number, cells) for number, cells in rows if any(c != "" for c in cells)], delimiter


def _require_size(size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(f"it is larger than the limit of {MOST_BYTES:,} bytes; save it as .npy")


def _decoded(data: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {encoding} is unknown") from None
    except UnicodeDecodeError as error:
        row = data[: error.start].count(b"\n") + 1
        problem = f"row {row} is not {encoding or 'UTF-8'} text"
        text = data.decode("cp1252", "replace")
        if encoding or "\ufffd" in text or re.search("[\xc0-\xff]{4}|[\xc2\xc3][\xa0-\xbf]", text):
            raise ValueError(f"{problem}; name the file's code page with --encoding") from None
        warnings.warn(f"{problem}, so it is read as cp1252; --encoding names another", stacklevel=1)
    if "\0" in text:
        raise ValueError("it is not a text file, nor an xlsx, npy or npz file")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _text_rows(text: str, reading: Reading) -> tuple[Rows, str]:
    delimiter = {"tab": "\t", "\\t": "\t"}.get(reading.delimiter or "", reading.delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"--delimiter must be one character or 'tab', not {delimiter!r}")
    if declared := re.match(r'"?sep=([^"\r\n])"?(?=[\r\n])', text):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = delimiter or _sniffed(text, reading.decimal)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows: Rows = []
    row = 1
    try:
        for cells in reader:
            if any(cell.count("\n") > 1 and delimiter in cell for cell in cells):
                raise ValueError(f"row {row} opens a quotation that runs over the next rows")
            rows.append((row, [tidy(_unguarded(cell)) for cell in cells]))
            row = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {row}: {error}") from None
    return rows, delimiter


def _unguarded(cell: str) -> str:
    """Without the apostrophes that CSV output adds."""
    return re.sub(f"{CELL_START}'{BEFORE_FORMULA}", r"\1", cell) if "'" in cell else cell


def _sniffed(text: str, decimal: str | None) -> str:
    """The delimiter that splits most lines alike. A comma may be a decimal mark, so it yields."""
    lines = [line[:10_000].strip(" ") for line in text[:1_000_000].splitlines() if line.strip()]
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
                "its commas may be decimal marks or delimiters; say which with --decimal"
            )
    ends_in_numbers = re.fullmatch(r"[-+.,\deE ]+", lines[-1])
    if ends_in_numbers and max(shares.values()) == 0 and agreement(" ") > 0.5:
        return " "
    return max(shares, key=lambda mark: (shares[mark], mark == ","))


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else tidy(str(value))
