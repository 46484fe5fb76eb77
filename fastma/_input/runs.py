"""A design as a table: settings, with a column of weights or of runs if they are not all equal."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array, Indices, as_design
from .._base.columns import as_column, as_settings, is_pandas
from .._base.frames import unused_name
from .candidates import Candidates, as_table
from .matching import by_settings, matches
from .problem import Problem
from .table import Table

# The nearest candidates to a start's settings are sought among so many.
_SAMPLE = 100_000


class Runs(NamedTuple):
    settings: Any  # a pandas frame, with the candidates' columns alone
    weights: Array  # positive, with a sum of 1


def is_table(design: object) -> bool:
    if isinstance(design, Mapping):
        return len(design) > 0 and all(isinstance(key, str) for key in design)
    return hasattr(type(design), "columns")


def factors_of(settings: Any) -> Any:
    """The columns of a frame or of a space."""
    return settings.columns if is_pandas(settings) else settings._example().columns


def as_frame(design: Any) -> Any:
    import pandas as pd

    if isinstance(design, Mapping):
        return pd.DataFrame({name: _as_list(column) for name, column in design.items()})
    for load in ("collect", "compute"):  # a lazy frame
        design = getattr(design, load)() if hasattr(type(design), load) else design
    return as_settings(design)


def _as_list(column: Any) -> Any:
    return column if isinstance(column, str | Real | list | tuple) else as_column(column)


def read_runs(design: object, name: str, settings: Any) -> Runs:
    if settings is None:
        raise TypeError(
            f"{name} is a table, but these candidates carry no settings; give a weight for each "
            "candidate, or make the candidates with fastma.models"
        )
    frame, factors = as_frame(design), factors_of(settings)
    amounts = [unused_name(word, factors) for word in ("weight", "runs")]
    given = [x for x in frame.columns if x not in factors and str(x).lower() in amounts]
    if len(given) > 1:
        raise ValueError(f"{name} has the columns {given}; keep one of them")
    shared = [column for column in factors if column in frame.columns]
    if not shared or frame.empty or not frame.columns.is_unique:
        raise ValueError(
            f"{name} must have one or more rows, and a column for each factor of {list(factors)}, "
            f"but has {len(frame)} rows of {list(frame.columns)}"
        )
    column = frame[given[0]] if given else np.ones(len(frame))
    weights = as_design(column, f"{name}[{given[0]!r}]" if given else name, len(frame), "row")
    return Runs(frame.loc[weights > 0, shared], weights[weights > 0])


def _among(listed: Any, runs: Any) -> Indices:
    """Without all the factors, no run is known to be any one candidate."""
    if len(runs.columns) < len(listed.columns):
        return np.full(len(runs), -1)
    return matches(by_settings(listed, runs, listed.columns))


def with_runs(problem: Problem, design: object, name: str) -> tuple[Problem, Array]:
    """The runs that are no candidates are put after those. Returns the weights of all."""
    first = problem.tables[0]
    runs = read_runs(design, name, first.settings)
    numbers = _among(first.settings_of(np.arange(first.n)), runs.settings)
    if (lost := numbers < 0).any():
        others = runs.settings[lost]
        codes = np.column_stack([_ranks(others[column]) for column in others.columns])
        _, places, group = np.unique(codes, axis=0, return_index=True, return_inverse=True)
        others, numbers[lost] = others.take(places).reset_index(drop=True), first.n + group.ravel()
        tables = (table.plus(modelled(table, others, name)) for table in problem.tables)
        problem = problem._replace(tables=tuple(tables))
    return problem, np.bincount(numbers, runs.weights, problem.n).astype(float, copy=False)


def _ranks(column: Any) -> Indices:
    """A model then sees each setting once, and numbers ascending, as an ODE solver needs."""
    return np.asarray(column.factorize(sort=column.dtype.kind in "iuf")[0])


def modelled(table: Table, settings: Any, name: str) -> Table:
    lacking = [column for column in factors_of(table.settings) if column not in settings]
    try:
        if is_pandas(table.settings):  # its columns are the model's
            rows = settings[list(table.settings.columns)]
        else:
            rows = table.model and table.model(settings)
    except (AttributeError, KeyError) as error:
        if not lacking:
            raise
        raise ValueError(f"{name} lacks the columns {lacking}, which the model needs") from error
    if rows is None:
        raise ValueError(
            f"{name} has settings that are not among the candidates, such as "
            f"{settings.iloc[0].to_dict()}, and their model did not come through pickling; "
            "make the candidates again"
        )
    return as_table(Candidates.from_rows(rows) if rows.ndim == 2 else Candidates.from_factors(rows))


def nearest_candidates(design: object, settings: Any, n: int) -> tuple[Indices, Array]:
    """For a start. Of a large set, the search takes a sample, and those that the index names."""
    runs = read_runs(design, "w0", settings)
    numbers, index = np.arange(n), np.asarray(runs.settings.index)
    if n > 50 * _SAMPLE:
        numbers = np.random.default_rng(0).integers(n, size=_SAMPLE)
        numbers = np.union1d(numbers, index % n if index.dtype.kind == "i" else numbers)
    listed = settings.take(numbers)
    pairs = by_settings(listed, runs.settings, runs.settings.columns)
    places = matches(pairs)
    for run in np.flatnonzero(places < 0):
        places[run] = np.argmin(sum(_distance(own, wanted[run]) for own, wanted in pairs))
    return numbers[places], runs.weights


def _distance(column: Any, setting: Any) -> Any:
    if column.dtype.kind != "f":
        return column != setting
    return np.square((column - setting) / (np.ptp(column) or 1))
