"""Moves the runs' continuous settings together, along the gradient.

Factors that limits tie are blends of their polytope's corners, so every setting tried is allowed.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import inf
from typing import Any

import numpy as np

from .._base.checks import Array
from .._drivers.objectives import Several
from .._input.table import Table, table_of
from .._input.unlisted import tables_at
from .._regions.domain import Domain, snapped
from .._regions.expansion import expansion_of
from .quality import Yardstick
from .task import Task

_STEP, _MOST_VARIABLES = 1e-6, 5_000
# The work for restarts, where the rows are cheap: so many evaluations of a small problem.
_EVALUATIONS, _MINIMAX_EVALUATIONS = 1_200, 3_500
# G is smoothed to a power mean of the variances, of these orders in turn.
_ORDERS = (8, 40, 300, 3_000)

# From each table's rows to a logarithm of the criterion, and its derivatives in them.
Score = Callable[[list[Array]], tuple[float, list[Array]] | None]


class _Chart:
    """The runs as a function of variables that have only bounds."""

    def __init__(self, domain: Domain, task: Task, points: Array) -> None:
        from scipy.optimize import nnls

        self.domain, self.points, self.blends = domain, points, []
        hard = np.isin(domain.free, [domain.axes[str(name)] for name in task.hard])
        owners = np.arange(len(points))[:, None]
        owners = np.where(
            hard, task.blocks.starts[task.blocks.labels, None] if task.blocks else 0, owners
        )
        _, first, self.places = np.unique(owners * len(hard) + np.arange(len(hard)), True, True)
        self.places, parts = (
            self.places.reshape(owners.shape),
            [points[:, domain.free].ravel()[first]],
        )
        if not np.isin(domain.tied, [domain.axes[str(name)] for name in task.hard]).any():
            for polytope, runs in domain.polytopes(points):
                corners, start = polytope.vertices, sum(map(len, parts))
                system = np.vstack([corners.T, np.ones(len(corners))])
                parts += [nnls(system, np.append(points[i, domain.tied], 1))[0] for i in runs]
                self.blends.append((runs, corners, slice(start, sum(map(len, parts)))))
        self.start = np.concatenate(parts).clip(0, 1)

    def at(self, x: Array) -> Array:
        points = self.points.copy()
        points[:, self.domain.free] = x[self.places]
        for runs, corners, own in self.blends:
            shares = x[own].reshape(len(runs), -1) + 1e-30
            points[np.ix_(runs, self.domain.tied)] = snapped(
                shares @ corners / shares.sum(axis=1)[:, None], 1e-12
            )
        return points

    def tries(self, x: Array) -> tuple[Array, Array]:
        """The runs, then each moved along each free axis and towards each corner, and the steps."""
        points, free = self.at(x), self.domain.free
        count = len(free) + max((len(corners) for _, corners, _ in self.blends), default=0)
        tries, steps = (
            np.repeat(points[None], count + 1, axis=0),
            np.full((count, len(points)), _STEP),
        )
        steps[: len(free)] = np.where(points[:, free] > 0.5, -_STEP, _STEP).T
        tries[np.arange(len(free)) + 1, :, free] += steps[: len(free)]
        for runs, corners, _ in self.blends:
            place = np.ix_(np.arange(len(corners)) + len(free) + 1, runs, self.domain.tied)
            tries[place] += _STEP * (corners[:, None] - tries[place])
        return tries.reshape(-1, points.shape[1]), steps

    def gradient(self, x: Array, slopes: Array) -> Array:
        count = len(self.domain.free)
        gradient = np.bincount(self.places.ravel(), slopes[:count].T.ravel(), len(x)).astype(float)
        for runs, corners, own in self.blends:
            totals = x[own].reshape(len(runs), -1).sum(axis=1) + 1e-12
            gradient[own] = (slopes[count : count + len(corners), runs] / totals).T.ravel()
        return gradient


def polished(task: Task, yardstick: Yardstick, points: Array, pool: Array) -> Array | None:
    """None where there is no gradient, or a condition may stop a step. `pool` covers the space."""
    models, objective = [table.model for table in task.objective.problem.tables], task.judged
    domain, goals = models[0].space._domain, [part.goal for part in objective.parts]
    if any(goal.p == inf or goal.custom for goal in goals) or (
        isinstance(objective, Several) and not objective.is_plain_mean
    ):
        return None
    if any(c.names is None or c.names & set(map(str, domain.intervals)) for c in domain.conditions):
        return None
    expansion = (
        expansion_of(domain, models[0].terms)
        if len(models) == 1 and models[0].linear_terms
        else None
    )

    def rows(points: Array) -> list[Array]:
        if expansion:
            return [expansion.rows(points)]
        return [_stacked(table) for table in tables_at(models, domain.frame(points))]

    if not 0 < len(_Chart(domain, task, points).start) <= _MOST_VARIABLES:
        return None
    scores: list[Score] = [partial(_score, task, yardstick)]
    if task.minimax:
        if (watched := rows(pool)[0]).ndim > 2:
            return None
        scores = [_Largest(task, watched, order) for order in _ORDERS]
    polisher = _Polisher(task, domain, rows, scores)
    size = (
        1
        + (len(points) * (domain.k + 1) + len(pool) * task.minimax / 2) * models[0].width ** 2 / 4e5
    )
    budget = (_MINIMAX_EVALUATIONS if task.minimax else _EVALUATIONS) / size if expansion else 0
    return polisher.best(points, pool, budget * task.effort)


def _stacked(table: Table) -> Array:
    return np.asarray(
        table.rows if table.starts is None else table.rows.reshape(table.n, -1, table.d)
    )


def _score(task: Task, yardstick: Yardstick, rows: list[Array]) -> tuple[float, list[Array]] | None:
    if (own := yardstick.assessed(tuple(map(table_of, rows)))) is None:
        return None
    return own.log_mean, [
        _pull(task, X, Z.T @ Z) for X, Z in zip(rows, own.certificate, strict=True)
    ]


def _pull(task: Task, X: Array, gradient: Array) -> Array:
    """The derivatives in the rows, from those in M."""
    X = task.blocks.decorrelated(task.blocks.decorrelated(X)) if task.blocks else X
    return np.asarray(X @ gradient * (2 / task.size))


class _Largest:
    def __init__(self, task: Task, watched: Array, order: float) -> None:
        self.task, self.order = task, order
        self.frame = np.linalg.pinv(np.linalg.qr(watched, mode="r"))
        self.watched, priors = watched @ self.frame, task.judged.problem.priors
        self.prior = priors[0] @ self.frame if priors else np.zeros((1, len(self.frame)))

    def __call__(self, rows: list[Array]) -> tuple[float, list[Array]] | None:
        X = (self.task.blocks.decorrelated(rows[0]) if self.task.blocks else rows[0]) @ self.frame
        try:
            W = np.linalg.inv(
                np.linalg.cholesky(X.T @ X / self.task.size + self.prior.T @ self.prior)
            )
        except np.linalg.LinAlgError:
            return None
        images = self.watched @ W.T
        top = (variances := np.einsum("ij,ij->i", images, images)).max()
        near = np.flatnonzero(variances > top * np.exp(-18 / self.order))
        shares = (variances[near] / top) ** self.order
        Z = images[near] * np.sqrt(shares / shares.sum() / variances[near])[:, None]
        W = W @ self.frame.T
        return -np.log(top) - np.log(shares.sum()) / self.order, [
            _pull(self.task, rows[0], W.T @ (Z.T @ Z) @ W)
        ]


class _Polisher:
    def __init__(
        self, task: Task, domain: Domain, rows: Callable[[Array], list[Array]], scores: list[Score]
    ) -> None:
        self.task, self.domain, self.rows, self.scores, self.calls = task, domain, rows, scores, 0

    def _loss(self, x: Array, chart: _Chart, score: Score) -> tuple[float, Array]:
        (tries, steps), self.calls = chart.tries(x), self.calls + 1
        stacks = [X.reshape(len(steps) + 1, -1, *X.shape[1:]) for X in self.rows(tries)]
        if (found := score([X[0] for X in stacks])) is None:
            return 1e3, 0 * x
        changes = (
            ((X[1:] - X[0]) * pull).reshape(*steps.shape, -1).sum(axis=2)
            for X, pull in zip(stacks, found[1], strict=True)
        )
        return -found[0], -chart.gradient(x, sum(changes) / steps)

    def _descend(self, points: Array, score: Score, steps: int, tol: float) -> tuple[float, Array]:
        from scipy.optimize import Bounds, minimize

        def check(*_: Any) -> None:
            if self.task.seconds < 0:
                raise StopIteration

        chart = _Chart(self.domain, self.task, points)
        options: Any = {"maxfun": steps, "maxiter": steps, "ftol": tol, "gtol": 1e-8, "maxcor": 20}
        found = minimize(
            self._loss,
            chart.start,
            (chart, score),
            "L-BFGS-B",
            True,
            bounds=Bounds(0, 1),
            options=options,
            callback=check,
        )  # type: ignore[call-overload]
        return found.fun, chart.at(found.x)

    def best(self, points: Array, pool: Array, budget: float) -> Array:
        """Restarts replace a few runs (Wales and Doye 1997). Only the best gets the last scores."""
        rng, early = np.random.default_rng(self.task.seed), self.scores[:2]
        least, best, start = inf, points, points
        easy = [
            j
            for j in range(points.shape[1])
            if j not in [self.domain.axes[str(x)] for x in self.task.hard]
        ]
        while least == inf or (self.calls < budget and self.task.seconds > 0.2):
            for score in early:
                loss, start = self._descend(start, score, 40, 1e-6)
            least, best = (loss, start) if loss < least else (least, best)
            start, runs = best.copy(), rng.integers(len(best), size=rng.integers(1, 4))
            start[runs[:, None], easy] = pool[rng.integers(len(pool), size=len(runs))][:, easy]
            allowed = self.domain.within_limits(start) & self.domain.allows(start)
            start = np.where(allowed[:, None], start, best)
        for score in self.scores[len(self.scores) > 1 :]:
            best = self._descend(best, score, 300 if budget else 60, 1e-13)[1]
        return best
