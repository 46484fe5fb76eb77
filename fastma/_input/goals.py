"""Several goals for one experiment."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, as_design, as_number
from .._base.columns import is_frame
from .._base.stored import Stored
from .candidates import as_table
from .criteria import Criterion
from .matching import by_settings
from .problem import Problem, limits_of, problem_of
from .scenarios import Scenarios
from .table import Table


class Goals(Stored):
    """The base of `Compound` and `Maximin`."""

    _weights: Array | None = None
    _floors: Array | None = None  # 0 for none

    def __init__(self, goals: Iterable[Any] | Scenarios) -> None:
        if isinstance(goals, Scenarios):
            self._goals = [_Goal((table,), None, None) for table in goals._tables]
            self._numbers, self._count = goals._numbers, goals._count
        elif isinstance(goals, Iterable) and not is_frame(goals) and getattr(goals, "ndim", 3) > 2:
            self._goals = [_as_goal(goal, f"goals[{k}]") for k, goal in enumerate(goals)]
            self._numbers, self._count = np.arange(len(self._goals)), len(self._goals)
        else:
            raise TypeError(
                "goals must be Scenarios, or a list of which each entry is candidates or a pair "
                f"(candidates, criterion), not {type(goals).__name__}"
            )
        if not self._goals:
            raise ValueError("goals is empty; give at least one")
        for k, goal in zip(self._numbers, self._goals, strict=True):
            _require_same_experiments(goal.tables[0], self._goals[0].tables[0], f"goals[{k}]")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self._goals)} goals>"


class Compound(Goals):
    """Maximise the weighted geometric mean of several efficiencies. It goes where candidates go.

    Each efficiency is against that goal's own optimum, under the same prior and limits.

    Parameters
    ----------
    goals : list or Scenarios
        Each is a pair (candidates, criterion), or candidates, which take the call's criterion. All
        describe the same experiments, and may differ in their parameters.
    weights : array, optional
        By default equal, or the probabilities of `Scenarios`. They are normalised for you.
    at_least : list, optional
        A floor on each goal's efficiency, or None. A goal with a floor may have the weight 0.

    Examples
    --------
    >>> x = np.linspace(-1, 1, 21)
    >>> both = fastma.Compound([np.vander(x, 2), np.vander(x, 3)], [1, 0], at_least=[None, 0.9])
    >>> fastma.solve(both).efficiencies.round(3)
    array([0.922, 0.9  ])
    """

    def __init__(
        self,
        goals: Iterable[Any] | Scenarios,
        weights: ArrayLike | None = None,
        *,
        at_least: Sequence[float | None] | None = None,
    ) -> None:
        super().__init__(goals)
        if weights is None and isinstance(goals, Scenarios):
            self._weights = goals._probabilities
        else:
            given = np.ones(self._count) if weights is None else weights
            shares = as_design(given, "weights", self._count, "goal")[self._numbers]
            self._weights = as_design(shares, "weights", len(shares), "goal")
        if at_least is not None:
            floors = _as_floors(at_least, self._count)[self._numbers]
            self._floors = floors if floors.any() else None


class Maximin(Goals):
    """Maximise the least of several efficiencies. `goals` is as in `Compound`.

    Examples
    --------
    >>> x = np.linspace(-1, 1, 21)
    >>> fastma.solve(fastma.Maximin([np.vander(x, 2), np.vander(x, 3)])).efficiencies.round(3)
    array([0.916, 0.916])
    """


class _Goal(NamedTuple):
    tables: tuple[Table, ...]
    scenarios: Scenarios | None
    criterion: object


def _as_goal(given: object, name: str) -> _Goal:
    criterion = None
    if (
        isinstance(given, tuple | list)
        and len(given) == 2
        and isinstance(given[1], str | Criterion)
    ):
        given, criterion = given
    if isinstance(given, Goals):
        raise TypeError(f"{name} has goals of its own; list them all in one Compound or Maximin")
    if isinstance(given, Scenarios):
        return _Goal(given._tables, given, criterion)
    return _Goal((as_table(given, name),), None, criterion)


def _as_floors(given: Any, count: int) -> Array:
    if isinstance(given, str | dict) or not hasattr(given, "__len__") or len(given) != count:
        raise ValueError(f"at_least must list a floor or None for each of the {count} goals")
    floors = np.array(
        [0 if x is None else as_number(x, "a floor in at_least") for x in given], float
    )
    for k in np.flatnonzero(~((floors >= 0) & (floors <= 1))):
        raise ValueError(f"at_least[{k}] is {floors[k]:g}, but an efficiency lies from 0 to 1")
    return floors


def _require_same_experiments(table: Table, first: Table, name: str) -> None:
    remedy = "every goal must describe the same experiments, so build them all on one space"
    if table.is_unlisted != first.is_unlisted:
        raise ValueError(f"only one of {name} and the first goal is on a region; {remedy}")
    if table.n != first.n:
        raise ValueError(
            f"{name} has {table.n:,} candidates, and the first goal {first.n:,}; {remedy}"
        )
    if table.settings is first.settings or table.is_unlisted:
        return
    if hasattr(table.settings, "_example") and hasattr(first.settings, "_example"):
        own, theirs = (t.settings_of(np.arange(t.n)) for t in (table, first))
        shared = [column for column in own.columns if column in theirs.columns]
        if not shared:
            raise ValueError(f"{name} has no factor in common with the first goal; {remedy}")
        for column, (a, b) in zip(shared, by_settings(own, theirs, shared), strict=True):
            same = (
                np.isclose(a, b, 1e-9, 1e-12 * np.abs(a).max()) if a.dtype.kind == "f" else a == b
            )
            if not same.all():
                raise ValueError(
                    f"{name} has other settings than the first goal, as for {column!r} in "
                    f"candidate {same.argmin()}; {remedy}"
                )


def problems_of(
    goals: Goals, criterion: object, prior: object, bounds: object, constraints: object
) -> list[Problem]:
    """One for each goal. `prior` is one matrix for all, or a list with one or None for each."""
    limits, problems = limits_of(goals._goals[0].tables[0], bounds, constraints), []
    listed = _one_each(prior)
    if listed is not None and len(listed) != goals._count:
        raise ValueError(
            f"prior must be one matrix, or list one or None for each of {goals._count} goals"
        )
    for k, (tables, scenarios, own) in zip(goals._numbers, goals._goals, strict=True):
        known = prior if listed is None else listed[k]
        try:
            problem = problem_of(
                tables, scenarios, criterion if own is None else own, known, limits
            )
        except (ValueError, TypeError) as error:
            each = "; or list a prior or None for each goal" * str(error).startswith(
                "prior must have"
            )
            raise type(error)(f"goals[{k}]: {error}{each}") from None
        if problem.goal.name in ("G", "custom"):
            raise ValueError(
                f"goals[{k}] has the criterion {problem.goal.name!r}, which cannot be weighed "
                "against "
                "others; use 'D' or 'I', or any of Kiefer's means"
            )
        problems.append(problem)
    return problems


def _one_each(prior: Any) -> list[Any] | None:
    if getattr(prior, "ndim", 0) == 3:
        return list(prior)
    is_list = isinstance(prior, list | tuple) and all(x is None or np.ndim(x) >= 2 for x in prior)
    return list(prior) if is_list else None
