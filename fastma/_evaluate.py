"""`evaluate`: how good is a given design?"""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from ._candidates import Candidates, as_table
from ._checks import Array, as_design
from ._config import default_threads
from ._core.bridge import execute
from ._criteria import Criterion, as_goal
from ._refusals import check_accepted


@dataclass(frozen=True, eq=False)
class Evaluation:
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
    >>> found = evaluate([[1, -1], [1, 0], [1, 1]], [1, 1, 1])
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
    return Evaluation(outcome["value"], outcome["bound"], outcome["sensitivity"])
