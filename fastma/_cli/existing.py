"""A table of runs already made, read in the terms of the candidates."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from .._base.frames import unused_name
from .._drivers.rounding import MOST_RUNS
from ..models._formulas.grammar import parse
from .options import reading_of
from .reader.cells import Cell, as_text, read_cells
from .reader.columns import Column, Typed, skeleton
from .reader.dates import days_since, is_date
from .reader.numerals import are_plain, as_number
from .reader.tables import Table
from .reader.units import same_unit
from .settings import Settings


def read_runs(options: Namespace, like: pd.DataFrame, settings: Settings | None) -> pd.DataFrame:
    """The columns that it shares with `like`, each row as often as a column of runs says."""
    names = list(settings.table.places if settings else like.columns)
    uses = parse(options.formula or ".").uses
    factors = settings.factors if settings else list(filter(uses, names))
    own = settings.columns if settings else {name: Column(like[name].array) for name in factors}
    table = existing_table(options, factors)
    counter = _match_names(table, names, factors)
    known = [name for name in factors if _is_known(table, name, own[name])]
    labels = [name for name in factors if own[name].has_labels]
    measured = [name for name in table.places if name in {*factors, counter} - {*known, *labels}]
    table.load(measured, labels)
    _name_identifier(table, settings)
    for name in (name for name in factors if name not in table.places):
        raise ValueError(f"it has no column {name!r}; its columns are {list(table.places)}")
    columns = {}
    for name in (name for name in like.columns if name in table.places):
        if settings and name in settings.merged & own.keys():
            columns[name] = _respelled(table.typed(name), own[name])
        elif name in factors:
            columns[name] = _factor(table, name, own[name], name in known)
        else:  # an identifier tells which candidate was used
            columns[name] = _identifiers(table.typed(name), like[name], settings is not None)
    block = unused_name("block", names)
    for name in table.places if options.blocks or options.assess else ():
        if name.lower() == block and name not in names:
            columns[block] = table.typed(name).as_labels().values
    frame = pd.DataFrame(columns, index=range(len(table)))
    if counter is None:
        _refuse_weights(table, unused_name("weight", names))
        return frame
    return frame.take(np.repeat(np.arange(len(frame)), _counts(table, counter)))


def read_rows(options: Namespace) -> pd.DataFrame:
    """For candidates in an array, each column is one of the model's."""
    table = existing_table(options, [])
    names = list(table.places)
    table.load(names, ())
    return pd.DataFrame({name: table.read(name).values for name in names})


def existing_table(options: Namespace, factors: list[str]) -> Table:
    reading = reading_of(options, "existing_")
    return Table(read_cells(options.existing, reading), reading, factors, may_hold_labels=False)


def _match_names(table: Table, names: list[str], factors: list[str]) -> str | None:
    """Spells the columns as the candidates do, and returns the one that counts runs."""
    added = {unused_name(name, names) for name in ("run", "runs", "weight")} & table.places.keys()
    cases = Counter(name.casefold() for name in table.places)
    clear = {name for name in names if name in factors or cases[name.casefold()] == 1}
    table.respell(n for n in names if n in table.places or (n in clear and n.lower() not in added))
    counter = unused_name("runs", names)
    return next((n for n in table.places if n.lower() == counter and n not in names), None)


def _name_identifier(table: Table, settings: Settings | None) -> None:
    """An unnamed first column stands for the candidates' own, and for no other."""
    theirs = settings and settings.table.identifier
    if table.identifier and table.identifier != theirs:
        place = table.places.pop(table.identifier)
        if theirs:
            table.places.setdefault(theirs, place)


def _is_known(table: Table, name: str, own: Column) -> bool:
    """Whether all its dates or quantities are typed as among the candidates, as in a run sheet."""
    if not own.typed or name not in table.places or (own.origin and table.reading.dates):
        return False
    return all(cell in own.typed for cell in table.typed(name).distinct)


def _factor(table: Table, name: str, own: Column, known: bool) -> Any:
    typed = table.typed(name)
    if own.has_labels:
        return typed.as_labels().values
    if known and own.typed:
        return np.array([own.typed[cell] for cell in typed.distinct])[typed.cells.codes]
    column, first = table.read(name), typed.distinct[0]
    if own.origin and column.origin:
        return column.values + days_since(own.origin, column.origin)
    if own.origin or is_date(first):
        kind = "dates" if own.origin else "numbers"
        raise typed.refusal(first, f"the candidates have {kind} here; write the runs so too")
    if column.unit and not same_unit(column.unit, own.unit):
        theirs = f"are in {own.unit}; convert the runs to that unit"
        theirs = theirs if own.unit else "have no unit; write the runs as numbers on their scale"
        raise typed.refusal(first, f"it is in {column.unit}, but the candidates {theirs}")
    if own.unit and not column.unit:
        _check_bare(typed, column, own)
    return column.values


def _check_bare(typed: Typed, column: Column, own: Column) -> None:
    """A spreadsheet stores 5% as 0.05."""
    fractions = np.abs(column.values).max() * 10 <= np.abs(own.values).max()
    if own.unit == "%" and own.typed and fractions and column.values.any():
        raise typed.refusal(
            typed.distinct[0],
            "the candidates are in %, and these numbers may be fractions; type each with its % "
            "sign, and save the sheet as CSV",
        )
    if own.typed:
        typed.note(f"has no unit, so it is taken to be in {own.unit}, as the candidates are")


def _respelled(typed: Typed, own: Column) -> Any:
    levels = {skeleton(level): level for level in own.values.categories}
    return typed.as_labels().values.map(lambda text: levels.get(skeleton(text), text), None)


def _identifiers(typed: Typed, own: pd.Series[Any], as_typed: bool) -> Any:
    """Numbers only beside numbers. If those were typed in a table, 1.10 is not their 1.1."""

    def read(cell: Cell) -> Cell:
        for mark in ".," if own.dtype.kind in "iuf" else "":
            number = as_number(cell, mark)
            if number is not None and (not as_typed or are_plain([cell], mark)):
                return number
        return str(as_text(cell))

    cells = list(map(read, typed.distinct))
    if any(isinstance(cell, str) for cell in cells):
        return np.array(list(map(as_text, cells)), object)[typed.cells.codes]
    return np.array(cells)[typed.cells.codes]


def _counts(table: Table, name: str) -> Any:
    counts = table.read(name).values
    if (counts % 1).any() or counts.min() < 0 or counts.sum() > MOST_RUNS:
        raise ValueError(f"column {name!r} must count runs, up to {MOST_RUNS:,} in all")
    return counts.astype(int)


def _refuse_weights(table: Table, name: str) -> None:
    if name in table.places:
        distinct, codes = table.typed(name).cells
        shares = np.array([as_number(cell, table.decimal) for cell in distinct], float)[codes]
        if abs(shares.sum() - 1) < 1e-6:
            raise ValueError(
                f"its column {name!r} holds shares, but --existing takes runs; "
                "make the earlier design with --runs"
            )
