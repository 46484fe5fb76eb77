"""The rows of data below a header, by column."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array, Indices
from .cells import Cell, Rows
from .numerals import is_number


class Cells(NamedTuple):
    """A column: its distinct cells in the order in which they come, and each row's among them."""

    distinct: list[Cell]
    codes: Indices

    @classmethod
    def of(cls, cells: Iterable[Cell]) -> Cells:
        places: dict[Cell, int] = {}
        codes = np.fromiter((places.setdefault(cell, len(places)) for cell in cells), np.intp)
        return cls(list(places), codes)

    def first(self, cell: Cell) -> int:
        return int(np.argmax(self.codes == self.distinct.index(cell)))


class Body:
    """Every cell is held as it was typed. `PlainBody` is the quick stand-in for a large file."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._columns: dict[int, Cells] = {}
        self.lines = np.array([number for number, _ in rows], np.intp)
        self.width = max(len(cells) for _, cells in rows)

    def head(self, j: int, count: int) -> list[Cell]:
        return [cells[j] if j < len(cells) else "" for _, cells in self._rows[:count]]

    def row(self, i: int) -> list[Cell]:
        return self._rows[i][1]

    def cells(self, j: int) -> Cells:
        if j not in self._columns:
            self._columns[j] = Cells.of(self.head(j, len(self._rows)))
        return self._columns[j]

    def load(self, numbers: Collection[int], texts: Collection[int], decimal: str) -> None:
        """Says which columns will be asked for, and which of them seem to hold numbers."""

    def numbers(self, j: int, decimal: str) -> Array | None:
        """A column's values, if they are at hand without a look at its cells."""
        return None

    def is_whole(self, j: int) -> bool:
        """Whether it is known that no cell has a point or a comma."""
        return False

    def is_numeric(self, j: int) -> bool:
        return all(map(is_number, self.cells(j).distinct))
