"""A whole problem, checked and in the form that the core reads."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from .._base.checks import Array, Indices, as_floats, require_finite
from .._base.labels import in_one_order, matrices_by_name, order_by_name
from .._base.matrices import factor, rounding_level, rounding_levels
from .._core.python.factor import factor_one
from .candidates import Table, as_table
from .constraints import Constraints, as_constraints
from .criteria import Goal, as_goal
from .scenarios import Scenarios


class Problem(NamedTuple):
    tables: tuple[Table, ...]  # one for each scenario
    goal: Goal
    priors: list[Array] | None = None  # F with F'F the prior, for each scenario
    constraints: Constraints | None = None
    probabilities: Array | None = None  # None for plain candidates
    numbers: Indices | None = None  # of the scenarios, in the caller's list

    @property
    def n(self) -> int:
        return self.tables[0].n


def as_problem(
    candidates: object,
    criterion: object,
    prior: object = None,
    bounds: object = None,
    constraints: object = (),
) -> Problem:
    scenarios = candidates if isinstance(candidates, Scenarios) else None
    tables = (as_table(candidates),) if scenarios is None else scenarios._tables
    goal = as_goal(criterion, tables[0])
    priors = None if prior is None else _as_priors(prior, tables[0], scenarios)
    limits = as_constraints(bounds, constraints, tables[0].n)
    if goal.name == "G" and (priors or limits):
        raise ValueError(
            f"criterion 'G' does not take {'a prior' if priors else 'bounds or constraints'}: "
            "it is solved as D, and the two then differ; use 'D' or 'I'"
        )
    if scenarios is None:
        return Problem(tables, goal, priors, limits)
    if goal.name in ("G", "custom") or goal.p == inf:
        raise ValueError(f"Scenarios are for D, A, the p-th mean, c and I, not for {criterion!r}")
    return Problem(tables, goal, priors, limits, scenarios._probabilities, scenarios._numbers)


def _as_priors(prior: object, table: Table, scenarios: Scenarios | None) -> list[Array] | None:
    """None for a prior that is zero."""
    matrices, d = as_floats(prior, "prior"), table.d
    shapes = [(d, d)] if scenarios is None else [(d, d), (scenarios._count, d, d)]
    if matrices.shape not in shapes:
        wanted = " or ".join(map(str, shapes))
        raise ValueError(f"prior must have shape {wanted}, not {matrices.shape}")
    if not (matrices.item(0) or matrices.any()):
        return None
    numbers = [0] if scenarios is None else scenarios._numbers
    if matrices.ndim == 2:
        matrix, labels = in_one_order(matrices, prior, "prior")
        if labels is not None:
            order = order_by_name(labels, table.names, "prior")
            matrix = matrix[order][:, order]
        return [_root(matrix, rounding_level(prior), "prior")] * len(numbers)
    matrices, _ = matrices_by_name(matrices, prior, "prior", table.names)
    levels = np.broadcast_to(rounding_levels(prior), len(matrices))
    return [_root(matrices[k], float(levels[k]), f"prior[{k}]") for k in numbers]


def _root(matrix: Array, tolerance: float, name: str) -> Array:
    if (root := factor_one(matrix, tolerance)) is not None:
        return root
    require_finite(matrix, name)
    return np.ascontiguousarray(factor(matrix[None], tolerance, name)[0])
