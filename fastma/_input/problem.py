"""A whole problem, checked and in the form that the core reads."""

from __future__ import annotations

from math import inf
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array, Indices, as_floats, require_finite
from .._base.labels import in_one_order, matrices_by_name, order_by_name
from .._base.matrices import factor, rounding_level, rounding_levels
from .._core.python.door import Means
from .._core.python.factor import factor_one
from .candidates import as_table
from .constraints import Constraints, as_constraints
from .criteria import Goal, as_goal
from .scenarios import Scenarios
from .table import Table


class Problem(NamedTuple):
    tables: tuple[Table, ...]  # one for each term, which is a scenario or a goal
    goal: Goal  # the first term's
    priors: list[Any] | None = None  # F with F'F the prior, or None, for each term
    constraints: Constraints | None = None
    means: Means | None = None  # that join the terms; None for plain candidates
    numbers: Indices | None = None  # of the scenarios, in the caller's list
    goals: tuple[Goal, ...] = ()  # each term's, if there are means

    @property
    def n(self) -> int:
        return self.tables[0].n

    def with_priors(self, roots: list[Any]) -> Problem:
        """With the information of these rows, or None, added to each term's."""
        pairs = zip(self.priors or [None] * len(roots), roots, strict=True)
        priors = [b if a is None else a if b is None else np.vstack([a, b]) for a, b in pairs]
        return self._replace(priors=priors if any(F is not None for F in priors) else None)


def as_problem(
    candidates: object,
    criterion: object,
    prior: object = None,
    bounds: object = None,
    constraints: object = (),
) -> Problem:
    scenarios = candidates if isinstance(candidates, Scenarios) else None
    tables = (as_table(candidates),) if scenarios is None else scenarios._tables
    return problem_of(
        tables, scenarios, criterion, prior, limits_of(tables[0], bounds, constraints)
    )


def limits_of(table: Table, bounds: object, constraints: object) -> Constraints | None:
    if table.is_unlisted and (bounds is not None or constraints not in ((), [], None)):
        raise ValueError(
            "bounds and constraints go by the candidates' positions, which a region lacks; limit "
            "the settings with .where(), or use a grid"
        )
    return as_constraints(bounds, constraints, table.n)


def problem_of(
    tables: tuple[Table, ...],
    scenarios: Scenarios | None,
    criterion: object,
    prior: object,
    limits: Constraints | None,
) -> Problem:
    goal = as_goal(criterion, tables[0])
    priors = None if prior is None else _as_priors(prior, tables[0], scenarios)
    if goal.name == "G" and (priors or limits or scenarios):
        given = "a prior" if priors else "bounds or constraints" if limits else "Scenarios"
        raise ValueError(
            f"criterion 'G' does not take {given}: it is solved as D, and the two then differ; "
            "use 'D' or 'I'"
        )
    if scenarios is None:
        return Problem(tables, goal, priors, limits)
    alike = (
        getattr(criterion, "_function", None) is None and getattr(criterion, "_over", None) is None
    )
    alike = alike and not tables[0].is_unlisted
    goals = (goal, *(goal if alike else as_goal(criterion, table) for table in tables[1:]))
    return Problem(
        tables, goal, priors, limits, _mean_value(goal, scenarios), scenarios._numbers, goals
    )


def _mean_value(goal: Goal, scenarios: Scenarios) -> Means:
    """The mean of the values is a power mean of Kiefer's means. For E, it is their plain mean."""
    count = len(scenarios._tables)
    orders = np.full(count + 1, -1.0 if goal.p == inf else goal.p)
    weights = np.append(scenarios._probabilities, 1)
    return Means(np.full(count + 1, count, np.intp), weights, np.zeros(count + 1), orders)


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
