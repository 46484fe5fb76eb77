"""Difference quotients in one parameter at shrinking steps, and the step where they settle."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain, pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array

RATIO, STEPS = 3, 16
_EPSILON = float(np.finfo(float).eps)
# Relative errors: one that ends the search, one that needs no other step, one that shows that a
# step has settled, and one that leaves no digit.
_EXACT, GOOD, _SETTLED, _LOST = 1e-12, 1e-8, 1e-2, 0.1
# The slopes of a smooth function on the two sides may differ by this share, through curvature.
_CURVED = 1e-5


class Slope(NamedTuple):
    values: Array
    size: float  # the largest of them
    error: float  # of any of them, with rounding
    rounding: float

    @property
    def relative(self) -> float:
        return self.error / self.size if 0 < self.size < inf else inf


class Line:
    """A function along one parameter. Where it raises an error, its values are NaN."""

    def __init__(
        self, function: Callable[[Array], Array], theta: Array, j: int, base: Array
    ) -> None:
        self._function, self._theta, self._j = function, theta, j
        self._defined = np.isfinite(base)
        self.guess, self.base = float(theta[j]), np.where(self._defined, base, 0)
        self.failure: Exception | None = None
        self._known: dict[float, Array] = {}
        self.unit = abs(self.guess) if abs(self.guess) > 1e-290 else 1.0

    def step(self, level: int) -> float:
        """A hundredth of the guess at level 0, and RATIO times as much at each level above."""
        return self.unit / 100 * float(RATIO) ** level

    def at(self, step: float) -> tuple[float, Array]:
        """The step as rounding leaves it, and the values there."""
        theta = self._theta.copy()
        theta[self._j] += step
        if step not in self._known:
            try:
                self._known[step] = np.where(self._defined, self._function(theta), 0)
            except MemoryError:
                raise
            except Exception as error:  # such as the model's own check on its parameters
                self.failure, self._known[step] = error, np.full_like(self.base, np.nan)
        return float(theta[self._j]) - self.guess, self._known[step]

    def slope(self, level: int, side: int = 0) -> Slope:
        """From this level down. Side 0 is central; 1 and -1 use only values beyond the guess."""
        return _settled(_with_errors(self._estimates(level, side)), complete=side == 0)

    def _estimates(self, top: int, side: int) -> Iterator[tuple[Array, float, float]]:
        """Richardson's extrapolations, their rounding error, and half the bend at the guess."""
        orders = (1, 2, 3, 4) if side else (2, 4)
        row: list[Array] = []
        bends: list[Array] = []
        for level in range(top, min(top, 0) - STEPS, -1)[: STEPS + 3]:
            far, upper = self.at((side or 1) * self.step(level))
            near, lower = self.at(side * self.step(level - 1) if side else -self.step(level))
            row = _extrapolated((upper - lower) / (far - near), row, orders)
            if not side:
                bend = (upper - self.base) / far - (lower - self.base) / near
                bends = _extrapolated(bend / 2, bends, (1,))
            rounding = _EPSILON * largest(upper) / abs(far - near)
            yield row[-1], rounding, largest(bends[-1]) if bends else 0.0


def largest(values: Array) -> float:
    """In absolute value. NaN counts as infinite."""
    size = float(np.abs(values).max(initial=0))
    return size if size < inf else inf


def _extrapolated(new: Array, last: list[Array], orders: tuple[int, ...]) -> list[Array]:
    """The next row of Richardson's table, which removes errors of these orders in the step."""
    row = [new]
    for order, old in zip(orders, last, strict=False):
        if np.isfinite(old).all():
            row.append(row[-1] + (row[-1] - old) / (RATIO**order - 1))
    return row


def _with_errors(estimates: Iterator[tuple[Array, float, float]]) -> Iterator[Slope]:
    """Each estimate's error is its change from the last, or the bend if that is larger."""
    for (last, _, _), (values, rounding, bend) in pairwise(estimates):
        size, change = largest(values), largest(values - last)
        error = max(change, bend if bend > _CURVED * size else 0) + rounding
        yield Slope(values, size, error, rounding)


def _settled(slopes: Iterator[Slope], complete: bool) -> Slope:
    """The slope with the least error. With `complete`, the errors include the bend."""
    last = next(slopes)
    best = steadiest = last._replace(error=inf)
    for following in chain(slopes, [None]):
        # Noise grows by RATIO at each step, so the next one exposes an agreement by chance.
        slope = last._replace(error=max(last.error, (following or last).error / RATIO))
        contradicts = best.relative < _SETTLED and (
            largest(slope.values - best.values) > 30 * best.error
        )
        if slope.relative < best.relative and not contradicts:
            best = slope
        elif best.relative < GOOD:
            break
        if slope.error <= steadiest.error:
            steadiest = slope
        if following is None or best.relative < _EXACT:
            break
        if following.rounding > steadiest.error and (complete or steadiest.size):
            break
        last = following
    return best if best.relative < _LOST else steadiest
