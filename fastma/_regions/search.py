"""The search of a domain: for the peaks of a sensitivity, and for the points of a design.

A model is slow to call, so each round calls it once, on neighbourhoods at many scales around the
design's points and the other peaks. The solver then moves weight to whichever of those it prefers.
So all the points and weights move together, whatever the criterion.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array, Indices
from .._input.matching import forms
from .._input.table import Table
from .._input.unlisted import Unlisted, tables_at
from .domain import Domain
from .points import neighbours, sample

# The numbers in the rows of one call of the models, and the most points in it.
_BUDGET, _MOST_POINTS = 3_000_000, 20_000
# A step shrinks by at most this in a round. Below the last, a point has arrived.
_SHRINKING, _LAST_STEP = 30, 1e-9
_FEW_FACTORS = 4


class Centres(NamedTuple):
    points: Array
    steps: Array  # about how far each may still be from its peak
    drifts: Array  # the last move of each

    def take(self, places: Any) -> Centres:
        return Centres(*(part[places] for part in self))


def joined(*parts: Centres) -> Centres:
    return Centres(*map(np.concatenate, zip(*parts, strict=True)))


class Batch(NamedTuple):
    points: Array
    tables: tuple[Table, ...]

    def prices(self, duals: Sequence[Array], threads: int) -> Array:
        pairs = zip(self.tables, duals, strict=True)
        return np.asarray(sum(forms(table, Z, threads) for table, Z in pairs))

    def take(self, places: Indices) -> Batch:
        return Batch(self.points[places], tuple(table.take(places) for table in self.tables))

    def plus(self, other: Batch) -> Batch:
        tables = tuple(a.plus(b) for a, b in zip(self.tables, other.tables, strict=True))
        return Batch(np.vstack([self.points, other.points]), tables)


class Search:
    """The models on one domain, with their rows at a sample of it."""

    def __init__(self, domain: Domain, models: Sequence[Unlisted], threads: int) -> None:
        self.domain, self.models, self.threads = domain, models, threads
        self.d = max(model.width for model in models)
        self.room = int(np.clip(_BUDGET // (self.d * len(models)), 1_500, 4 * _MOST_POINTS))
        self.width = domain.k + len(domain.sizes)
        size = min(self.room, _MOST_POINTS, 5_000 * (domain.k or self.width))
        self.sample = self.batch(sample(domain, max(size, 30 * self.d)))
        self.spacing = min(0.25, 3 * (size / domain.count) ** (-1 / domain.k)) if domain.k else 0.25
        self._climbed: set[int] = set()

    def batch(self, points: Array) -> Batch:
        return Batch(points, tables_at(self.models, self.domain.frame(points)))

    def remember(self, points: Array) -> Array:
        """They join the sample, from which the search climbs."""
        self.sample, self._climbed = self.sample.plus(self.batch(points)), set()
        vars(self).pop("_nearest", None)
        return points

    def centres(self, points: Array) -> Centres:
        return Centres(
            points, np.full(len(points), self.spacing), np.zeros((len(points), self.domain.k))
        )

    @cached_property
    def _nearest(self) -> Indices | None:
        """Each sample point's neighbours at the same levels, where the factors are few."""
        from scipy.spatial import cKDTree

        points, k = self.sample.points, self.domain.k
        if not 0 < k <= _FEW_FACTORS or len(points) < 200 * self.domain.count:
            return None
        points = points * np.r_[np.ones(k), np.full(self.width - k, 10)]
        return np.asarray(cKDTree(points, balanced_tree=False).query(points, 4 * k + 1)[1])

    def fresh_peaks(self, g: Array, again: bool = False) -> Centres:
        """Sample points to climb from, given their prices. None is used twice, unless `again`."""
        count = min(40 + 6 * self.d, max(self.room // (12 * self.width), 20))
        if self._nearest is None:
            places = np.argsort(-g)[: 2 * count]
        else:
            places = np.flatnonzero(g >= g[self._nearest].max(axis=1))
            places = places[np.argsort(-g[places])[:count]]
        fresh = [i for i in places.tolist() if again or i not in self._climbed]
        self._climbed.update(fresh)
        return self.centres(self.sample.points[fresh])

    def around(self, centres: Centres, kept: Array) -> tuple[Batch, Indices]:
        """The centres, the points that are `kept`, and then the centres' neighbours.

        With them come the numbers of their centres, or -1.
        """
        room = min(self.room, 150 * len(centres.points) * self.domain.k)
        points, owners = neighbours(self.domain, *centres, room, self.sample.points)
        owners = np.r_[np.arange(len(centres.points)), np.full(len(kept), -1), owners]
        return self.batch(np.vstack([centres.points, kept, points])), owners

    def climbed(
        self, centres: Centres, batch: Batch, owners: Indices, g: Array
    ) -> tuple[Centres, Array]:
        """Each centre at the best of its neighbours, and its gain."""
        order = np.lexsort((-g, owners))
        best = order[owners[order].searchsorted(np.arange(len(centres.points)))]
        return self.moved(centres, batch.points[best]), g[best] - g[: len(best)]

    def moved(self, centres: Centres, points: Array) -> Centres:
        k = self.domain.k
        drifts = points[:, :k] - centres.points[:, :k]
        leapt = (points[:, k:] != centres.points[:, k:]).any(axis=1)
        shrinking = _SHRINKING if k == 1 else 3
        steps = np.maximum(
            np.linalg.norm(drifts, axis=1) / (2 if k > 1 else 4), centres.steps / shrinking
        )
        steps = np.where(leapt, self.spacing, steps.clip(_LAST_STEP / 1e3, 0.25))
        return Centres(points, steps, drifts + 0.7 * centres.drifts)

    def is_climbing(self, centres: Centres, heights: Array, gains: Array, level: float) -> Any:
        """Whether each may still pass the level. One that gains nothing gets shorter steps."""
        hope = 30 * gains + 1e3 * np.minimum(centres.steps, 1e-3) ** 2 * bool(self.domain.k)
        hopeful = (heights + hope * level > level) | ((centres.steps > 1e-3) & bool(self.domain.k))
        return (
            hopeful
            & (centres.steps > _LAST_STEP)
            & ((gains > 1e-12 * level) | (centres.steps > 1e-5) & bool(self.domain.k))
        )

    def highest(
        self, duals: Sequence[Array], start: Array, most_rounds: int = 60
    ) -> tuple[float, Array]:
        """The largest price that a climb from these points and from the sample finds, and where."""
        g = self.sample.prices(duals, self.threads)
        top, place = float(g.max()), self.sample.points[g.argmax()]
        centres = joined(
            self.centres(start[: self.room // (12 * self.width)]), self.fresh_peaks(g, True)
        )
        for _ in range(most_rounds):
            batch, owners = self.around(centres, start[:0])
            g = batch.prices(duals, self.threads)
            if g.max() > top:
                top, place = float(g.max()), batch.points[g.argmax()]
            centres, gains = self.climbed(centres, batch, owners, g)
            climbing = self.is_climbing(centres, g[: len(gains)] + gains, gains, top)
            if not len((centres := without_repeats(centres.take(climbing))).points):
                break
        return top, place


def without_repeats(centres: Centres, others: Array | None = None) -> Centres:
    """Less those that are within their own step of an earlier one, or of one of the others."""
    k, earlier = centres.drifts.shape[1], centres.points[:0] if others is None else others
    if not len(centres.points) or len(earlier) + len(centres.points) > 4_000:
        return centres
    every = np.vstack([earlier, centres.points])
    near = apart(centres.points, every, k) <= centres.steps[:, None] / 4
    return centres.take(~np.tril(near, len(earlier) - 1).any(axis=1))


def apart(a: Array, b: Array, k: int) -> Array:
    """The largest difference in any continuous factor, which is 10 or more at other levels."""
    from scipy.spatial.distance import cdist

    scale = np.r_[np.ones(k), np.full(a.shape[1] - k, 10)]
    return np.asarray(cdist(a * scale, b * scale, "chebyshev"))


def means_of(points: Array, weights: Array, groups: Indices, k: int) -> Array:
    """The weighted mean of each group, whose points have the same levels."""
    first = np.unique(groups, return_index=True)[1]
    means, totals = points[first], np.bincount(groups, weights)
    for j in range(k):
        means[:, j] += np.bincount(groups, weights * (points[:, j] - means[groups, j])) / totals
    means[:, :k] = means[:, :k].clip(0, 1)
    return means


def linked(near: Any) -> Indices:
    """The connected groups of a symmetric relation, numbered from 0."""
    labels = np.arange(len(near))
    while not np.array_equal(lowest := np.where(near, labels, len(near)).min(axis=1), labels):
        labels = lowest
    return np.asarray(np.unique(labels, return_inverse=True)[1])
