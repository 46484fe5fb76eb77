"""A table of candidates: the columns that the model gets, and its rows as they were typed."""

from __future__ import annotations

import keyword
import re
import warnings
from argparse import Namespace
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from .._base.checks import MOST_COLUMNS, Indices
from ..models._formulas.grammar import parse
from .conditions import meets, names_in
from .limits import columns_in_limits
from .options import reading_of
from .output import Numeral, Verbatim
from .reader.cells import Cell, Dated, Row, Source, as_text, require_columns, tidy
from .reader.columns import Column
from .reader.naming import fitting, in_formula, option
from .reader.numerals import SIGNS, as_number, is_number
from .reader.tables import Table

_NOT_COLUMNS = {"np", "pi", *keyword.kwlist}
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt|mean|average|合计|合計|итого):?", re.I)


class Settings:
    """The rows of the table that meet --where."""

    def __init__(self, options: Namespace, source: Source) -> None:
        self._grammar = grammar = parse(options.formula or ".")
        self._named = {name for name in grammar.named - _NOT_COLUMNS if not name.isdigit()}
        if grammar.has_dot:
            spare = len(grammar.named | grammar.responses) + 1
            source = source._replace(rows=_narrow(source.rows, spare))
        self.table = table = Table(source, reading_of(options), self._named)
        table.respell(self._named | grammar.responses | (grammar.named & set(table.places)))
        self.factors = list(filter(grammar.uses, table.places))
        if not options.formula:
            require_columns(len(self.factors), MOST_COLUMNS)
        self.merged = self._listed(options.merge_spellings)
        self.columns = self._read(options, self._listed(options.categorical) | self.merged)
        self.kept: Any = slice(None)
        for name in [] if options.formula else self.factors:
            if self.columns[name].has_labels:
                raise ValueError(
                    f"column {name!r} holds labels, so the model needs a --formula, such as "
                    f"{_main_effects(self.factors)}"
                )

    def _listed(self, names: list[str]) -> set[str]:
        names, columns = list(map(tidy, names)), self.table.places
        found = fitting(names, columns)
        for name in set(names) - set(found):
            raise ValueError(
                f"it has no categorical column {name!r}; its columns are {list(columns)}"
            )
        return set(found.values())

    def _read(self, options: Namespace, labels: set[str]) -> dict[str, Column]:
        table, filtered = self.table, names_in(options.where or []) | columns_in_limits(options)
        used = {*self.factors, *fitting(filtered, table.places).values()}
        names = [name for name in table.places if name in used]
        table.load([name for name in names if name not in labels], labels & used)
        if table.identifier in self._named:
            self.factors.insert(0, table.identifier)
        if table.identifier in self._named | filtered:
            names.insert(0, table.identifier)
        return {
            name: table.typed(name).as_labels(name in self.merged)
            if name in labels
            else table.read(name, name in self._grammar.labels)
            for name in names
        }

    def read_frame(self) -> pd.DataFrame:
        """The columns that the model or any option names."""
        values = {name: column.values for name, column in self.columns.items()}
        frame: pd.DataFrame = pd.DataFrame(values, range(len(self.table)), copy=False).iloc[
            self.kept
        ]
        return frame

    def keep(self, conditions: list[str]) -> None:
        self.kept = np.flatnonzero(
            meets(conditions, self.read_frame(), self.columns, list(self.table.places))
        )
        if not len(self.kept):
            raise ValueError("--where allows none of the settings")

    def check_last_row(self) -> None:
        """A row of totals lies far from the settings, so any design would use it."""
        last, row = len(self.table) - 1, self.table.body.lines[-1]
        word = next((c for c in self.table.body.row(last) if _TOTAL.fullmatch(str(c))), None)
        columns = [self.columns[name] for name in self.factors]
        numbers = [column.values for column in columns if not column.has_labels]
        if not (word and numbers) or np.arange(last + 1)[self.kept][-1] != last:
            return
        if any(word in self.table.body.row(i) for i in range(max(last - 100, 0), last)):
            return  # a label like any other
        if last > 2 and all(np.isclose(x[-1], x[:-1].sum(), 1e-3, 0) for x in numbers):
            raise ValueError(
                f"row {row} ({word}) holds the sums of the rows above; delete it, "
                "or if it is a setting, move it up"
            )
        if not any(word in column.values.categories for column in columns if column.has_labels):
            message = f"row {row} ({word}) is taken as a candidate; if it is a summary, delete it"
            warnings.warn(message, stacklevel=1)

    def frame(self, whole: bool = False) -> pd.DataFrame:
        """The model's columns, or all, which tell candidates apart and show a misspelled name."""
        whole = whole or not self.factors or not self._named <= set(self.factors)
        factors = {name: self.columns[name].values for name in self.factors}
        columns = {
            name: (factors[name] if name in factors else self._identifiers(name))[self.kept]
            for name in (self.table.places if whole else factors)
        }
        return pd.DataFrame(columns, copy=False)

    def _identifiers(self, name: str) -> Any:
        if name in self.merged & self.columns.keys():
            return self.columns[name].values
        distinct, codes = self.table.typed(name).cells
        if self.table.is_plain(name, distinct):
            return np.array([as_number(cell, self.table.decimal) for cell in distinct])[codes]
        return np.array([str(as_text(cell)) for cell in distinct], object)[codes]

    def written(self, numbers: Indices) -> tuple[list[str], list[list[Any]]]:
        """The names of all the columns, and the cells of these candidates."""
        chosen = np.arange(len(self.table))[self.kept][numbers]
        rows, columns = list(map(self.table.body.row, chosen)), []
        for name, j in self.table.places.items():
            column, cells = self.columns.get(name), [row[j] if j < len(row) else "" for row in rows]
            if column and (column.has_labels or (name in self.factors and not column.typed)):
                columns.append(column.values[chosen].tolist())
            elif self.table.is_plain(name, cells):
                columns.append([_as_numeral(cell, self.table.decimal) for cell in cells])
            else:
                columns.append(list(map(_as_typed, cells)))
        return list(self.table.places), list(map(list, zip(*columns, strict=True)))

    def note_no_intercept(self) -> None:
        """Unless the columns add up to one, as those of a mixture or of 0 and 1 for groups do."""
        sample = slice(None, None, len(self.table) // 2_000 + 1)
        rows = np.column_stack([self.columns[name].values[sample] for name in self.factors])
        if rows.shape[1] > 200:
            has_one = (np.ptp(rows, axis=0) == 0).any() or np.ptp(rows.sum(axis=1)) < 1e-9
        else:
            rows = rows / np.maximum(np.abs(rows).max(axis=0), 1e-300)
            fit = np.linalg.lstsq(rows, np.ones(len(rows)), rcond=None)[0]
            has_one = np.allclose(rows @ fit, 1)
        if not has_one:
            warnings.warn(
                "without a formula, the columns are the whole model, which has no intercept; "
                f"for one with an intercept, give {_main_effects(self.factors)}",
                stacklevel=1,
            )


def _narrow(rows: Iterator[Row], spare: int) -> Iterator[Row]:
    """For a model in which all but `spare` columns are parameters."""
    for row in rows:
        require_columns(len(row[1]) - row[1].count(""), MOST_COLUMNS, spare)
        yield row


def _main_effects(names: list[str]) -> str:
    short = len(names) < 6 and not any("`" in name or name.isdigit() for name in names)
    return option("--formula", " + ".join(map(in_formula, names)) if short else ".")


def _as_numeral(cell: Cell, decimal: str) -> float:
    if not isinstance(cell, str):
        return cell
    return Numeral(cell.replace(decimal, ".").translate(SIGNS))


def _as_typed(cell: Cell) -> Any:
    if isinstance(cell, Dated):
        return datetime.fromisoformat(cell)
    text = as_text(cell)
    return Verbatim(text) if text.startswith(("-", "+")) and is_number(text.rstrip("%")) else text
