"""`evaluate`: how good is a given design?"""

from __future__ import annotations

from dataclasses import dataclass
from math import exp, inf

import numpy as np
from numpy.typing import ArrayLike

from ._candidates import Candidates, Table, as_table
from ._checks import Array, as_design
from ._config import default_threads
from ._core.bridge import execute
from ._criteria import Criterion, Goal, as_goal
from ._refusals import check_accepted
from ._stored import Stored

_TOL = 1e-9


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
    candidates: ArrayLike | Candidates, weights: ArrayLike, criterion: str | Criterion = "D"
) -> Evaluation:
    """Evaluate a design. The arguments are as in `solve`, and `weights` is normalised for you.

    Examples
    --------
    >>> found = fastma.evaluate([[1, -1], [1, 0], [1, 1]], [1, 1, 1])
    >>> round(found.efficiency_bound, 3), found.sensitivity.round(3)
    (0.8, array([1.25, 0.5 , 1.25]))
    """
    table = as_table(candidates)
    goal = as_goal(criterion, table)
    design = as_design(weights, "weights", table.n)
    outcome = execute("evaluate", table, goal, design, default_threads())
    check_accepted(outcome, table, goal)
    if outcome["status"] == "infeasible_start":
        return Evaluation(-inf, 0.0, np.full(table.n, inf))
    own = Evaluation(outcome["value"], outcome["bound"], outcome["sensitivity"])
    if outcome["status"] == "singular" and own.efficiency_bound < 1 - _TOL:
        return max(own, _by_optimum(table, goal, own.value), key=lambda e: e.efficiency_bound)
    return own


def _by_optimum(table: Table, goal: Goal, value: float) -> Evaluation:
    """At a kink, even an optimum's gradient may prove nothing, but the optimal dual always does."""
    best = execute("auto", table, goal, None, default_threads(), _TOL, -1, inf)
    if best["certificate"] is None or not 0 < abs(value) + abs(best["value"]) < inf:
        return Evaluation(value, 0.0, np.full(table.n, inf))
    if goal.p == 0:
        efficiency = exp((value - best["value"]) / len(best["certificate"]))
    else:
        efficiency = (value / best["value"]) ** (1 if goal.p == inf else -1 / goal.p)
    bound = min(efficiency, 1) * best["bound"]
    g = np.square(table.rows @ best["certificate"].T).sum(axis=1)
    if table.starts is not None:
        g = np.add.reduceat(g, table.starts[:-1])
    return Evaluation(value, bound, g / (g.max() * max(bound, 1e-300)))
