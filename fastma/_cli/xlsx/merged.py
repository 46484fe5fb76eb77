"""Merged cells. Among the data they repeat a value, but in a title or a header they are layout."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

_LONGEST_TITLE = 50

_Rows = list[list[Any]]


def fill_merged(rows: _Rows, ranges: list[Any]) -> list[str]:
    """Copies each range's value into its other cells, and names the ranges that got any.

    A row or a column with no value of its own only makes others taller or wider, and stays empty.
    """
    ranges = [area for area in ranges if _get(rows, area.min_row, area.min_col) is not None]
    if not ranges:
        return []
    ranges.sort(key=lambda area: (area.min_row, area.min_col))
    lines = [i for i, row in enumerate(rows, 1) if _filled(row)]
    counts = Counter(j for row in rows for j in _filled(row))
    columns = sorted(counts)
    is_data = partial(_is_data, rows, rows[lines[-1] - 1])
    header = _header(rows, lines, [j for j in columns if counts[j] > 1], ranges, is_data)
    filled = []
    for area in ranges:
        top, left, value = area.min_row, area.min_col, _get(rows, area.min_row, area.min_col)
        if top < header <= area.max_row:  # a name beside a header of two rows
            _put(rows, [top], [left], None)
            _put(rows, [header], [left], value)
        elif top > header or (top == header and is_data(header)):
            down, across = _within(lines, top, area.max_row), _within(columns, left, area.max_col)
            _put(rows, down, across, value)
            filled += [area.coord] * (len(down) * len(across) > 1)
    return filled


def _header(
    rows: _Rows,
    lines: list[int],
    columns: list[int],
    ranges: list[Any],
    is_data: Callable[[int], bool],
) -> int:
    """The first row with a cell of its own over most columns. The first column may have no name."""
    covered = {i: set(_filled(rows[i - 1])) for i in lines[:_LONGEST_TITLE]}
    for area in ranges:
        spanned = _within(columns, area.min_col, area.max_col)
        for i in _within(lines[:_LONGEST_TITLE], area.min_row, area.max_row):
            if len(spanned) == 1 or (i == area.min_row and is_data(i)):
                covered[i].update(spanned)
            else:
                covered[i].discard(area.min_col)
    named = set(columns[1:] or columns)
    return max(covered, key=lambda i: len(covered[i] & named))


def _is_data(rows: _Rows, last: list[Any], i: int) -> bool:
    """Whether row i has numbers in most of the columns in which the last row has."""
    places = [j for j, value in enumerate(last, 1) if isinstance(value, int | float)]
    return 2 * sum(isinstance(_get(rows, i, j), int | float) for j in places) >= len(places) > 0


def _filled(row: list[Any]) -> list[int]:
    return [j for j, value in enumerate(row, 1) if value not in (None, "")]


def _within(numbers: list[int], low: int, high: int) -> list[int]:
    return numbers[bisect_left(numbers, low) : bisect_right(numbers, high)]


def _get(rows: _Rows, i: int, j: int) -> Any:
    value = rows[i - 1][j - 1] if i <= len(rows) and j <= len(rows[i - 1]) else None
    return None if value == "" else value


def _put(rows: _Rows, lines: Iterable[int], columns: list[int], value: object) -> None:
    for i in lines:
        row = rows[i - 1]
        row.extend([None] * (columns[-1] - len(row)))
        for j in columns:
            row[j - 1] = value
