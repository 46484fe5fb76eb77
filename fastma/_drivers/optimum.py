"""The optimum of any objective, on listed candidates or on a region."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np

from .._core.python.door import Settings, Solution
from .._input.goals import Goals, problems_of
from .._input.problem import Problem, as_problem
from .._output.result import Result, matrices_of, result_of, wrap
from .objectives import Reference, Several, Single

# No goal's own optimum is cut shorter by a time limit, since every efficiency rests on it.
_LEAST_SECONDS = 0.2


def objective_of(
    candidates: object,
    criterion: object,
    settings: Settings,
    prior: object = None,
    bounds: object = None,
    constraints: object = (),
) -> Single:
    """For several goals, this solves for each alone."""
    if not isinstance(candidates, Goals):
        return Single(as_problem(candidates, criterion, prior, bounds, constraints))
    return several_of(
        candidates, problems_of(candidates, criterion, prior, bounds, constraints), settings
    )


def several_of(goals: Goals, parts: list[Problem], settings: Settings) -> Several:
    seconds = max(settings.time_limit / (2 * len(parts)), _LEAST_SECONDS)

    def reference(problem: Problem, tol: float, prove: bool) -> Reference:
        own = Settings("auto", settings.threads, tol, -1, seconds)
        if not problem.tables[0].is_unlisted:
            found = Single(problem).solved(problem.tables, own)
            return Reference(found.log_mean, found.bound, True)
        from .regions import on_region

        searched = on_region(Single(problem), own._replace(tol=max(tol, 1e-8)), prove=prove)
        return Reference(searched.solution.log_mean, searched.solution.bound, searched.proven)

    return Several(goals, parts, reference, settings.tol or inf)


def optimum(
    objective: Single, settings: Settings, start: Any = None, explorer: Any = None
) -> tuple[Solution, Result]:
    """`start` and `explorer` are for a region."""
    problem, proven = objective.problem, objective.proven
    tables, first = problem.tables, problem.tables[0]
    if first.is_unlisted:
        from .regions import on_region

        found, points, proven, tables = on_region(objective, settings, start, True, explorer)
        n, frame = len(points), first.settings._domain.frame(points, margin=0)
    else:
        found, n = objective.solved(tables, settings), problem.n
        if not isinstance(objective, Several):
            return found, result_of(found, problem, None, settings.spread)
        found = found._replace(bound=found.bound * objective.certainty)
        if found.status == "optimal" and found.bound < 1 - settings.tol:
            found = found._replace(status="time_limit" if settings.time_limit < inf else "rounding")
        frame = next((t for t in tables if t.settings is not None), first).settings_of(
            found.support
        )
    if isinstance(objective, Several):
        found = objective.with_every_goal(tables, found)
        stacks: list[list[Any]] = [found.moment, found.information, found.certificate]
        lists = map(objective.split, stacks)
        matrices = list(map(list, zip(*map(matrices_of, *lists, objective.parts), strict=True)))
        result = wrap(found, matrices, n, frame, settings.spread)
        result.efficiencies, result.multipliers = np.exp(found.log_means), found.shares
    else:
        own = matrices_of(found.moment, found.information, found.certificate, problem)
        result = wrap(found, own, n, frame, settings.spread)
    result.proven, result._on_region = proven, first.is_unlisted
    return found, result
