"""`evaluate`: how good is a given design?"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from math import exp, inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, as_design
from .._base.config import default_threads
from .._base.errors import ConvergenceWarning, NotEstimableError
from .._base.stored import Stored
from .._core.python.door import Settings, Solution
from .._input.candidates import Candidates
from .._input.criteria import Criterion
from .._input.goals import Goals
from .._input.matching import forms
from .._input.problem import Problem
from .._input.runs import is_table, modelled, read_runs, with_runs
from .._input.scenarios import Scenarios
from .._output.refusals import why_singular
from .._output.result import Result, shown_bound, shown_efficiencies
from .objectives import REFERENCE_TOL, Several, Single, Tables
from .optimum import objective_of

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
        where the design cannot estimate what the criterion asks for. On a region, it is given at
        the design's own settings.
    proven : bool
        Whether `efficiency_bound` holds by proof, as in `Result`.
    efficiencies : array or None
        Each goal's, for `Compound` and `Maximin`.

    Examples
    --------
    >>> print(fastma.evaluate([[1, -1], [1, 1]], [1, 3]))
    value       -0.287682072
    efficiency  0.866025
    """

    value: float
    efficiency_bound: float
    sensitivity: Array
    proven: bool = field(default=True, init=False)
    efficiencies: Array | None = field(default=None, init=False)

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
        lines = [f"value       {self._shown_value()}", f"efficiency  {efficiency}"]
        return "\n".join(lines + shown_efficiencies(self.efficiencies))

    def _shown_value(self) -> str:
        reason = vars(self).get("_reason")
        return f"{self.value:.9g}" + (f" ({reason})" if reason else "")


class _Judged(NamedTuple):
    """A design and its figures, kept until the efficiency is asked for."""

    objective: Single
    tables: Tables  # the candidates, and after them any runs that are not among them
    weights: Array
    figures: tuple[float, float] = (0, 0)

    @property
    def unlisted(self) -> int:
        return self.tables[0].n - self.objective.problem.n

    def assessed(self) -> Solution | None:
        """None for a design that has no finite value."""
        settings = Settings(
            "evaluate", default_threads(), start=self.weights, unlisted=self.unlisted
        )
        return self.objective.assessed(self.tables, settings)

    def efficiency(self) -> float:
        own = self.assessed()
        if own is None or (own.log_mean, own.bound) != self.figures:
            raise ValueError("the candidates have changed since this evaluation; evaluate again")
        best = _optimum(self.objective, _ACCURACY / 10)
        if (gap := 1 - best.bound) > _ACCURACY:
            message = f"rounding error leaves the efficiency known only to {gap:.1g}"
            warnings.warn(message, ConvergenceWarning, stacklevel=4)
        found = efficiency_of(own, best, self.objective.problem)
        return (
            found
            if self.unlisted or getattr(self.objective, "has_floors", False)
            else min(found, 1)
        )


def efficiency_of(own: Solution, best: Solution, problem: Problem) -> float:
    if (custom := problem.goal.custom) is not None:
        matrices = [
            M if C is None else C for M, C in zip(best.moment, best.information, strict=True)
        ]
        shares = [1.0] if problem.means is None else problem.means.weight[:-1].tolist()
        return custom.efficiency(own.value, matrices, shares)
    return (
        best.value / own.value
        if problem.goal.name == "G"
        else exp(min(own.log_mean - best.log_mean, 700))
    )


def evaluate(
    candidates: ArrayLike | Candidates | Scenarios | Goals,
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
    objective = objective_of(
        candidates, criterion, Settings("auto", default_threads(), _ACCURACY), prior
    )
    problem = objective.problem
    if problem.tables[0].is_unlisted:
        return _on_region(objective, weights)
    if is_table(weights):
        joined, design = with_runs(problem, weights, "weights")
        judged = _Judged(objective, joined.tables, design)
    else:
        judged = _Judged(objective, problem.tables, as_design(weights, "weights", problem.n))
    if (own := judged.assessed()) is None:
        return _with_goals(
            _singular(problem, judged.tables, judged.weights, problem.n), judged, own
        )
    found = Evaluation(own.value, own.bound * objective.certainty, own.sensitivity)
    if own.status == "singular" and found.efficiency_bound < 1 - REFERENCE_TOL:
        found = max(found, _by_optimum(objective, own), key=lambda e: e.efficiency_bound)
    judged = judged._replace(figures=(own.log_mean, own.bound))
    if problem.goal.name == "G" and judged.unlisted:  # they may add to the rank
        bound = min(found.efficiency_bound, judged.efficiency() * (1 - _ACCURACY))
        found = Evaluation(found.value, bound, found.sensitivity)
    vars(found).update(_judged=judged, proven=objective.proven)
    if found.value == -inf:
        vars(found)["_reason"] = "only because the variances overflow; use larger units"
    return _with_goals(found, judged, own)


def _singular(problem: Problem, tables: Tables, weights: Array, n: int) -> Evaluation:
    found = Evaluation(-inf, 0.0, np.full(n, inf))
    vars(found)["_reason"] = why_singular(problem._replace(tables=tables), weights)
    return found


def _with_goals(
    found: Evaluation, judged: _Judged, own: Solution | None, unlisted: int | None = None
) -> Evaluation:
    if isinstance(several := judged.objective, Several):
        logs = np.full(len(several.parts), np.nan) if own is None else own.log_means
        logs = several.completed(
            judged.tables, logs, judged.weights, judged.unlisted if unlisted is None else unlisted
        )
        vars(found).update(efficiencies=np.exp(logs), value=max(found.value, 0.0))
        if unmet := several.unmet(logs):
            vars(found)["_reason"] = "below the floor of " + ", ".join(f"goals[{k}]" for k in unmet)
    return found


def _on_region(objective: Single, design: object) -> Evaluation:
    """The efficiency needs the optimum here, and so does any bound that is worth having."""
    from .regions import Explorer, on_region

    problem, threads = objective.problem, default_threads()
    design = design.to_frame() if isinstance(design, Result) else design
    if not is_table(design):
        raise TypeError(
            "on a region, weights must be a table of settings, such as result.to_frame()"
        )
    runs = read_runs(design, "weights", problem.tables[0].settings)
    tables = tuple(modelled(table, runs.settings, "weights") for table in problem.tables)
    explorer = Explorer(problem, threads)
    best = on_region(objective, Settings("auto", threads, _ACCURACY / 10), None, True, explorer)
    judged, own = _Judged(objective, tables, runs.weights), None
    with suppress(NotEstimableError):
        own = objective.assessed(tables, Settings("evaluate", threads, start=runs.weights))
    if own is None or (
        problem.goal.name == "G" and len(own.certificate[0]) < len(best.solution.certificate[0])
    ):
        return _with_goals(
            _singular(problem, tables, runs.weights, len(runs.weights)), judged, None, 0
        )
    proven = best.proven and problem.goal.name != "G"
    if problem.goal.name == "G":
        top = explorer.search.highest(own.certificate, explorer.domain.locate(runs.settings))[0]
        proven = explorer.bound(own.certificate, top * (1 + _ACCURACY / 2), inf).bound <= top * (
            1 + _ACCURACY / 2
        )
        own = own._replace(value=-len(own.certificate[0]) * top)
    efficiency = efficiency_of(own, best.solution, problem)
    certain = best.solution.bound * (1 - _ACCURACY / 2 * (problem.goal.name == "G"))
    found = Evaluation(own.value, min(efficiency * certain, 1), own.sensitivity)
    vars(found).update(
        efficiency=efficiency if efficiency > 1 + _ACCURACY else min(efficiency, 1), proven=proven
    )
    return _with_goals(found, judged, own, 0)


def _optimum(objective: Single, tol: float) -> Solution:
    return objective.solved(objective.problem.tables, Settings("auto", default_threads(), tol))


def _by_optimum(objective: Single, own: Solution) -> Evaluation:
    """At a kink, even an optimum's gradient may prove nothing, but the optimal dual always does."""
    try:
        best = _optimum(objective, REFERENCE_TOL)
    except ValueError:
        return Evaluation(own.value, 0.0, np.full(objective.problem.n, inf))
    bound, g = relative_efficiency(own, best), prices(objective.problem, best.certificate)
    return Evaluation(own.value, bound * objective.certainty, g / (g.max() * max(bound, 1e-300)))


def relative_efficiency(own: Solution, best: Solution) -> float:
    """The bound for one solution's design, from another's. By logarithms, as values overflow."""
    rounding = 4 * _EPSILON * (abs(own.log_mean) + abs(best.log_mean))
    gain = min(own.log_mean - best.log_mean - rounding, 700)
    return float(min(exp(gain) * best.bound, 1))


def prices(problem: Problem, duals: list[Array]) -> Array:
    g = np.zeros(problem.n)
    for k, (table, Z) in enumerate(zip(problem.tables, duals, strict=True)):
        g += forms(table, Z, default_threads())
        if problem.priors and problem.priors[k] is not None:
            g += np.square(problem.priors[k] @ Z.T).sum()
    return g
