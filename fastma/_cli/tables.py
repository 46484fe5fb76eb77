"""Tables as people save them. No row is dropped, and nothing is evaluated."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from .cells import Cell, Reading, Rows, read_cells
from .columns import as_column, as_number, as_text, decimal_mark, is_number


def read_table(path: Path, reading: Reading, is_used: Callable[[str], bool]) -> pd.DataFrame:
    """Only the columns in use must be complete. The others stay as they are."""
    rows, delimiter = read_cells(path, reading)
    if not rows:
        raise ValueError("it is empty")
    header, body = _split(_without_margin(rows), reading.header)
    if not body:
        raise ValueError("it has no rows below its header")
    names, numbers = _names(header, body), [number for number, _ in body]
    columns = {
        name: [cells[j] if j < len(cells) else "" for _, cells in body] for j, name in names.items()
    }
    for name in set(reading.categorical) - set(columns):
        raise ValueError(f"it has no categorical column {name!r}; its columns are {list(columns)}")
    checked = [name for name in columns if is_used(name)]
    measured = [name for name in checked if name not in reading.categorical]
    cells = ((n, name, c) for name in measured for n, c in zip(numbers, columns[name], strict=True))
    decimal = reading.decimal or decimal_mark(cells, delimiter)
    frame: dict[str, Any] = {
        name: _as_it_is(cells, decimal) for name, cells in columns.items() if name not in checked
    }
    for name in checked:
        frame[name] = as_column(name, numbers, columns[name], decimal if name in measured else None)
    return pd.DataFrame({name: frame[name] for name in columns})


def _as_it_is(cells: list[Cell], decimal: str) -> list[Any]:
    """Numbers only where they read back the same, which keeps a label such as 007."""
    texts, numbers = list(map(as_text, cells)), [as_number(cell, decimal) for cell in cells]
    padded = any((text[:1] == "0" and text[1:2].isdigit()) or len(text) > 15 for text in texts)
    return texts if None in numbers or (padded and all(map(str.isdigit, texts))) else numbers


def _filled(cells: list[Cell]) -> list[int]:
    return [j for j, cell in enumerate(cells) if cell != ""]


def _without_margin(rows: Rows) -> Rows:
    """Without empty cells at the end of a row, or empty columns on the left."""
    margin = min(_filled(cells)[0] for _, cells in rows)
    return [(number, cells[margin : _filled(cells)[-1] + 1]) for number, cells in rows]


def _split(rows: Rows, header: int | None) -> tuple[tuple[int, list[Cell]] | None, Rows]:
    """The header, if there is one, and the rows below it."""
    if header is not None:
        if header and header not in dict(rows):
            raise ValueError(f"--header names row {header}, which is empty")
        return (header, dict(rows)[header]) if header else None, [r for r in rows if r[0] > header]
    widths = Counter(len(cells) for _, cells in rows)
    width, top = max(widths, key=lambda size: (widths[size], size)), 0
    while top < len(rows) - 1 and _is_title(rows[top][1], rows[top + 1][1], rows[-1][1], width):
        top += 1
    if top:
        warnings.warn(f"rows above row {rows[top][0]} are taken as a title", stacklevel=1)
    if _is_data(rows[top][1], rows[-1][1]):
        warnings.warn("there is no header, so the columns are x1, x2, and so on", stacklevel=1)
        return None, rows[top:]
    return rows[top], rows[top + 1 :]


def _is_title(cells: list[Cell], below: list[Cell], last: list[Cell], width: int) -> bool:
    filled = _filled(cells)
    if is_number(cells[filled[0]]):
        return False
    if str(cells[0]).startswith("#"):
        return len(cells) != width or not any(map(is_number, below))
    if width == 1:  # a wider row may be a header, whose other columns are yet to be filled in
        return len(cells) > 1 and is_number(last[0]) and not is_number(below[0])
    unnamed_index = filled == list(range(1, width))
    return len(filled) <= max(1, (width - 1) // 2) and not unnamed_index


def _is_data(cells: list[Cell], last: list[Cell]) -> bool:
    """Whether a row has numbers in most of the columns in which the last row has."""
    alike = [is_number(cell) for cell, other in zip(cells, last, strict=False) if is_number(other)]
    return 2 * sum(alike) >= len(alike) > 0 and cells[0] != ""


def _names(header: tuple[int, list[Cell]] | None, body: Rows) -> dict[int, str]:
    """By position. An unnamed first column of row labels, or an empty column, has none."""
    if header is None:
        width = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
        header = 0, [f"x{j + 1}" for j in range(width)]
    row, texts = header[0], list(map(as_text, header[1]))
    texts[0] = texts[0].removeprefix("# ")
    names = {j: text for j, text in enumerate(texts) if text}
    for name, count in Counter(names.values()).items():
        if count > 1:
            raise ValueError(f"row {row} has two columns named {name!r}")
    for number, cells in body:
        for j in _filled(cells):
            if j and j not in names:
                raise ValueError(f"row {number}, column {j + 1}: {cells[j]!r} has no name above it")
    if 0 not in names:
        warnings.warn("the first column has no name, so it is left out", stacklevel=1)
    return names
