"""How good an exact design is, beside the approximate optimum that none can beat."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from math import exp, inf, log
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.errors import NotEstimableError
from .._base.rows import dense
from .._core.python.door import Settings, Solution
from .._drivers.ceiling import ceiling_of
from .._drivers.evaluate import efficiency_of, prices, relative_efficiency
from .._drivers.objectives import REFERENCE_TOL, Several, Single, Tables
from .._drivers.optimum import optimum
from .._drivers.regions import Explorer
from .._input.problem import Problem
from .._output.result import Result
from .task import Task

# With more factors, a ceiling gives the bound, and the optimum waits until it is asked for.
_FEW_FACTORS, _FEW_PARAMETERS, _FEW_CANDIDATES = 6, 70, 20_000
_SEARCH_GAP = 3e-7


class Quality(NamedTuple):
    score: float  # a logarithm, by which designs for one task compare; minus infinity for none
    own: Solution | None = None
    efficiencies: Array | None = None


class Yardstick:
    def __init__(self, task: Task, objective: Single | None = None, accurate: bool = False) -> None:
        self.task, self.objective = task, objective or task.objective
        self.first = self.objective.problem.tables[0]
        within_reach = not self.first.is_unlisted or (accurate and self.first.d <= _FEW_PARAMETERS)
        ceiling = ceiling_of(self.objective, within_reach) if self._has_many_factors() else None
        self.is_deferred, self.best = ceiling is not None, ceiling or self._solved[0]
        self.proven = self.objective.proven and (self.is_deferred or self._solved[1].proven)

    def _has_many_factors(self) -> bool:
        if not self.first.is_unlisted and (
            getattr(self.first.model, "linear_terms", None) is None
            or self.first.n < _FEW_CANDIDATES
            or self.objective.problem.constraints
            or self.task.prove
            or self.task.minimax
        ):
            return False
        return len(self.first.settings._domain.names) > _FEW_FACTORS

    @cached_property
    def explorer(self) -> Explorer:
        return Explorer(self.objective.problem, self.task.settings.threads)

    @cached_property
    def _solved(self) -> tuple[Solution, Result]:
        seconds = inf if vars(self).get("is_deferred") else self.task.seconds / 2
        tol = 1e-7 if self.first.is_unlisted else REFERENCE_TOL
        settings = Settings("auto", self.task.settings.threads, tol, -1, seconds)
        return optimum(
            self.objective, settings, None, self.explorer if self.first.is_unlisted else None
        )

    def approximate(self) -> Result:
        return self._solved[1]

    @property
    def target(self) -> float:
        return self.best.log_mean if self.best.bound > 1 - 1e-6 else self.ceiling

    @property
    def ceiling(self) -> float:
        return self.best.log_mean - log(max(self.best.bound, 1e-300))

    def assessed(self, tables: Tables, counts: Array | None = None) -> Solution | None:
        """The tables have the runs, block by block. Without blocks, they may have counts."""
        if blocks := self.task.blocks:
            tables = tuple(t._replace(rows=blocks.decorrelated(dense(t.rows))) for t in tables)
        weights = (
            np.full(tables[0].n, 1 / self.task.size) if counts is None else counts / counts.sum()
        )
        judged = self.task.judged
        with suppress(NotEstimableError):
            own = judged.assessed(tables, Settings("evaluate", start=weights))
            if own is not None and isinstance(judged, Several):
                return own._replace(log_means=judged.completed(tables, own.log_means, weights))
            return own
        return None

    def quality(
        self,
        tables: Tables,
        counts: Array | None = None,
        largest: Callable[[Array], float] | None = None,
    ) -> Quality:
        """For G, `largest` gives the largest |Z a|^2, unless the candidates are listed."""
        if (own := self.assessed(tables, counts)) is None:
            return Quality(-inf)
        if self.task.minimax:
            if len(Z := own.certificate[0]) < len(self.best.certificate[0]):
                return Quality(-inf)
            top = (
                largest(Z)
                if largest
                else prices(Problem((self.first,), self.objective.problem.goal), [Z]).max()
            )
            return Quality(-log(top), own._replace(value=-len(Z) * float(top)))
        if not isinstance(several := self.objective, Several):
            return Quality(own.log_mean, own)
        return Quality(
            own.log_mean - 1e3 * len(several.unmet(own.log_means)), own, np.exp(own.log_means)
        )

    def bound(self, quality: Quality) -> float:
        """On the efficiency. Runs that are no candidates can take it above 1."""
        if (own := quality.own) is None:
            return 0.0
        if self.task.minimax:
            return (
                exp(quality.score)
                * self._least_largest()
                * certainty_of(own)
                / (1 + _SEARCH_GAP * self.first.is_unlisted)
            )
        if self.objective.problem.goal.custom is not None:
            return efficiency_of(own, self.best, self.objective.problem) * self.best.bound
        above = exp(min(max(own.log_mean - self.ceiling, 0), 700))
        return relative_efficiency(own, self.best) * certainty_of(own) * above

    def is_largest(self, quality: Quality) -> bool:
        """For G on a region: whether it is proven that the search found the largest variance."""
        level = exp(-quality.score) * (1 + _SEARCH_GAP)
        return (
            quality.own is not None
            and self.explorer.bound(quality.own.certificate, level, self.task.deadline).bound
            <= level
        )

    def _least_largest(self) -> float:
        """Of the variances, over d. Their mean at the plain D-optimum bounds it."""
        problem = self.objective.problem
        if not (problem.priors or problem.constraints):
            return 1.0
        with suppress(NotEstimableError):
            plain = Yardstick(self.task, Single(problem._replace(priors=None, constraints=None)))
            return exp(plain.best.log_mean - self.ceiling)
        return 0.0


def certainty_of(own: Solution) -> float:
    """The share of a design's value that rounding leaves certain."""
    return min(own.bound * max(float(own.sensitivity.max()), 1), 1)
