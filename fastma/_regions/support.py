"""Plainer supports for a design that has converged. The driver keeps one that loses nothing."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.linalg import orth

from .._base.checks import Array, Indices
from .._input.table import Table
from .exchange import MOST_MERGED, Design
from .points import distinct, rounded
from .search import Batch, Search, apart, linked, means_of

# A point with less weight may only make up for a singular design's being slightly off.
_LIGHT = 1e-5
# A smaller relative change in a point's rows, or eigenvalue among their information, is none.
_FLAT = 1e-11
_MOST_REDUCED = 300


def simplified(search: Search, design: Design, spread: bool) -> Iterator[Array]:
    """Supports that may do as well, from the simplest on: neighbours merged, and digits dropped."""
    k, domain, points = search.domain.k, search.domain, design.points
    if spread:
        ties = tied_peaks(search, design)
        design = design._replace(
            points=(points := np.vstack([points, ties])),
            solution=design.solution._replace(
                weights=np.r_[design.solution.weights, np.full(len(ties), 1e-30)]
            ),
        )
    if not k or len(points) > MOST_MERGED:
        yield from [distinct(points)] * spread
        return
    scale = np.minimum(30 * (np.minimum(points[:, :k], 1 - points[:, :k]) + 1e-9), 1)
    distances = apart(points[:, k:], points[:, k:], 0) if points.shape[1] > k else 0.0
    for u, size in zip(points.T, scale.T, strict=False):
        distances = np.maximum(distances, np.abs(u[:, None] - u) / np.maximum.outer(size, size))
    sizes = set()
    for radius in (3e-2, 1e-3, 3e-5, 1e-6, 0):
        groups = linked(distances <= radius)
        if groups.max() in sizes:
            continue
        sizes.add(groups.max())
        means = means_of(points, design.solution.weights, groups, k)
        means = np.where(
            domain.allows(means)[:, None], means, points[np.unique(groups, return_index=True)[1]]
        )
        is_heavy = np.bincount(groups, design.solution.weights) > _LIGHT
        for kept in [means] if spread or is_heavy.all() else [means[is_heavy], means]:
            yield rounded(domain, kept, 7, 2e-6)
            yield kept


def tied_peaks(search: Search, design: Design) -> Array:
    """Those that reach the level, with weight or without."""
    duals = design.solution.certificate
    centres = search.fresh_peaks(search.sample.prices(duals, search.threads), again=True)
    for _ in range(30 if search.domain.k > 1 else 8):
        batch, owners = search.around(centres, design.points[:0])
        g = batch.prices(duals, search.threads)
        centres, gains = search.climbed(centres, batch, owners, g)
    return np.asarray(centres.points[g[: len(gains)] + gains > design.level * (1 - 1e-8)])


def reduced(search: Search, batch: Batch, weights: Array) -> Array:
    """The same information from fewer or rounder points, where the optimum is not unique."""
    if len(weights) > _MOST_REDUCED:
        return batch.points
    return _at_the_ends(search, batch.take(_independent(batch.tables, weights)))


def _independent(tables: tuple[Table, ...], weights: Array) -> Indices:
    """Caratheodory's (1911) reduction, as a basic solution of non-negative least squares."""
    count, gram = len(weights), np.ones((len(weights),) * 2)
    for table in tables:
        size = len(table.rows) // count
        rows = table.rows * np.sqrt(weights).repeat(size)[:, None]
        basis = orth(rows / np.abs(rows).max(axis=0).clip(1e-300), _FLAT)
        products = np.square(basis @ basis.T).reshape(count, size, count, size).sum(axis=(1, 3))
        gram += products / np.outer(weights, weights)
    lengths = np.sqrt(gram.diagonal())
    values, vectors = np.linalg.eigh(gram / np.outer(lengths, lengths))
    if values[0] > _FLAT:
        return np.arange(count)
    from scipy.optimize import nnls

    A = vectors[:, values > _FLAT].T
    return np.flatnonzero(nnls(A, A @ (weights * lengths))[0] > _FLAT)


def _at_the_ends(search: Search, batch: Batch) -> Array:
    """A factor that makes no difference at a point goes to the nearer end of its range."""
    points, free = batch.points.copy(), search.domain.free
    places, axes = np.nonzero(points[:, free] % 1)
    tried, moved = points[places], (np.arange(len(places)), free[axes])
    tried[moved] = tried[moved].round()
    usable = np.flatnonzero(search.domain.allows(tried))
    if not len(usable):
        return points
    same = np.ones(len(usable), bool)
    for old, new in zip(batch.tables, search.batch(tried[usable]).tables, strict=True):
        change = np.abs(new.rows - old.take(places[usable]).rows)
        same &= (change <= _FLAT * np.abs(old.rows).max(axis=0)).reshape(len(same), -1).all(axis=1)
    points[places[usable[same]], free[axes[usable[same]]]] = tried[moved][usable[same]]
    return distinct(points) if search.domain.allows(points).all() else batch.points
