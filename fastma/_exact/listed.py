"""The search among listed candidates."""

from __future__ import annotations

from math import inf
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array, Indices
from .._core.python.door import Exact
from .._drivers.evaluate import prices
from .._drivers.objectives import Tables
from .._drivers.rounding import round_design
from .._input.constraints import Constraints
from .._output.result import dense_weights
from .coordinates import by_coordinates, is_curved
from .counts import are_met, feasible_counts, whole_bounds
from .quality import Quality, Yardstick
from .task import Task

# Point exchange keeps to so many candidates, and its descents to so many.
NEAR, _FAR = 2_500, 50_000
# On a grid with more settings, coordinate exchange has a turn too.
_FEW_SETTINGS = 200
_MOST_PAIRS = 5_000_000


class Found(NamedTuple):
    quality: Quality
    plan: Any  # each run's candidate, or on a region its point
    ceiling: float = inf  # on the score of every exact design


def better(*found: Found) -> Found:
    return max(found, key=lambda each: each.quality.score)


def on_list(task: Task, yardstick: Yardstick) -> Found:
    problem, best = task.objective.problem, yardstick.best
    tables, limits, found, share = (
        problem.tables,
        problem.constraints,
        Found(Quality(-inf), None),
        1.0,
    )
    if (problem.n > _FEW_SETTINGS or task.hard) and not (task.prove or task.has_idle):
        found, share = _by_coordinates(task, yardstick)
    if share == 0 or (not task.minimax and found.quality.score >= yardstick.target - 1e-9):
        return found
    if found.plan is not None and (task.hard or yardstick.is_deferred):
        plan = support = found.plan
    else:
        support = yardstick.approximate().support
        weights = dense_weights(problem.n, support, yardstick.approximate().support_weights)
        plan = first_plan(weights, task, limits)
    near, far = _pools(prices(problem, best.certificate), support, task.size)
    exact = task.exact(plan[:, None].copy(), [problem.n], share, yardstick.target)
    exact = exact._replace(near=near, far=far[: 0 if task.minimax else None], prove=task.prove)
    settings = tables[0].settings_of(np.arange(problem.n)) if task.hard else None
    plan, ceiling = exchanged(task, tables, limits, exact, settings)
    return (
        found
        if plan is None
        else better(Found(quality_of(yardstick, tables, plan), plan, ceiling), found)
    )


def quality_of(yardstick: Yardstick, tables: Tables, plan: Indices) -> Quality:
    some, counts = (plan, None) if yardstick.task.blocks else np.unique(plan, return_counts=True)
    return yardstick.quality(
        tuple(table.take(some) for table in tables),
        None if counts is None else counts.astype(float),
    )


def _by_coordinates(task: Task, yardstick: Yardstick) -> tuple[Found, float]:
    """With the share of the effort that is left for point exchange, which wins on curved models."""
    problem = task.objective.problem
    first, terms = problem.tables[0], getattr(problem.tables[0].model, "linear_terms", None)
    if terms is None or (problem.constraints is not None and len(problem.constraints.least)):
        return Found(Quality(-inf), None), 1.0
    domain = first.settings._domain
    alone = (bool(task.hard) and problem.n > NEAR) or not is_curved(domain, terms)
    alone = alone and problem.constraints is None
    if len(domain.sizes) < 2 or not (
        found := by_coordinates(task, 1.0 if alone else 0.5, yardstick.target)
    ):
        return Found(Quality(-inf), None), 1.0
    plan = np.ravel_multi_index(tuple(found.points.T.astype(np.intp)), domain.sizes)
    if not are_met(problem.constraints, np.bincount(plan, minlength=problem.n)):
        return Found(Quality(-inf), None), 1.0
    quality = quality_of(yardstick, problem.tables, plan)
    return Found(quality, plan), 0.5 if not (alone and found.is_final and quality.own) else 0.1 * (
        problem.n <= NEAR
    )


def exchanged(
    task: Task,
    tables: Tables,
    limits: Constraints | None,
    exact: Exact,
    settings: Any,
    share: float = 1.0,
) -> tuple[Indices | None, float]:
    """The plan that point exchange finds, and any ceiling. A split plot needs the settings."""
    if task.hard:
        exact = _in_plots(exact, task, settings)
    if (found := task.search_listed(tables, limits, exact, share)) is None:
        return None, inf
    plan = exact.plan[:, 0] if exact.candidates is None else exact.candidates[tuple(exact.plan.T)]
    return plan, found.ceiling


def _codes(settings: Any) -> Indices:
    codes = np.zeros(len(settings), np.intp)
    for _, column in settings.items():
        own = column.factorize(use_na_sentinel=False)[0]
        codes = np.unique(codes * (own.max() + 1) + own, return_inverse=True)[1]
    return codes


def _in_plots(exact: Exact, task: Task, settings: Any) -> Exact:
    """An axis for the hard factors, and one for the rest. A missing pair stands for another."""
    assert task.blocks is not None
    hard, easy = _codes(settings[task.hard]), _codes(settings.drop(columns=task.hard))
    order, sizes = np.lexsort((easy, hard)), np.bincount(hard)
    starts = sizes.cumsum() - sizes
    ranks = np.argsort(order) - starts[hard]
    if len(sizes) * (easy.max() + 1) > _MOST_PAIRS or len(np.unique(hard + 1j * easy)) < len(hard):
        easy = ranks
    table = order[starts[:, None] + np.arange(easy.max() + 1) % sizes[:, None]]
    table[hard, easy], plan = np.arange(len(hard)), exact.plan[:, 0]
    if len(set(zip(task.blocks.labels, hard[plan], strict=True))) > len(task.blocks.sizes):
        plan = plan[np.argsort(hard[plan], kind="stable")]
    middles = (task.blocks.starts[:-1] + task.blocks.sizes // 2)[task.blocks.labels]
    return exact._replace(
        plan=np.column_stack([hard[plan[middles]], easy[plan]]),
        sizes=np.array(table.shape, np.intp),
        hard=1, candidates=table, pairs=np.column_stack([hard, easy]), near=order[:0],
        far=order[:0],
    )  # fmt: skip


def first_plan(weights: Array, task: Task, limits: Constraints | None) -> Indices:
    """Round the weights."""
    runs, wanted = task.size, weights * task.size
    if limits is None and runs >= np.count_nonzero(weights):
        counts = round_design(weights, runs)
    else:
        lower, upper = (0, runs) if limits is None else whole_bounds(limits, runs)
        counts = np.floor(wanted + 1e-9).clip(lower, upper).astype(np.intp)
        lacks = np.where(counts < upper, counts - wanted, 2)
        counts[np.argsort(lacks, kind="stable")[: max(runs - counts.sum(), 0)]] += 1
    if limits is not None and not (counts.sum() == runs and are_met(limits, counts)):
        counts = feasible_counts(limits, wanted, runs, task.seconds)
    plan = np.arange(len(counts)).repeat(counts)
    return plan if task.blocks is None else np.random.default_rng(0).permutation(plan)


def _pools(g: Array, support: Indices, runs: int) -> tuple[Indices, Indices]:
    """Each has the optimum's support, the best by its sensitivities, and a sample of the rest."""

    def pool(size: int) -> Indices:
        if len(g) <= size:
            return np.arange(len(g))
        top = np.argpartition(g, -size // 2)[-size // 2 :]
        sample = np.random.default_rng(0).integers(len(g), size=size // 2)
        return np.unique(np.concatenate([support, top, sample]))

    near = pool(NEAR + 2 * min(runs, len(support)))
    return near, pool(_FAR + len(near)) if len(near) < len(g) else near[:0]
