"""Finds the title, the header and the row of units, from the first rows of a table."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from .cells import Cell, Row, Rows, as_text
from .dates import is_date
from .numerals import is_missing, is_number
from .units import has_known_unit, split_unit, unit_alone

_LONGEST_TITLE = 50
_NO_UNIT = {"", "-", "--", "\u2013", "\u2014", "unit", "units", "text", "label", "name", "date"}


class Layout(NamedTuple):
    names: dict[int, str]  # by position; an unnamed or empty column has none
    units: dict[int, str]
    start: int  # the number of the first row of data


def filled(cells: list[Cell]) -> list[int]:
    return [j for j, cell in enumerate(cells) if cell != ""]


def margin(rows: Rows) -> int:
    """The number of empty columns on the left."""
    return min(next(j for j, cell in enumerate(cells) if cell != "") for _, cells in rows)


def find_layout(rows: Rows, given: int | None, expected: Collection[str]) -> Layout:
    """`given` is the header's row, and `expected` holds names that it is likely to have."""
    rows = [(number, cells[: filled(cells)[-1] + 1]) for number, cells in rows]
    if given is None:
        header, body = _split(rows, expected)
    elif given and given not in dict(rows):
        raise ValueError(f"--header names row {given}, which is empty")
    else:
        header = (given, dict(rows)[given]) if given else None
        body = [row for row in rows if row[0] > given]
    if not body:
        raise ValueError("it has no rows below its header")
    names = {as_text(cell).casefold() for cell in header[1]} if header else set()
    is_named = given is not None or any(name.casefold() in names for name in expected)
    units = _units(body, is_named) if header and len(body) > 1 else {}
    if units:
        warnings.warn(f"row {body[0][0]} is taken as the units of the columns", stacklevel=1)
    return Layout(_names(header, body), units, body[bool(units)][0])


def _split(rows: Rows, expected: Collection[str]) -> tuple[Row | None, Rows]:
    """The header, if there is one, and the rows below it."""
    widths = Counter(len(cells) for _, cells in rows)
    width, top, last = max(widths, key=lambda size: (widths[size], size)), 0, rows[-1][1]
    while top < len(rows) - 1 and _is_title(rows[top], rows[top + 1], last, width):
        top += 1
    named = _row_of_names(rows, top, {name.casefold() for name in expected})
    if top := top if named is None else named:
        warnings.warn(f"rows above row {rows[top][0]} are taken as a title", stacklevel=1)
    if named is None and _is_data(rows[top][1], last):
        warnings.warn("there is no header, so the columns are x1, x2, and so on", stacklevel=1)
        return None, rows[top:]
    return rows[top], rows[top + 1 :]


def _row_of_names(rows: Rows, guess: int, expected: set[str]) -> int | None:
    """A row with more of the expected names than the guess has. Labels recur, and names do not."""

    def names(cells: list[Cell]) -> set[str]:
        return expected & {as_text(cell).casefold() for cell in cells}

    own, last = rows[guess][1], rows[-1][1]
    best = names([f"x{j + 1}" for j in range(len(own))] if _is_data(own, last) else own)
    found = None
    for k, (_, cells) in enumerate(rows[: min(_LONGEST_TITLE, len(rows) - 1)]):
        if len(best) == len(expected):
            break
        if len(mine := names(cells)) > len(best) and not _is_data(cells, last):
            recurs = any(mine & names(below) for _, below in rows[k + 1 :])
            best, found = (best, found) if recurs else (mine, k)
    return found


def _is_title(row: Row, next_row: Row, last: list[Cell], width: int) -> bool:
    cells, below = row[1], next_row[1]
    places = filled(cells)
    if is_number(cells[places[0]]):
        return False
    if str(cells[0]).startswith("#"):
        return len(cells) != width or not any(map(is_number, below))
    # Above labels alone, an entry as wide as the table may well be its header.
    stands_out = len(cells) != width or any(map(_kind, last))
    if _is_entry(cells) and stands_out and (_is_entry(below) or not _is_data(below, last)):
        return True
    if width == 1:  # a wider row may be a header, whose other columns are yet to be filled in
        return len(cells) > 1 and is_number(last[0]) and not is_number(below[0])
    unnamed_index = places == list(range(1, width))
    return len(places) <= max(1, (width - 1) // 2) and not unnamed_index


def _is_entry(cells: list[Cell]) -> bool:
    """Such as "Project:,Alpha". A header may have a colon after every name."""
    colons = [str(cells[j]).endswith((":", "\uff1a")) for j in filled(cells)]
    return colons[0] and not all(colons)


def _kind(cell: Cell) -> str:
    """Empty for a label."""
    if is_number(cell):
        return "number"
    return "date" if is_date(cell) else "quantity" if has_known_unit(cell) else ""


def _is_data(cells: list[Cell], last: list[Cell]) -> bool:
    """Whether a row is like the last one in most of the columns in which that has no label."""
    pairs = zip(cells, map(_kind, last), strict=False)
    alike = [_kind(cell) == kind for cell, kind in pairs if kind]
    return 2 * sum(alike) >= len(alike) > 0 and cells[0] != ""


def _units(body: Rows, is_named: bool) -> dict[int, str]:
    """Those of the first row, if it has one above a column of numbers and cannot be a setting.

    `is_named` says that the header is beyond doubt. Unknown words may then be units too.
    """
    units, first = {}, body[0][1]
    sure = len(filled(first)) > 1 and not "".join(map(as_text, first)).strip("-\u2013\u2014")
    for j, cell in enumerate(first):
        if cell == "":
            continue
        if is_number(cell) or split_unit(cell) or is_date(cell):
            return {}
        below = [cells[j] for _, cells in body[1:] if j < len(cells) and cells[j] != ""]
        unit, blank = unit_alone(cell), str(cell).lower().strip("()[]:") in _NO_UNIT
        if cell in below or (is_missing(cell) and not blank):
            return {}
        if not (unit or blank) and re.search(r"\d", str(cell)) and not sure:
            is_named = False  # it may be a number with a slip in it
        if all(map(is_number, below)):
            sure |= bool(unit and below and not blank)
            units[j] = "" if blank else unit or str(cell)
        elif not (blank or unit not in (None, cell) or all(map(is_date, below))):
            return {}
    return units if sure or (is_named and sum(map(bool, units.values())) > 1) else {}


def _names(header: Row | None, body: Rows) -> dict[int, str]:
    if header is None:
        width = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
        header = 0, [f"x{j + 1}" for j in range(width)]
    row, texts = header[0], list(map(as_text, header[1]))
    texts[0] = texts[0].removeprefix("# ")
    names = {j: text for j, text in enumerate(texts) if text}
    for name, count in Counter(names.values()).items():
        if count > 1:
            raise ValueError(
                f"row {row} has two columns named {name!r}; rename one, or if the names are in "
                "another row, give its number with --header"
            )
    return names
