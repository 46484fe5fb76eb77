"""`evaluate`: how good is a given design?"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import exp, inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, as_design
from .._base.config import default_threads
from .._base.errors import ConvergenceWarning
from .._base.stored import Stored
from .._core.python.bridge import execute
from .._core.python.door import Refusal, Settings, Solution
from .._input.candidates import Candidates
from .._input.criteria import Criterion
from .._input.matching import forms
from .._input.problem import Problem, as_problem
from .._input.runs import is_table, with_runs
from .._input.scenarios import Scenarios
from .._output.refusals import explained, solved, why_singular
from .._output.result import shown_bound

# Of an optimum against which other designs are judged.
REFERENCE_TOL = 1e-9
# Of `Evaluation.efficiency`.
_ACCURACY = 1e-6
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Stored):
    """The quality of a design.

    Attributes
    ----------
    value : float
        The criterion, or minus infinity if the design cannot estimate what it asks for. Printing
        then says why.
    efficiency : float
        The share of the runs that an optimal design would need to do as well, to 1e-6. Its first
        use solves the problem. Runs that are not among the candidates can take it above 1.
    efficiency_bound : float
        A proven lower bound on the efficiency, over all the candidates. It needs no solve, and may
        be far below the efficiency.
    sensitivity : array of shape (n,)
        The gradient in each weight, scaled so that an optimum's largest is 1. It is infinite
        where the design cannot estimate what the criterion asks for.
    """

    value: float
    efficiency_bound: float
    sensitivity: Array

    @cached_property
    def efficiency(self) -> float:
        if (judged := vars(self).get("_judged")) is not None:
            return max(float(judged.efficiency()), self.efficiency_bound)
        if self.efficiency_bound >= 1 - _ACCURACY or np.isinf(self.sensitivity).all():
            return self.efficiency_bound
        raise ValueError("this Evaluation was stored without its efficiency; evaluate again")

    def __getstate__(self) -> dict[str, Any]:
        """With the efficiency, in place of the candidates that it needs."""
        with suppress(ValueError):
            _ = self.efficiency
        fields = {name: value for name, value in vars(self).items() if name != "_judged"}
        return super().__getstate__() | {"fields": fields}

    def __repr__(self) -> str:
        bound = shown_bound(self.efficiency_bound)
        return f"<Evaluation: value {self._shown_value()}, efficiency at least {bound}>"

    def __str__(self) -> str:
        efficiency = f"at least {shown_bound(self.efficiency_bound)}"
        with suppress(ValueError):
            efficiency = f"{self.efficiency:.6f}"
        return f"value       {self._shown_value()}\nefficiency  {efficiency}"

    def _shown_value(self) -> str:
        reason = vars(self).get("_reason")
        return f"{self.value:.9g}" + (f" ({reason})" if reason else "")


class _Judged(NamedTuple):
    """A design and its figures, kept until the efficiency is asked for."""

    problem: Problem
    with_runs: Problem  # the same, and after the candidates any runs that are not among them
    weights: Array
    figures: tuple[float, float] = (0, 0)

    @property
    def unlisted(self) -> int:
        return self.with_runs.n - self.problem.n

    def assessed(self) -> Solution | None:
        """None for a design that has no finite value."""
        settings = Settings(
            "evaluate", default_threads(), start=self.weights, unlisted=self.unlisted
        )
        answer = execute(self.with_runs, settings)
        if isinstance(answer, Refusal) and answer.status != "infeasible_start":
            raise explained(answer, self.problem, settings)
        return None if isinstance(answer, Refusal) else answer

    def efficiency(self) -> float:
        own, goal = self.assessed(), self.problem.goal
        if own is None or (own.log_mean, own.bound) != self.figures:
            raise ValueError("the candidates have changed since this evaluation; evaluate again")
        best = _optimum(self.problem, _ACCURACY / 10)
        if (gap := 1 - best.bound) > _ACCURACY:
            message = f"rounding error leaves the efficiency known only to {gap:.1g}"
            warnings.warn(message, ConvergenceWarning, stacklevel=4)
        if goal.custom is not None:
            found = goal.custom.efficiency(own.value, (best.information or best.moment)[0])
        elif goal.name == "G":
            found = best.value / own.value
        else:
            found = exp(min(own.log_mean - best.log_mean, 700))
        return float(found if self.unlisted else min(found, 1))


def evaluate(
    candidates: ArrayLike | Candidates | Scenarios,
    weights: ArrayLike | Mapping[str, ArrayLike],
    criterion: str | Criterion = "D",
    *,
    prior: ArrayLike | None = None,
) -> Evaluation:
    """Judge a design.

    Parameters
    ----------
    candidates, criterion, prior
        As in `solve`.
    weights : array of shape (n,), or a table
        Weights or counts, normalised for you. For a model's candidates, it may be a data frame of
        settings, which need not be among the candidates. Each row is one run, unless there is a
        column `weight` or `runs`.

    Examples
    --------
    >>> found = fastma.evaluate([[1, -1], [1, 0], [1, 1]], [1, 1, 1])
    >>> round(found.efficiency, 3), round(found.efficiency_bound, 3), found.sensitivity.round(3)
    (0.816, 0.8, array([1.25, 0.5 , 1.25]))
    """
    problem = as_problem(candidates, criterion, prior)
    if is_table(weights):
        judged = _Judged(problem, *with_runs(problem, weights, "weights"))
    else:
        judged = _Judged(problem, problem, as_design(weights, "weights", problem.n))
    if (own := judged.assessed()) is None:
        found = Evaluation(-inf, 0.0, np.full(problem.n, inf))
        vars(found)["_reason"] = why_singular(judged.with_runs, judged.weights)
        return found
    found = Evaluation(own.value, own.bound, own.sensitivity)
    if own.status == "singular" and found.efficiency_bound < 1 - REFERENCE_TOL:
        found = max(found, _by_optimum(problem, own), key=lambda e: e.efficiency_bound)
    judged = judged._replace(figures=(own.log_mean, own.bound))
    if problem.goal.name == "G" and judged.unlisted:  # they may add to the rank
        bound = min(found.efficiency_bound, judged.efficiency() * (1 - _ACCURACY))
        found = Evaluation(found.value, bound, found.sensitivity)
    vars(found)["_judged"] = judged
    if found.value == -inf:
        vars(found)["_reason"] = "only because the variances overflow; use larger units"
    return found


def _optimum(problem: Problem, tol: float) -> Solution:
    return solved(problem, Settings("auto", default_threads(), tol))


def _by_optimum(problem: Problem, own: Solution) -> Evaluation:
    """At a kink, even an optimum's gradient may prove nothing, but the optimal dual always does."""
    try:
        best = _optimum(problem, REFERENCE_TOL)
    except ValueError:
        return Evaluation(own.value, 0.0, np.full(problem.n, inf))
    bound, g = relative_efficiency(own, best), prices(problem, best.certificate)
    return Evaluation(own.value, bound, g / (g.max() * max(bound, 1e-300)))


def relative_efficiency(own: Solution, best: Solution) -> float:
    """The bound for one solution's design, from another's. By logarithms, as values overflow."""
    rounding = 4 * _EPSILON * (abs(own.log_mean) + abs(best.log_mean))
    gain = min(own.log_mean - best.log_mean - rounding, 700)
    return float(min(exp(gain) * best.bound, 1))


def prices(problem: Problem, duals: list[Array]) -> Array:
    g = np.zeros(problem.n)
    for k, (table, Z) in enumerate(zip(problem.tables, duals, strict=True)):
        g += forms(table, Z, default_threads())
        if problem.priors:
            g += np.square(problem.priors[k] @ Z.T).sum()
    return g
