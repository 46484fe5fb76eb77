"""Whether a column holds numbers, dates or labels. Where that is in doubt, the user is asked."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections.abc import Sequence
from datetime import datetime, time
from functools import cached_property
from itertools import filterfalse
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._base.checks import Indices
from .body import Cells
from .cells import Cell, as_text
from .dates import ORDERS, as_date, days_since, is_date, readings
from .naming import column_option
from .numerals import as_number, is_missing, is_number
from .units import has_known_unit, is_known, same_unit, split_unit, split_units

# A number with a unit, a date, or a number with a slip in it.
_NEARLY_NUMBER = re.compile(
    r"[^\w\s]{0,2} ?[-+]?\d[-\d.,:/ ']*(\D{0,5}|\D\d+)|[-+]?inf(inity)?|#.*!", re.I
)
# The labels beside which NA is North America or Namibia, and Na is sodium.
_PEERS = {
    "NA": re.compile(r"(?!(TRUE|FALSE|YES|NO|ON|OFF|LOW|MID|HIGH|OLD|NEW)$)[A-Z]{2,5}"),
    "Na": re.compile(r"(?!No$)[A-Z][a-z]?"),
}


class Column(NamedTuple):
    """What the model gets: numbers or labels."""

    values: Any
    unit: str = ""
    origin: datetime | None = None  # of dates
    order: str = "dmy"
    typed: dict[Cell, float] | None = None  # each cell's value, where the value would not do for it

    @property
    def has_labels(self) -> bool:
        return isinstance(self.values, pd.Categorical)

    def value_of(self, text: str) -> float | None:
        """Of a date or a quantity that is written as the cells are."""
        if self.typed and text in self.typed:
            return self.typed[text]
        if self.origin:
            moment = as_date(text, self.order)
            return None if moment is None else days_since(self.origin, moment)
        parts = split_unit(text)
        return as_number(parts[0], ".") if parts and same_unit(parts[1], self.unit) else None


class Typed:
    """A column's cells, and the ways to read them."""

    def __init__(self, name: str, cells: Cells, lines: Indices, may_be_labels: bool) -> None:
        self.name, self.cells, self._lines = name, cells, lines
        self.distinct, self._may_be_labels = cells.distinct, may_be_labels
        self._categorical = column_option("--categorical", name)

    def refusal(self, cell: Cell, problem: str) -> ValueError:
        row = self._lines[self.cells.first(cell)]
        return ValueError(f"row {row}, column {self.name!r}: {problem}")

    def note(self, text: str) -> None:
        warnings.warn(f"column {self.name!r} {text}", stacklevel=1)

    @cached_property
    def _quantities(self) -> list[tuple[str, str]]:
        return split_units(self.distinct)

    @cached_property
    def unit(self) -> str:
        """The one that every cell has."""
        units = list(dict.fromkeys(unit for _, unit in self._quantities))
        return units[0] if units and all(same_unit(unit, units[0]) for unit in units) else ""

    @cached_property
    def figures(self) -> Sequence[Cell]:
        """The distinct cells without that unit."""
        return [figure for figure, _ in self._quantities] if self.unit else self.distinct

    def as_labels(self, merged: bool = False) -> Column:
        """Whatever the cells look like. Merged spellings take the first one."""
        self._refuse_missing([""])
        texts = list(map(as_text, self.distinct))
        if merged:
            first: dict[str, str] = {}
            spelled = {text: first.setdefault(skeleton(text), text) for text in texts}
            if changes := [f"{a!r} read as {b!r}" for a, b in spelled.items() if a != b]:
                self.note(f"has {', '.join(changes)}")
            texts = [spelled[text] for text in texts]
        levels = Cells.of(texts)
        codes: Any = levels.codes[self.cells.codes]
        return Column(pd.Categorical.from_codes(codes, pd.Index(list(map(str, levels.distinct)))))

    def as_read(self, decimal: str, order: str | None, as_levels: bool = False) -> Column:
        """As whatever the cells clearly are. `as_levels` says that the formula has C(name)."""
        self._refuse_missing(self._missing())
        numbers = [as_number(figure, decimal) for figure in self.figures]
        dated = None in numbers and all(map(is_date, self.distinct))
        if as_levels and (dated or self._quantities):
            return self._as_clear_labels()
        if dated:
            return self._as_days(order)
        if None not in numbers:
            return self._as_numbers(numbers, as_levels)
        odd = [cell for cell, number in zip(self.distinct, numbers, strict=True) if number is None]
        nearly = (_NEARLY_NUMBER.fullmatch(str(cell)) for cell in odd)
        if len(odd) < len(numbers) or self.unit or all(nearly) or not self._may_be_labels:
            raise self._not_numbers(odd, decimal)
        if not as_levels:
            self._note_exception()
        return self._as_clear_labels()

    def _missing(self) -> list[Cell]:
        missing = list(filter(is_missing, self.distinct))
        if len(missing) == 1 and (peer := _PEERS.get(str(missing[0]))) and self._may_be_labels:
            others = [as_text(cell) for cell in self.distinct if cell != missing[0]]
            if 2 * sum(bool(peer.fullmatch(text)) for text in others) >= len(others) > 0:
                self.note(f"has {missing[0]} beside {others[0]}, so it is a label, and not missing")
                return []
        return missing

    def _refuse_missing(self, missing: Sequence[Cell]) -> None:
        for cell in (cell for cell in missing if cell in self.distinct):
            problem = f"the value is missing{cell and f' ({cell})'}; fill it in or delete the row"
            if cell == "" and self.cells.first(cell) and not any(map(is_number, self.distinct)):
                problem += " (a label is not carried down from the row above)"
            elif cell and self._may_be_labels and not any(map(is_number, self.distinct)):
                problem += f", or if {cell} is a label, give {self._categorical}"
            raise self.refusal(cell, problem)

    def _column(self, numbers: Sequence[Any], **meaning: Any) -> Column:
        typed = dict(zip(self.distinct, numbers, strict=True)) if meaning else None
        return Column(np.array(numbers, float)[self.cells.codes], typed=typed, **meaning)

    def _as_numbers(self, numbers: Sequence[Any], as_levels: bool) -> Column:
        if self.unit:
            example = f"{self.distinct[-1]} is {numbers[-1]:.15g}"
            self.note(f"is read as numbers in {self.unit}, so {example}{self._or_labels()}")
            return self._column(numbers, unit=self.unit)
        if not as_levels:
            return self._column(numbers)
        seen: dict[float, Cell] = {}
        for cell, number in zip(self.distinct, numbers, strict=True):
            if (other := seen.setdefault(number, cell)) != cell:
                self.note(f"has {other} and {cell} as one level; for two, give {self._categorical}")
                return self._column(numbers, unit="")
        coded = any(re.search(r"^0\d|\d[eE]\d", as_text(cell)) for cell in self.distinct)
        return self._column(numbers, unit="") if coded else self._column(numbers)

    def _or_labels(self) -> str:
        return f"; for labels, give {self._categorical}" * self._may_be_labels

    def _as_days(self, order: str | None) -> Column:
        order, moments = self.moments(order)
        origin = datetime.combine(min(moments), time())
        if self._may_be_labels:
            self.note(f"holds dates, read as days from {origin:%Y-%m-%d}{self._or_labels()}")
        days = [days_since(origin, moment) for moment in moments]
        return self._column(days, origin=origin, order=order)

    def moments(self, order: str | None) -> tuple[str, list[datetime]]:
        found = readings(self.distinct, order)
        if len(found) == 1:
            return next(iter(found.items()))
        if found:
            first, second = list(found.values())[:2]
            cell = next(c for c, a, b in zip(self.distinct, first, second, strict=True) if a != b)
            ways = " or ".join(f"--dates {way} if the {ORDERS[way]} is first" for way in found)
            problem = f"{cell} can be read as different dates; give {ways}{self._or_labels()}"
            raise self.refusal(cell, problem)
        order = order or next(way for way in ORDERS if as_date(self.distinct[0], way))
        cell = next(cell for cell in self.distinct if not as_date(cell, order))
        raise self.refusal(
            cell, f"{cell} is no date with the {ORDERS[order]} first; write all the dates alike"
        )

    def _not_numbers(self, odd: list[Cell], decimal: str) -> ValueError:
        cell, problem = odd[0], "is not a number; correct it"
        example = next((c for c in self.distinct if split_unit(c) or is_date(c)), None)
        if is_number(cell) or self.unit:
            problem = f"is not a number with the decimal mark '{decimal}'; use one mark throughout"
        elif example is not None and len(odd) == len(self.distinct):
            unlike = (c for c in odd if not _is_like(c, example))
            cell = next(unlike, cell)
            kind = "a date" if is_date(example) else "a number in the same unit"
            problem = f"is not {kind}, as {example!r} is; correct it"
        else:
            problem = self._slip(as_text(cell), len(odd) == 1 < len(self.distinct))
        advice = f", or if the column holds labels, give {self._categorical}" * self._may_be_labels
        return self.refusal(cell, f"{cell!r} {problem}{advice}")

    def _slip(self, text: str, is_alone: bool) -> str:
        """What is wrong with text among numbers, and the remedy."""
        if split_unit(text) and not text[-1].isupper():
            return "is not a number like the others; give every cell the same unit, or none"
        if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", text):
            return f"is not a number; if it is negative, write -{text.strip('()-')}"
        if re.search(r"\d", text) and is_alone:
            return "is not a number; correct it"
        if is_alone and self.cells.first(text) == 0:
            return (
                f"is not a number; correct it, or if it is a name, give --header {self._lines[0]}, "
                "or if the row holds units, put each in brackets"
            )
        return f"is not a number; correct it{self._or_footer(text)}"

    def _or_footer(self, cell: Cell) -> str:
        is_last = self.cells.first(cell) >= max(len(self._lines) - 3, 2)
        return ", or if the row is a total or a footnote, delete it" * is_last

    def _note_exception(self) -> None:
        """Among quantities or dates, one slip would make a level of each."""
        if any(is_known(unit) for _, unit in self._quantities):
            self.note("has several units, so it is read as labels; for numbers, use one unit")
            return
        sample = self.distinct[:200]
        for kind, fits in ("a number with a unit", has_known_unit), ("a date", is_date):
            if 2 * sum(map(fits, sample)) > len(sample):
                odd = next(filterfalse(fits, self.distinct))
                row = self._lines[self.cells.first(odd)]
                self.note(f"is read as labels, because {odd!r} in row {row} is not {kind}")

    def _as_clear_labels(self) -> Column:
        spellings: dict[str, Cell] = {}
        for cell in self.distinct:
            if (other := spellings.setdefault(skeleton(cell), cell)) != cell:
                raise self.refusal(
                    cell,
                    f"{cell!r} and {other!r} differ only in case or punctuation; if they are one "
                    f"label, give {column_option('--merge-spellings', self.name)}; if they are "
                    f"two, give {self._categorical}",
                )
        return self.as_labels()


def _is_like(cell: Cell, example: Cell) -> bool:
    own, other = split_unit(cell), split_unit(example)
    return same_unit(own[1], other[1]) if own and other else is_date(cell) and is_date(example)


def skeleton(label: Cell) -> str:
    """What two spellings of one label share."""
    return re.sub(r"[ _]|[.,;:]+$", "", unicodedata.normalize("NFKC", str(label)).casefold())
