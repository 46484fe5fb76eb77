"""A singular design estimates its subsystem only at just the right points, so find those."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.checks import Array
from .search import Batch, Search

_STEP, _LONGEST, _ROUNDS, _MOST_MOVED = 1e-6, 1e-3, 4, 40


def spanning(search: Search, points: Array, subsystems: Sequence[Array | None]) -> Array:
    """Gauss and Newton's method on the part of each K that the points' rows do not span."""
    domain, given = search.domain, [K for K in subsystems if K is not None]
    run, axis = np.nonzero(np.abs(points[:, domain.free] - 0.5) < 0.5 - _LONGEST)
    if len(given) < len(subsystems) or len(points) >= search.d or not 0 < len(run) <= _MOST_MOVED:
        return points
    moved, places = points.copy(), np.arange(len(points))
    for _ in range(_ROUNDS):
        tries = np.repeat(moved[None], len(run) + 1, axis=0)
        tries[np.arange(len(run)) + 1, run, domain.free[axis]] += _STEP
        if not domain.allows(every := tries.reshape(-1, points.shape[1])).all():
            return points
        batch = search.batch(every)
        parts = (batch.take(places + j * len(points)) for j in range(len(tries)))
        misses = np.array([_outside_span(search, part, given) for part in parts])
        if np.abs(misses[0]).max() < 1e-11:
            break
        slopes = (misses[1:] - misses[0]).T / _STEP
        moved[run, domain.free[axis]] -= np.linalg.lstsq(slopes, misses[0], rcond=1e-3)[0]
        if np.abs(moved - points).max() > _LONGEST:
            return points
    return moved if domain.allows(moved).all() else points


def _outside_span(search: Search, batch: Batch, subsystems: list[Array]) -> Array:
    misses = []
    for table, sample, K in zip(batch.tables, search.sample.tables, subsystems, strict=True):
        units = np.abs(sample.rows[::16]).max(axis=0).clip(1e-300)[:, None]
        columns, wanted = table.rows.T / units, K / units / np.linalg.norm(K / units, axis=0)
        misses.append(wanted - columns @ np.linalg.lstsq(columns, wanted, rcond=1e-9)[0])
    return np.concatenate(misses, axis=None)
