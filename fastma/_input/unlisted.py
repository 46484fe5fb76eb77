"""A model on a space whose settings cannot be listed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.labels import Labels
from .table import Table, table_of


class Link(NamedTuple):
    """A generalised linear model's weight w, as a function of rows @ theta. 1 / w is convex."""

    log_weight: Callable[[Array], Array]
    theta: Array

    def _slope(self, eta: Array, step: Array) -> tuple[Array, Array]:
        """Of 1 / w over its value at eta: one below the true slope, and one above it."""
        centre, step = self.log_weight(eta), np.maximum(step, 1e-5)
        before, after = (np.expm1(centre - self.log_weight(eta + x)) for x in (-step, step))
        return -before / step, after / step

    def largest(self, low: Any, high: Any) -> Any:
        """A bound on an interval. Each family's w is monotone, or has one peak in (-1, 1)."""
        ends = np.maximum(self.log_weight(np.asarray(low)), self.log_weight(np.asarray(high)))
        with np.errstate(all="ignore"):
            inside = np.nanmax(self.log_weight(np.linspace(-1, 1, 201))) + 1e-3
        peaked = np.asarray(self.log_weight(np.array(5.0)) < inside < np.inf)
        return np.exp(np.where(peaked & (low < 1) & (high > -1), np.maximum(inside, ends), ends))

    def line_above(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Its height at the middle of the interval, and its slope."""
        middle, radius = (low + high) / 2, (high - low) / 2
        with np.errstate(all="ignore"):
            least, most = self._slope(middle, radius / 8)
            # Within the interval, 1 / w is above the lower of the lines with these slopes.
            left, right = 1 - (most + 1e-9) * radius, 1 + (least - 1e-9) * radius
            weight, usable = np.exp(self.log_weight(middle)), np.minimum(left, right) > 0.4
            height = np.maximum((1 / left + 1 / right) / 2, 1)
            slope = (1 / right - 1 / left) / np.maximum(2 * radius, 1e-300)
            flat = self.largest(low, high)
        usable &= weight * height < flat
        return np.where(usable, weight * height, flat), np.where(usable, weight * slope, 0)


@dataclass(eq=False)
class Unlisted:
    space: Any  # with `_domain`
    rows: Callable[..., Array]  # of a frame, and for a formula of its columns too if they are known
    names: Labels
    terms: Any = None  # the formula's columns
    link: Link | None = None
    guess: Any = None

    is_unlisted = True

    def __call__(self, settings: Any) -> Array:
        return self.rows(settings)

    @property
    def width(self) -> int:
        return len(self.names or self.guess.theta)

    @property
    def linear_terms(self) -> Any:
        return None if self.link else self.terms

    @property
    def factors(self) -> tuple[str, ...] | None:
        """Those in use, if they are known."""
        return None if self.terms is None else tuple(self.terms._types)

    def stand_in(self) -> Table:
        rows = np.zeros((1, self.width))
        return Table(rows, names=self.names, settings=self.space, model=self, guess=self.guess)

    def table(self, settings: Any, columns: Array | None = None) -> Table:
        rows = self.rows(settings) if columns is None else self.rows(settings, columns)
        return table_of(rows)._replace(names=self.names)


def tables_at(models: Sequence[Unlisted], settings: Any) -> tuple[Table, ...]:
    """Scenarios of one formula share its columns."""
    shared = {id(model.terms): model.terms for model in models if model.link}
    columns = {key: terms(settings) for key, terms in shared.items()}
    return tuple(m.table(settings, columns[id(m.terms)] if m.link else None) for m in models)
