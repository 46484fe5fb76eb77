"""Tables as people save them. No row is dropped, and nothing is evaluated."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice

import numpy as np

from ..._base.frames import unused_name
from .body import Body
from .cells import Cell, Reading, Source, as_text
from .columns import Column, Typed
from .dates import are_packed_dates
from .layout import Layout, find_layout, margin
from .naming import fitting
from .numerals import are_plain, as_number, marks_of, settled_mark
from .plain import plain_body

# So many rows tell the layout. A longer file may go to pandas's reader.
HEAD = 1_000


def _laid_out(source: Source, given: int | None, expected: Collection[str]) -> tuple[Layout, Body]:
    rows = list(islice(source.rows, HEAD + max(given or 0, 0)))
    if not rows:
        raise ValueError("it is empty")
    count, more = len(rows), list(islice(source.rows, 1))
    if left := margin(rows):
        rows, more = [*rows, *more, *source.rows], []
        left = margin(rows)
        rows = [(number, cells[left:]) for number, cells in rows]
    layout = find_layout(rows[:count], given, expected)
    rows = [row for row in rows if row[0] >= layout.start]
    body = plain_body(source, rows) if more else None
    return layout, body or Body([*rows, *more, *source.rows])


class Table:
    """Only the columns that are read must be complete. The others stay as they were typed."""

    def __init__(
        self,
        source: Source,
        reading: Reading,
        expected: Collection[str],
        may_hold_labels: bool = True,
    ) -> None:
        """`expected` holds names that the header is likely to have."""
        self._layout, self.body = _laid_out(source, reading.header, expected)
        self.reading, self._delimiter = reading, source.delimiter
        self.places = {name: j for j, name in self._layout.names.items()}
        self.decimal, self.may_hold_labels = reading.decimal or ".", may_hold_labels
        self._typed: dict[str, Typed] = {}
        self.identifier: str | None = None  # the name given to an unnamed first column

    def __len__(self) -> int:
        return len(self.body.lines)

    def respell(self, names: Iterable[str]) -> None:
        """A column takes the spelling of a name that differs from its own only in case."""
        spelled = {column: name for name, column in fitting(names, self.places).items()}
        for column, name in spelled.items():
            if column != name:
                warnings.warn(f"the column {column!r} is taken as {name!r}", stacklevel=1)
        self.places = {spelled.get(column, column): j for column, j in self.places.items()}

    def head(self, name: str) -> list[Cell]:
        return self.body.head(self.places[name], HEAD // 2)

    def typed(self, name: str) -> Typed:
        if name not in self._typed:
            cells = self.body.cells(self.places[name])
            self._typed[name] = Typed(name, cells, self.body.lines, self.may_hold_labels)
        return self._typed[name]

    def unit(self, name: str) -> str:
        """From the row of units."""
        return self._layout.units.get(self.places[name], "")

    def load(self, measured: list[str], labels: Collection[str]) -> None:
        """Prepares to read these columns. The first kind may hold numbers, and set the mark."""
        body, named = self.body, set(self.places.values())
        heads = chain.from_iterable(map(self.head, measured))
        mark = self.reading.decimal or settled_mark(heads) or "."
        used = {self.places[name] for name in (*measured, *labels)}
        numeric = (named | {0}) - {self.places[name] for name in labels}
        numbers = {j for j in numeric if self._starts_with_numbers(j, mark)}
        unnamed = [j for j in range(1, body.width) if j not in named]
        body.load(numbers, [*(used - numbers), *unnamed], mark)
        self._refuse_strays(unnamed)
        if 0 not in named:
            self._name_first_column(mark)
        self.decimal = self.reading.decimal or self._decimal_mark(measured, mark)

    def read(self, name: str, as_levels: bool = False) -> Column:
        values = None if as_levels else self.body.numbers(self.places[name], self.decimal)
        if values is None:
            column = self.typed(name).as_read(self.decimal, self.reading.dates, as_levels)
        else:
            column = Column(values)
        if not (as_levels or column.has_labels) and are_packed_dates(column.values):
            warnings.warn(
                f"column {name!r} looks like dates, but is read as numbers; "
                "for days, write them as 2024-01-31",
                stacklevel=1,
            )
        return column._replace(unit=column.unit or self.unit(name))

    def is_plain(self, name: str, cells: Iterable[Cell]) -> bool:
        """Whether a column holds numbers whose values tell how these cells of it were typed."""
        shown = chain(cells, self.head(name))
        return are_plain(shown, self.decimal) and self.body.is_numeric(self.places[name])

    def _starts_with_numbers(self, j: int, mark: str) -> bool:
        return all(as_number(cell, mark) is not None for cell in self.body.head(j, 20))

    def _refuse_strays(self, unnamed: list[int]) -> None:
        for j in unnamed:
            cells = self.body.cells(j)
            for cell in (cell for cell in cells.distinct if cell != ""):
                raise ValueError(
                    f"row {self.body.lines[cells.first(cell)]}, column {j + 1}: {cell!r} has no "
                    "name above it; name the column, or delete the cell, or put quotes around "
                    "a cell that holds the delimiter"
                )

    def _name_first_column(self, mark: str) -> None:
        if self._counts_rows(mark):
            message = "the first column has no name and only counts the rows, so it is left out"
            warnings.warn(f"{message}; give it a name to keep it", stacklevel=1)
        elif any(self.body.head(0, HEAD // 2)) or self.body.cells(0).distinct != [""]:
            self.identifier = unused_name("id", {name.lower() for name in self.places})
            self.places = {self.identifier: 0, **self.places}
            message = f"the first column has no name, so it is kept as {self.identifier!r}"
            warnings.warn(message, stacklevel=1)

    def _counts_rows(self, mark: str) -> bool:
        """From 0 or from 1, as pandas and R do when they save a frame."""
        first = as_text(self.body.head(0, 1)[0])
        if first not in ("0", "1"):
            return False
        values, counts = self.body.numbers(0, mark), int(first) + np.arange(len(self))
        if values is None:
            cells = self.body.cells(0)
            values = np.array([as_number(c, mark) for c in cells.distinct], float)[cells.codes]
        return bool((values == counts).all())

    def _decimal_mark(self, names: list[str], guess: str) -> str:
        """The first cell that allows only one mark settles it."""
        parsed = {name for name in names if self.body.numbers(self.places[name], guess) is not None}

        def figures(whole: bool) -> Iterator[Cell]:
            for name in names:
                if name not in parsed or (whole and not self.body.is_whole(self.places[name])):
                    yield from self.typed(name).figures
                else:
                    yield from self.head(name)

        # The rest of a column that was parsed with the guess cannot speak for the other mark.
        mark = settled_mark(figures(False))
        if mark == guess:
            return mark
        points_are_safe = self._delimiter == "," and self.body.width > 1
        if points_are_safe and guess == "." and not any(map(_has_comma, figures(False))):
            return guess
        if mark := settled_mark(figures(True)):
            return mark
        for name in names:
            if not self.body.is_whole(self.places[name]):
                self._doubt_marks(self.typed(name), points_are_safe)
        return "."

    def _doubt_marks(self, column: Typed, points_are_safe: bool) -> None:
        """1.250 beside 500 may well be 1250. Three digits after every point are likely decimals."""
        pairs = zip(column.distinct, column.figures, strict=True)
        doubtful = [(cell, str(figure)) for cell, figure in pairs if marks_of(figure)]
        throughout = len(doubtful) == len(column.distinct) and self._delimiter != ";"
        for cell, figure in doubtful:
            if "," in figure or not (points_are_safe or throughout):
                mark, other = ",." if "," in figure else ".,"
                raise column.refusal(
                    cell,
                    f"{cell} may be a decimal or thousands; give --decimal {mark} for "
                    f"{as_number(figure, mark):g}, or --decimal {other} for "
                    f"{as_number(figure, other):g}",
                )
        if doubtful and not points_are_safe:
            column.note("is read as decimals; if its points mark thousands, give --decimal ,")


def _has_comma(cell: Cell) -> bool:
    """As a number, it would need one for its decimal mark, or it has one."""
    marks = marks_of(cell)
    return marks == "," or (bool(marks) and "," in str(cell))
