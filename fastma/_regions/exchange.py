"""An approximate design on a domain: solve on some points, look around them, and solve again."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array, Indices
from .._core.python.door import Solution
from .._input.table import Table
from .search import Batch, Centres, Search, apart, joined, linked, means_of, without_repeats

# Solves on listed candidates from a start, which may be None, to a tolerance.
Solver = Callable[[tuple[Table, ...], Array | None, float], Solution]

# Prices this near to the level place a point to about the root of it.
FINEST_GAP = 2e-12
# So many of the sample join every solve, where they hold a dual that is not unique in place.
_ANCHORS = 5_000
MOST_MERGED, _PATIENCE = 1_500, 6


class Design(NamedTuple):
    points: Array  # of the support
    solution: Solution  # on some points that include those
    level: float  # the largest price among all of them
    top: float  # and among all that have been tried since


def rounds(
    search: Search, solver: Solver, start: Array, tol: float, finest: float
) -> Iterator[Design]:
    """Each design, once its neighbourhood has been priced. They end when no point gains."""
    batch = search.sample.plus(search.batch(start)) if len(start) else search.sample
    asked = max(1e-5, finest)
    design = _solved(search, solver, batch, None, asked)
    own = _grouped(search, design, search.centres(design.points))
    peaks, least, idle = search.centres(start[:0]), np.inf, 0
    while True:
        duals = design.solution.certificate
        sampled = search.sample.prices(duals, search.threads)
        peaks = without_repeats(joined(peaks, search.fresh_peaks(sampled)), own.points)
        centres = joined(own, peaks)
        batch, owners = search.around(centres, design.points)
        g = batch.prices(duals, search.threads)
        design = design._replace(top=max(g.max(), sampled.max(), design.level))
        yield design
        gap, count = design.top / design.level - 1, len(own.points)
        moved, gains = search.climbed(centres, batch, owners, g)
        heights = g[: len(gains)] + gains
        climbing = search.is_climbing(moved, heights, gains, design.level)
        peaks = moved.take(np.flatnonzero(climbing[count:]) + count)
        least, idle = min(gap, least), 0 if gap < least / 2 or gap > tol / 10 else idle + 1
        if (asked <= finest and gap <= finest and not len(peaks.points)) or idle > _PATIENCE:
            return
        weights = np.zeros(len(batch.points) + min(len(sampled), _ANCHORS))
        weights[len(gains) :][: len(design.points)] = design.solution.weights
        anchors = np.sort(np.argsort(-sampled)[:_ANCHORS])
        batch = batch.plus(search.sample.take(anchors))
        valley = g[:count] < design.level * (1 - 1e-9) - (design.top - design.level)
        asked = max(min(gap**2 if search.domain.k == 1 else gap / 100, 1e-3), finest / 2)
        design = _solved(search, solver, batch, weights, asked)
        owners = np.r_[owners, np.full(len(anchors), -1)][design.solution.support]
        own = _regrouped(search, design, centres, owners, np.flatnonzero(valley))


def _solved(
    search: Search, solver: Solver, batch: Batch, start: Array | None, tol: float
) -> Design:
    solution = solver(batch.tables, start, tol)
    level = float(batch.prices(solution.certificate, search.threads).max())
    return Design(batch.points[solution.support], solution, level, level)


def _regrouped(
    search: Search, design: Design, old: Centres, owners: Indices, valleys: Indices
) -> Centres:
    """The support's points take their steps from the centres that they came from.

    A centre in a valley was the mean of two peaks, so its points go their own ways.
    """
    k = search.domain.k
    if k and (lost := owners < 0).any():
        owners = owners.copy()
        owners[lost] = apart(design.points[lost], old.points, k).argmin(axis=1)
    centres = search.moved(old.take(owners.clip(0)), design.points)
    return _grouped(search, design, centres, np.isin(owners, valleys), owners)


def _grouped(
    search: Search,
    design: Design,
    centres: Centres,
    alone: Any = False,
    owners: Indices | None = None,
) -> Centres:
    """One centre for the points that share a peak, at their mean."""
    k, points, weights = search.domain.k, design.points, design.solution.weights
    if not k or len(points) > MOST_MERGED:
        return centres.take(np.argsort(-weights)[: max(search.room // (4 * search.width), 20)])
    distances = apart(points, points, k)
    reach = np.where(alone, 0, centres.steps)
    near = distances <= 2 * np.minimum.outer(reach, reach)
    if owners is not None:
        near |= (owners[:, None] == owners) & (distances <= 8 * np.maximum.outer(reach, reach))
    groups = linked(near)
    means = means_of(points, weights, groups, k)
    heaviest = np.lexsort((-weights, groups))[np.r_[0, np.cumsum(np.bincount(groups))[:-1]]]
    means = np.where(search.domain.allows(means)[:, None], means, points[heaviest])
    steps = np.zeros(len(means))
    np.maximum.at(steps, groups, np.where(alone, centres.steps / 4, centres.steps))
    return Centres(means, steps, centres.drifts[heaviest])
