"""Finds runs among the candidates."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Array, Indices
from .._base.rows import column_sizes, dense, is_sparse
from .._core.python.algebra import quadratic_forms
from .table import Table

# A column of the candidates, and the same column of the runs.
Pair: TypeAlias = tuple[NDArray[Any], NDArray[Any]]

# Numbers match if they are equal, or failing that, equal to the digits that a table shows.
_TOLERANCES = (0.0, 1e-7)


def matches(pairs: list[Pair], distinct: bool = False) -> Indices:
    """The first candidate that equals each run, or -1. If `distinct`, none is taken twice."""
    found = np.full(len(pairs[0][1]), -1, np.intp)
    for tolerance in _TOLERANCES:
        if not len(lost := np.flatnonzero(found < 0)):
            break
        taken = set(found.tolist()) if distinct else set()
        numbers, keys, wanted = _keys([(own, runs[lost]) for own, runs in pairs], tolerance)
        stock = defaultdict(list)
        for number, key in zip(numbers[::-1].tolist(), keys[::-1].tolist(), strict=True):
            if number not in taken:
                stock[tuple(key)].append(number)
        for run, key in zip(lost, wanted.tolist(), strict=True):
            if same := stock.get(tuple(key)):
                found[run] = same.pop() if distinct else same[-1]
    return found


def _keys(pairs: list[Pair], tolerance: float) -> tuple[Indices, Indices, Indices]:
    """The candidates that have one of the runs' levels in every column, and both sides' levels."""
    keys: list[Indices] = []
    numbers, wanted = np.arange(len(pairs[0][0])), []
    for own, runs in pairs:
        numeric = own.dtype.kind == runs.dtype.kind == "f"
        reach = _reach(own, tolerance) if numeric else None
        levels, codes = np.unique(runs, return_inverse=True)
        if reach is not None:  # runs that differ only by rounding share a level
            first = np.r_[True, ~(np.diff(levels) <= reach(levels[1:]))]
            levels, codes = levels[first], (first.cumsum() - 1)[codes]
        places = _places(levels, own[numbers], reach)
        numbers, keys = numbers[places >= 0], [key[places >= 0] for key in (*keys, places)]
        wanted.append(codes)
    return numbers, np.column_stack(keys), np.column_stack(wanted)


def _reach(column: Array, tolerance: float) -> Any:
    """How far from a level a number may be. An offset, as in dates, does not widen that."""
    finite = column[np.isfinite(column)] if tolerance else column[:0]
    size, width = (np.abs(finite).max(), np.ptp(finite)) if len(finite) else (0, 0)
    widest = 10 * width or size
    return lambda levels: tolerance * (np.minimum(np.abs(levels), widest) + 1e-8 * size)


def _places(levels: NDArray[Any], values: NDArray[Any], reach: Any) -> Indices:
    """Of each value among the sorted levels, or -1."""
    if reach is None:
        places = levels.searchsorted(values).clip(max=len(levels) - 1)
        return np.where(levels[places] == values, places, -1)
    places = (levels[1:] / 2 + levels[:-1] / 2).searchsorted(values)
    return np.where(np.abs(levels[places] - values) <= reach(levels[places]), places, -1)


def by_settings(own: Any, runs: Any, names: Iterable[Any]) -> list[Pair]:
    """Columns of two pandas frames: as numbers where both have nothing else, else as text."""
    pairs = []
    for name in names:
        both = [frame[name] for frame in (own, runs)]
        numeric = all(column.dtype.kind in "biuf" and _is_float(column) for column in both)
        first, second = (x.to_numpy(float) if numeric else _as_text(x) for x in both)
        pairs.append((first, second))
    return pairs


def _is_float(column: Any) -> bool:
    """Whether floats hold it whole. A long barcode has too many digits."""
    if column.hasnans or column.dtype.kind in "iu":
        return not column.hasnans and int(column.abs().max()) < 2**53
    return bool(np.isfinite(column.to_numpy(float)).all())


def _as_text(column: Any) -> NDArray[np.str_]:
    codes, levels = column.factorize()
    texts = [f"{x:.15g}" if isinstance(x, float) else str(x) for x in levels.tolist()]
    return np.asarray(np.array([*texts, ""])[codes])


def _is_blank(column: Any) -> bool:
    return bool((column.isna() | (column.astype(object) == "")).all())


def _by_information(table: Table, made: Table) -> Iterator[Pair]:
    """Rows themselves. Factors are not unique, so for those, some quadratic forms of A_i."""
    if not any(t.starts is not None or t.squared or is_sparse(t.rows) for t in (table, made)):
        yield from zip(map(dense, table.rows.T), map(dense, made.rows.T), strict=True)
        return
    units = column_sizes(table.rows)
    for Z in np.random.default_rng(0).standard_normal((4, 3, table.d)) / np.where(units, units, 1):
        yield forms(table, Z, 1), forms(made, Z, 1)


def forms(table: Table, Z: Array, threads: int) -> Array:
    """<Z'Z, A_i> for every candidate."""
    by_row = np.empty(table.rows.shape[0])
    quadratic_forms(table.rows, Z, by_row, threads)
    return by_row if table.starts is None else np.add.reduceat(by_row, table.starts[:-1])


def used_up(tables: tuple[Table, ...], made: list[Table]) -> Indices:
    """One candidate for each earlier run that has a match: by its settings, else its information.

    A column that is blank on one side, such as a response yet to be measured, tells nothing.
    """
    pairs: list[Pair] = []
    if tables[0].settings is not None and made[0].settings is not None:
        own, runs = (table.settings_of(np.arange(table.n)) for table in (tables[0], made[0]))
        shared = [name for name in own.columns if name in runs.columns]
        names = [name for name in shared if not (_is_blank(own[name]) or _is_blank(runs[name]))]
        pairs = by_settings(own, runs, names) if own.columns.is_unique else []
    alike = [pair for pair in zip(tables, made, strict=False) if pair[1].n == made[0].n]
    pairs = pairs or [pair for both in alike for pair in _by_information(*both)]
    found = matches(pairs, distinct=True)
    return found[found >= 0]
