"""`evaluate`: how good is a given design?"""

from __future__ import annotations

from dataclasses import dataclass
from math import exp, inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._candidates import Candidates
from ._checks import Array, as_design
from ._config import default_threads
from ._core.algebra import quadratic_forms
from ._core.bridge import execute
from ._criteria import Criterion
from ._problem import Problem, as_problem
from ._refusals import check_accepted
from ._scenarios import Scenarios
from ._stored import Stored

# Of an optimum against which other designs are judged.
REFERENCE_TOL = 1e-9


@dataclass(frozen=True, eq=False)
class Evaluation(Stored):
    """The quality of a design.

    Attributes
    ----------
    value : float
        The criterion, or minus infinity if the design cannot estimate what it asks for.
    efficiency_bound : float
        A proven lower bound on the efficiency, over all the candidates.
    sensitivity : array of shape (n,)
        The gradient in each weight, scaled so that an optimum's largest is 1. It is infinite
        where the value is.
    """

    value: float
    efficiency_bound: float
    sensitivity: Array


def evaluate(
    candidates: ArrayLike | Candidates | Scenarios,
    weights: ArrayLike,
    criterion: str | Criterion = "D",
    *,
    prior: ArrayLike | None = None,
) -> Evaluation:
    """Evaluate a design. The arguments are as in `solve`, and `weights` is normalised for you.

    Examples
    --------
    >>> found = fastma.evaluate([[1, -1], [1, 0], [1, 1]], [1, 1, 1])
    >>> round(found.efficiency_bound, 3), found.sensitivity.round(3)
    (0.8, array([1.25, 0.5 , 1.25]))
    """
    problem = as_problem(candidates, criterion, prior)
    design = as_design(weights, "weights", problem.n)
    outcome = execute("evaluate", problem, design, default_threads())
    check_accepted(outcome, problem)
    if outcome["status"] == "infeasible_start":
        return Evaluation(-inf, 0.0, np.full(problem.n, inf))
    own = Evaluation(outcome["value"], outcome["bound"], outcome["sensitivity"])
    if outcome["status"] == "singular" and own.efficiency_bound < 1 - REFERENCE_TOL:
        return max(own, _by_optimum(problem, own.value), key=lambda e: e.efficiency_bound)
    return own


def _by_optimum(problem: Problem, value: float) -> Evaluation:
    """At a kink, even an optimum's gradient may prove nothing, but the optimal dual always does."""
    best = execute("auto", problem, None, default_threads(), REFERENCE_TOL, -1, inf)
    if "value" not in best:
        return Evaluation(value, 0.0, np.full(problem.n, inf))
    bound, g = relative_efficiency(value, best, problem), prices(problem, best["certificate"])
    return Evaluation(value, bound, g / (g.max() * max(bound, 1e-300)))


def relative_efficiency(value: float, best: dict[str, Any], problem: Problem) -> float:
    """The bound for a design of this value, from the outcome of a solve."""
    p = problem.goal.p
    if p == 0:
        efficiency = exp((value - best["value"]) / len(best["certificate"][0]))
    elif 0 < abs(value) < inf and 0 < abs(best["value"]) < inf:
        efficiency = (value / best["value"]) ** (1 if p == inf else -1 / p)
    else:
        return 0.0
    return float(min(efficiency * best["bound"], 1))


def prices(problem: Problem, duals: list[Array]) -> Array:
    g = np.zeros(problem.n)
    for k, (table, Z) in enumerate(zip(problem.tables, duals, strict=True)):
        by_row = np.empty(len(table.rows))
        quadratic_forms(table.rows, Z, by_row, default_threads())
        g += by_row if table.starts is None else np.add.reduceat(by_row, table.starts[:-1])
        if problem.priors:
            g += np.square(problem.priors[k] @ Z.T).sum()
    return g
