"""What a picture of a design shows: some settings, with a sensitivity and an amount for each."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._drivers.evaluate import prices
from .._exact.design import ExactDesign
from .._input.candidates import source_of
from .._input.goals import Goals
from .._input.problem import Problem, as_problem
from .._input.table import Table
from .._input.unlisted import tables_at
from .._output.result import Result
from .._regions.cells import grid_of
from .._regions.domain import Domain
from .._regions.points import sample

_MOST_SETTINGS, _SAMPLE = 60_000, 8_000


class Scene(NamedTuple):
    table: Table  # with the settings
    g: Array
    amounts: Any  # weights, or runs
    backdrop: int  # so many come first, and cover the space. Any others are the design's own.
    is_solid: bool = False  # the space has all the settings between those


def tables_of(candidates: object) -> tuple[Table, ...]:
    if isinstance(candidates, Goals):
        return tuple(table for goal in candidates._goals for table in goal.tables)
    if (model := getattr(source_of(candidates), "model", None)) is not None:
        return (model.stand_in(),)
    return as_problem(candidates, "D").tables


def scene_of(result: Result | ExactDesign, candidates: object) -> Scene:
    tables, exact = tables_of(candidates), isinstance(result, ExactDesign)
    best = result.approximate if isinstance(result, ExactDesign) else result
    if not (first := tables[0]).is_unlisted:
        amounts = result.counts if isinstance(result, ExactDesign) else result.weights
        if len(amounts) != first.n:
            raise ValueError(f"result has {len(amounts):,} candidates, but candidates {first.n:,}")
        return Scene(first, _sensitivity(tables, best, best.weights), amounts, first.n)
    import pandas as pd

    domain, own = first.settings._domain, result.to_frame().iloc[:, -1].to_numpy()
    if result._settings is None or set(result._settings.columns) != set(domain.names):
        raise ValueError(f"result must come from these candidates, with the factors {domain.names}")
    parts = [domain.frame(_backdrop(domain)), best._settings, *[result._settings] * exact]
    settings, start = pd.concat(parts, ignore_index=True), len(parts[0])
    tables = tables_at([table.model for table in tables], settings)
    weights, amounts = np.zeros(len(settings)), np.zeros(len(settings), own.dtype)
    weights[start:][: len(best.support)], amounts[-len(own) :] = best.support_weights, own
    table = tables[0]._replace(settings=settings, model=first.model)
    solid = domain.k > 0 and not domain.conditions
    return Scene(table, _sensitivity(tables, best, weights), amounts, start, solid)


def _sensitivity(tables: tuple[Table, ...], best: Result, weights: Array) -> Array:
    stacks = best.certificate if isinstance(best.certificate, list) else [best.certificate]
    duals = [Z.T for stack in stacks for Z in stack.reshape(-1, *stack.shape[-2:])]
    if [Z.shape[1] for Z in duals] != [table.d for table in tables]:
        raise ValueError(
            "result has other parameters than candidates; give those that it came from"
        )
    g = prices(Problem(tables, as_problem(tables[0], "D").goal), duals)
    return np.asarray(g / (g @ weights or 1))


def _backdrop(domain: Domain) -> Array:
    """A grid, if the region has room for one that is fine enough."""
    count = int(min((_MOST_SETTINGS / domain.count) ** (1 / max(domain.k, 1)), 101)) // 2 * 2 + 1
    if count < 3 or domain.count > _MOST_SETTINGS or any(limit.equal for limit in domain.limits):
        return sample(domain, _SAMPLE)
    axes = [np.linspace(0, 1, 1_001 if domain.k == 1 else count)] * domain.k
    points = grid_of([*axes, *map(np.arange, domain.sizes)])
    points = points[domain.within_limits(points)]
    points = points[domain.allows(points)]
    return points if len(points) > 20 else sample(domain, _SAMPLE)
