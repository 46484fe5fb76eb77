"""The search on a region, or on a grid too large to list."""

from __future__ import annotations

from math import inf

import numpy as np

from .._base.checks import Array
from .._drivers.objectives import Tables
from .._input.constraints import as_constraints
from .._input.unlisted import tables_at
from .._regions.cells import grid_of
from .._regions.domain import Domain, Limit
from .._regions.points import distinct, neighbours, rounded, sample
from .._regions.search import apart
from .coordinates import by_coordinates, is_curved
from .listed import NEAR, Found, better, exchanged, first_plan
from .polish import polished
from .quality import Quality, Yardstick
from .task import Task

_MOST_ROUNDS, _FIRST_STEP = 14, 0.05


class _Search:
    def __init__(self, task: Task, yardstick: Yardstick) -> None:
        self.task, self.yardstick = task, yardstick
        self.models = [table.model for table in task.objective.problem.tables]
        self.domain: Domain = self.models[0].space._domain
        self.used = np.empty((0, self.domain.k + len(self.domain.sizes)))
        if (
            not task.replicates
            and task.made is not None
            and set(self.domain.names) <= set(task.made)
        ):
            self.used = self.domain.locate(task.made)

    def tables(self, points: Array) -> Tables:
        return tables_at(self.models, self.domain.frame(points))

    def judged(self, points: Array) -> Found:
        def largest(Z: Array) -> float:
            return self.yardstick.explorer.search.highest([Z], points)[0]

        every = np.vstack([self.used, points])
        if not self.task.replicates and len(distinct(every)) < len(distinct(self.used)) + len(
            points
        ):
            return Found(Quality(-inf), points)
        return Found(self.yardstick.quality(self.tables(points), None, largest), points)

    def is_best(self, found: Found) -> bool:
        return not self.task.minimax and found.quality.score >= self.yardstick.target - 1e-9

    def among(self, pool: Array, start: Array | None, share: float) -> Found:
        """Point exchange, from these runs or else from the approximate optimum."""
        task, best = self.task, self.yardstick
        own = best.approximate() if start is None else None
        first = self.domain.points_of(own._settings) if own else start
        assert first is not None
        pool, places = np.unique(np.vstack([first, self.used, pool]), axis=0, return_inverse=True)
        caps, places = np.full(len(pool), 1 / task.size), places.ravel()
        caps[places[len(first) :][: len(self.used)]] = 0
        limits = None if task.replicates else as_constraints((0, caps), (), len(pool))
        plan = places[: len(first)]
        if own:
            plan = first_plan(
                np.bincount(plan, own.support_weights, len(pool)).astype(float), task, limits
            )
        exact = task.exact(plan[:, None].copy(), [len(pool)], share, best.target)
        settings = self.domain.frame(pool, margin=0) if task.hard else None
        found, _ = exchanged(task, self.tables(pool), limits, exact, settings, min(share, 0.7))
        return Found(Quality(-inf), start) if found is None else self.judged(pool[found])

    def descended(self, found: Found) -> Found:
        """By exchanges with the runs' neighbours, ever nearer."""
        step, watched = _FIRST_STEP, spread_over(self.domain, NEAR * self.task.minimax)
        for _ in range(_MOST_ROUNDS if found.plan is not None else 0):
            centres = distinct(found.plan)
            steps, drifts = np.full(len(centres), step), np.zeros((len(centres), self.domain.k))
            pool = neighbours(self.domain, centres, steps, drifts, NEAR // 2, centres)[0]
            trial = self.among(np.vstack([pool, watched]), found.plan, 0.02)
            gain, found = trial.quality.score - found.quality.score, better(found, trial)
            step /= 1.5 if gain > step**2 else 4
            if self.task.seconds < 0 or step < 1e-5 or not (self.domain.k or gain > 1e-12):
                break
        return found


def on_region(task: Task, yardstick: Yardstick) -> Found:
    """Coordinate exchange, point exchange on a pool, and then the settings between those."""
    explorer = _Search(task, yardstick)
    domain, terms = explorer.domain, explorer.models[0].linear_terms
    alone = yardstick.is_deferred or (terms is not None and not is_curved(domain, terms))
    start = by_coordinates(task, 1.0 if alone and not task.minimax else 0.3, yardstick.target)
    found = explorer.judged(start.points) if start else Found(Quality(-inf), None)
    is_final = bool(start and start.is_final and found.quality.own)
    if not (explorer.is_best(found) or (is_final and alone)):
        pool = _crossed(domain, task) if task.hard else spread_over(domain, NEAR)
        seed = found.plan if yardstick.is_deferred or task.hard else None
        found = better(found, explorer.among(pool, seed, 0.3 if start or domain.k else 0.7))
    if explorer.is_best(found) or found.quality.own is None or (is_final and not domain.k):
        return found
    points = polished(task, yardstick, found.plan, spread_over(domain, NEAR)) if domain.k else None
    if points is not None:
        found = better(found, explorer.judged(points))
    if points is None or (domain.sizes and not is_final):
        found = explorer.descended(found)
    if not domain.k or (task.hard and len(domain.tied)):
        return found
    merged = found.plan if task.hard else _merged(domain, found.plan)
    tidy = map(explorer.judged, (rounded(domain, merged, 5, 1e-4), merged))
    return next((x for x in tidy if x.quality.score > found.quality.score - 1e-8), found)


def _merged(domain: Domain, points: Array) -> Array:
    """Replicates that the polish has left a little apart."""
    return (
        points
        if len(points) > 3_000
        else points[(apart(points, points, domain.k) < 3e-4).argmax(axis=1)]
    )


def spread_over(domain: Domain, count: int) -> Array:
    """About so many points: a grid if one fits, and where that would miss the edges, a sample."""
    size = ((count + count // 3) / domain.count) ** (1 / max(domain.k, 1))
    if (
        not count
        or size < (3 if domain.k else 1)
        or domain.k == 1
        or any(x.equal for x in domain.limits)
    ):
        return sample(domain, count) if count else np.empty((0, domain.k + len(domain.sizes)))
    axes = [np.linspace(0, 1, min(2 ** int(np.log2(max(size - 1, 1))), 32) + 1)] * domain.k
    points = grid_of([*axes, *(np.arange(size, dtype=float) for size in domain.sizes)])
    points = points[domain.within_limits(points)]
    points = points[domain.allows(points)]
    return (
        np.vstack([points, sample(domain, count // 2)])
        if domain.limits or domain.conditions
        else points
    )


def _crossed(domain: Domain, task: Task) -> Array:
    """Some settings of the hard factors, each with the same settings of the others."""
    hard = sorted({domain.axes[str(name)] for name in task.hard})
    base, rng = spread_over(domain, NEAR), np.random.default_rng(0)
    plots, tied = distinct(base[:, hard]), np.isin(domain.tied, hard)
    if len(plots) * 20 <= len(base) or (
        tied.any() and not tied.all() and any(x.equal for x in domain.limits)
    ):
        return base if len(plots) * 20 <= len(base) else _snapped(domain, base, hard)
    ends = np.abs(plots - 0.5).round(9) % 0.5 == 0
    plots = plots[np.argsort(rng.random(len(plots)) - ends.all(axis=1))[:40]]
    points = base[rng.permutation(len(base))[: 2 * NEAR // len(plots)]].repeat(len(plots), axis=0)
    points[:, hard] = np.resize(plots, (len(points), len(hard)))
    points = points[domain.within_limits(points)]
    return np.asarray(points[domain.allows(points)])


def _snapped(domain: Domain, base: Array, hard: list[int]) -> Array:
    """For hard components of a mixture: the others fill what a few settings of those leave."""
    found = []
    for plot in base[:: len(base) // 30 + 1]:
        fixed = domain.frame(plot[None]).iloc[0]
        names = [name for name in domain.intervals if domain.axes[str(name)] in hard]
        limits = (*domain.limits, *(Limit({name: 1.0}, float(fixed[name]), True) for name in names))
        points = sample(
            Domain(domain.names, domain.intervals, domain.tables, limits, domain.conditions), 100
        )
        points[:, hard] = plot[hard]
        found.append(points)
    return np.vstack(found)
