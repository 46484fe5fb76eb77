"""A design space as the search sees it.

A point is a row of numbers. First come the continuous factors, each scaled to [0, 1]. Then comes
the number of a level for each discrete factor, or of a row for each table of several.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array, Indices
from .._input.matching import by_settings, matches
from .polytope import ON_PLANE, Polytope

_EPSILON = float(np.finfo(float).eps)


def snapped(u: Array, reach: float = ON_PLANE / 1e3) -> Array:
    """To the ends of the ranges."""
    return np.where(np.abs(u) < reach, 0, np.where(np.abs(u - 1) < reach, 1, u))


class Limit(NamedTuple):
    """The sum of coefficient times factor is at most `most`, or if `equal`, just that."""

    coefficients: Mapping[str, float]
    most: float
    equal: bool = False
    strict: bool = False  # settings then keep off the edge, but only by rounding


class Condition(NamedTuple):
    """One that is not linear in the continuous factors."""

    allows: Callable[[Any], Any]  # a mask for a frame
    names: frozenset[str] | None = None  # of the factors that it reads, if they are known
    linear: tuple[Limit, ...] = ()  # the same, if it is linear in factors with levels


class Domain:
    def __init__(
        self,
        names: list[Any],
        intervals: Mapping[Any, tuple[float, float]],
        tables: list[Any],
        limits: tuple[Limit, ...] = (),
        conditions: tuple[Condition, ...] = (),
    ) -> None:
        self.names, self.intervals, self.tables = names, dict(intervals), tables
        self.limits, self.conditions = limits, conditions
        self.k, self.sizes = len(intervals), [len(table) for table in tables]
        self.low, self.high = np.reshape(list(intervals.values()), (-1, 2)).astype(float).T
        rows = [[limit.coefficients.get(name, 0) for name in intervals] for limit in limits]
        self._A = np.reshape(np.array(rows, float), (len(limits), self.k))
        self.tied = np.flatnonzero(self._A.any(axis=0))  # the factors that the limits hold
        self.free = np.setdiff1d(np.arange(self.k), self.tied)
        self._polytopes: dict[bytes, Polytope] = {}

    @cached_property
    def axes(self) -> dict[str, int]:
        """The place of each factor in a point."""
        places = {str(name): j for j, name in enumerate(self.intervals)}
        return places | {str(x): self.k + j for j, table in enumerate(self.tables) for x in table}

    @cached_property
    def _spent(self) -> dict[int, Array]:
        """For each table that the limits count, what each of its rows adds to each."""
        spent: dict[int, Array] = {}
        for j, table in enumerate(self.tables):
            for row, limit in enumerate(self.limits):
                for name in limit.coefficients.keys() & set(table):
                    total = spent.setdefault(self.k + j, np.zeros((len(table), len(self.limits))))
                    total[:, row] += limit.coefficients[name] * table[name].to_numpy(float)
        return spent

    @property
    def limited_axes(self) -> list[int]:
        return list(self._spent)

    @property
    def count(self) -> int:
        """Of the combinations of levels."""
        return prod(self.sizes)

    def unlimited(self) -> Domain:
        """The whole product of the factors' ranges."""
        return Domain(self.names, self.intervals, self.tables)

    def _room(self, points: Array) -> Array:
        room = np.tile([limit.most for limit in self.limits], (len(points), 1)).astype(float)
        for axis, spent in self._spent.items():
            room -= spent[points[:, axis].astype(np.intp)]
        return room

    def polytopes(self, points: Array) -> Iterator[tuple[Polytope, Indices]]:
        """Those of the tied factors, each with the places of the points whose levels give it."""
        if not (len(self.tied) and len(points)):
            return
        rooms = self._room(points if self._spent else points[:1])
        distinct, group = np.unique(rooms, axis=0, return_inverse=True)
        for number, room in enumerate(distinct):
            if (key := room.tobytes()) not in self._polytopes:
                self._polytopes[key] = self._polytope(room)
            places = np.flatnonzero(group == number) if self._spent else np.arange(len(points))
            yield self._polytopes[key], places

    def _polytope(self, room: Array) -> Polytope:
        A, b = (self._A * (self.high - self.low))[:, self.tied], room - self._A @ self.low
        equal, size = np.array([limit.equal for limit in self.limits]), np.linalg.norm(A, axis=1)
        A, b = A / size[:, None], b / size
        return Polytope(
            np.vstack([A[equal], -A[equal], A[~equal]]), np.r_[b[equal], -b[equal], b[~equal]]
        )

    def within_limits(self, points: Array) -> Any:
        met: Any = ((points[:, : self.k] >= 0) & (points[:, : self.k] <= 1)).all(axis=1)
        for polytope, places in self.polytopes(points):
            excess = points[np.ix_(places, self.tied)] @ polytope.A.T - polytope.b
            met[places] &= excess.max(axis=1) <= ON_PLANE / 100
        return met

    def allows(self, points: Array) -> Any:
        """By the conditions alone."""
        if not (self.conditions and len(points)):
            return np.ones(len(points), bool)
        frame = self.frame(points)
        with np.errstate(all="ignore"):
            return np.all([condition.allows(frame) for condition in self.conditions], axis=0)

    def frame(self, points: Array, margin: float = 2) -> Any:
        """The settings. They keep so many units in the last place within each inequality, so that
        no order of adding finds one outside."""
        import pandas as pd

        columns = dict(zip(self.intervals, self._values(points, margin).T, strict=True))
        for j, table in enumerate(self.tables):
            levels = points[:, self.k + j].astype(np.intp)
            columns |= {name: column.array.take(levels) for name, column in table.items()}
        return pd.DataFrame({name: columns[name] for name in self.names}, copy=False)

    def _values(self, points: Array, margin: float) -> Array:
        u = points[:, : self.k]
        x = self.low * (1 - u) + self.high * u
        if not margin:  # for people: no digits that only rounding has made
            digits = 10.0 ** (13 - np.floor(np.log10(np.maximum(-self.low, self.high))))
            x = np.where(np.abs(x) * digits > 1e9, np.round(x * digits) / digits, x)
            x[np.abs(x) * digits < 0.5] = 0
        x = x.clip(self.low, self.high)
        room = self._room(points) if self.limits else x
        for j in (j for j, limit in enumerate(self.limits) if not limit.equal):
            self._pull_in(x, self._A[j], room[:, j], margin, self.limits[j].strict)
        return np.asarray(x)

    def _pull_in(self, x: Array, a: Array, room: Array, margin: float, strict: bool) -> None:
        """By the factor that is farthest from the end of its range."""
        rounding = _EPSILON * (np.abs(x) @ np.abs(a) + np.abs(room))
        rounding += strict * _EPSILON * np.abs(a) @ (self.high - self.low)
        excess = x @ a - room + max(margin, 2 * strict) * rounding
        for_each = np.flatnonzero(excess > 0)
        freedom = np.abs(a) * (x[for_each] - np.where(a > 0, self.low, self.high)) * np.sign(a)
        j = freedom.argmax(axis=1)
        moved = x[for_each, j] - (excess + rounding / 2)[for_each] / np.where(a[j], a[j], np.inf)
        x[for_each, j] = moved.clip(self.low[j], self.high[j])

    def points_of(self, settings: Any) -> Array:
        """A level that the space lacks is -1."""
        if not set(self.names) <= set(settings.columns):
            raise ValueError(f"the table must have a column for each factor of {self.names}")
        u = (settings[list(self.intervals)].to_numpy(float) - self.low) / (self.high - self.low)
        levels = [matches(by_settings(table, settings, table.columns)) for table in self.tables]
        return np.column_stack([snapped(u, 1e-12), *levels])

    def locate(self, settings: Any) -> Array:
        """The points of those settings that are in the space."""
        points = self.points_of(settings)
        points = points[(points >= 0).all(axis=1)]
        points = points[self.within_limits(points)]
        return np.asarray(points[self.allows(points)])

    def is_like(self, other: Domain) -> bool:
        """Whether its points mean the same settings. Functions are compared by what they allow."""
        return self is other or (
            list(self.intervals.items()) == list(other.intervals.items())
            and self.limits == other.limits
            and len(self.tables) == len(other.tables)
            and all(a.equals(b) for a, b in zip(self.tables, other.tables, strict=True))
        )
