"""Approximate designs on spaces that are not listed: search, tidy, and prove."""

from __future__ import annotations

import time
from contextlib import suppress
from functools import cached_property
from itertools import islice
from math import exp, inf, log
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.errors import InfeasibleError
from .._core.python.door import Settings, Solution
from .._input.problem import Problem
from .._regions.bernstein import Prover, Verdict, prover_for
from .._regions.exchange import FINEST_GAP, Design, rounds
from .._regions.expansion import Expansion, expansion_of
from .._regions.search import Batch, Search
from .._regions.singular import spanning
from .._regions.support import reduced, simplified
from .objectives import Single, Tables

_MOST_ROUNDS, _MOST_RESTARTS = 200, 8
# The interior methods reach smaller gaps only by luck.
_INTERIOR_GAP = 2e-10
# Bernstein coefficients that a proof may take: about 5 s, or where it is unlikely to end, 0.5 s.
_WORK, _LITTLE_WORK = 4e8, 1.5e7


class Found(NamedTuple):
    solution: Solution  # on the design's own points
    points: Array
    proven: bool
    tables: Tables


class Explorer:
    """The search of a problem's space, and the two kinds of bound on it."""

    def __init__(self, problem: Problem, threads: int) -> None:
        self.models = [table.model for table in problem.tables]
        self.domain, self._priors = self.models[0].space._domain, problem.priors
        self.search = Search(self.domain, self.models, threads)
        for space in {id(model.space): model.space for model in self.models}.values():
            other, points = space._domain, self.search.sample.points
            if not (
                self.domain.is_like(other) and (other is self.domain or other.allows(points).all())
            ):
                raise ValueError(
                    f"the models are on different spaces, {self.models[0].space!r} and {space!r}; "
                    "build them all on one"
                )

    @cached_property
    def _prover(self) -> Prover | None:
        return prover_for(self.domain, self.models)

    @cached_property
    def expansions(self) -> list[Expansion] | None:
        if any(model.linear_terms is None for model in self.models):
            return None
        found = [expansion_of(self.domain, model.terms) for model in self.models]
        return [x for x in found if x is not None] if all(found) else None

    def floor(self, duals: list[Array]) -> float:
        """The prior's part in every sensitivity."""
        pairs = zip(self._priors or [], duals, strict=False)
        return float(sum(np.square(F @ Z.T).sum() for F, Z in pairs if F is not None))

    def bound(self, duals: list[Array], level: float, deadline: float) -> Verdict:
        """On the sensitivity less its floor. It tries for the level."""
        width, bound = self.search.width, inf
        if (width > 4 or self._prover is None) and not len(self.domain.tied) and self.expansions:
            bound = sum(x.bound(Z) for x, Z in zip(self.expansions, duals, strict=True))
        if bound <= level or time.perf_counter() > deadline + 0.3 or self._prover is None:
            return Verdict(bound)
        likely = self.domain.k <= 4 or all(model.link is None for model in self.models)
        work = _WORK if likely else _LITTLE_WORK
        verdict = self._prover.prove(
            duals, level, work if deadline == inf else 10 * _WORK, deadline + 0.5
        )
        return verdict._replace(bound=min(bound, verdict.bound))


def on_region(
    objective: Single,
    settings: Settings,
    start: Any = None,
    prove: bool = True,
    explorer: Explorer | None = None,
) -> Found:
    """`start` is a frame of settings that may be near the optimum's."""
    started, explorer = (
        time.perf_counter(),
        explorer or Explorer(objective.problem, settings.threads),
    )
    settings = settings._replace(time_limit=settings.time_limit - (time.perf_counter() - started))
    return _Run(objective, settings, explorer).finish(start, prove)


class _Run:
    def __init__(self, objective: Single, settings: Settings, explorer: Explorer) -> None:
        self.objective, self.settings, self.explorer = objective, settings, explorer
        self.search, self.deadline = explorer.search, time.perf_counter() + settings.time_limit
        self.tol, self.n_iter = max(settings.tol, 10 * FINEST_GAP), -1
        self.history: list[float] = []
        self.infeasible: InfeasibleError | None = None
        self.by_gradient = objective.problem.goal.name in ("G", "custom")
        self.finest = max(2 * self.tol**2, FINEST_GAP if objective.is_smooth else _INTERIOR_GAP)
        self.finest = min(self.finest, self.tol / 10) if self.search.domain.k else self.tol / 20

    def _solver(
        self, tables: Tables, start: Array | None, tol: float, spread: bool = False
    ) -> Solution:
        """Floors that these points cannot meet may yet be met, so it goes on from the nearest."""
        left = max(self.deadline - time.perf_counter(), 0)
        settings = Settings("auto", self.settings.threads, tol, 100, left, start, spread=spread)
        self.infeasible = None
        try:
            return self.objective.solved(tables, settings)
        except InfeasibleError as error:
            self.infeasible = error
            return error.nearest  # type: ignore[attr-defined, no-any-return]

    def _bound(self, design: Design, top: float) -> float:
        """If no sensitivity passes the top."""
        floor = self.explorer.floor(design.solution.certificate)
        ratio = min((design.level + floor) / (top + floor), 1)
        return float(
            design.solution.bound
            * self.objective.certainty
            * ratio ** self.objective.slope(design.solution)
        )

    def _searched(self, start: Array) -> tuple[Design, str]:
        """The last design, and the limit that ended the search, if any did."""
        observer, most = self.settings.observer, self.settings.max_iter
        for design in islice(
            rounds(self.search, self._solver, start, self.tol, self.finest), _MOST_ROUNDS
        ):
            self.n_iter, found, bound = (
                self.n_iter + 1,
                design.solution,
                self._bound(design, design.top),
            )
            self.history += [found.value, bound]
            weights = np.arange(len(found.weights)), found.weights
            if observer is not None and observer.see(self.n_iter, weights, found.value, bound):
                return design, "stopped"
            if self.n_iter == most:
                return design, "max_iter"
            if time.perf_counter() > self.deadline:
                return design, "time_limit"
        return design, ""

    def _as_good(self, design: Design, points: Array) -> tuple[Solution, Batch] | None:
        """The optimum on these points, and its support, if it loses next to nothing."""
        best, custom = design.solution, self.objective.problem.goal.custom
        loss = self.tol / 50 if custom is None else self.tol / 1e3 * (1 + abs(best.log_mean))
        subsystems = [goal.K for part in self.objective.parts for goal in part.goals or [part.goal]]
        with suppress(ValueError):
            batch = self.search.batch(spanning(self.search, points, subsystems))
            found = self._solver(batch.tables, None, self.finest, self.settings.spread)
            lost_rank = self.by_gradient and len(found.certificate[0]) != len(best.certificate[0])
            if self.infeasible is None and not lost_rank and found.log_mean >= best.log_mean - loss:
                return found, batch.take(found.support)
        return None

    def _simplest(self, design: Design) -> tuple[Solution, Batch]:
        """The design on as few points as lose next to nothing."""
        supports = simplified(self.search, design, self.settings.spread)
        found, batch = next(filter(None, (self._as_good(design, x) for x in supports)), None) or (
            design.solution,
            self.search.batch(design.points),
        )
        if self.settings.spread or not self.search.domain.k:
            return found, batch
        fewer = reduced(self.search, batch, found.weights)
        is_new = not np.array_equal(fewer, batch.points)
        return (is_new and self._as_good(design, fewer)) or (found, batch)

    def _certified(self, design: Design, ending: str, prove: bool) -> tuple[Found, Array | None]:
        """With any point that turned out to break its bound."""
        tables: Tables
        if ending and self.search.domain.k == 0:
            found, points, tables = design.solution, design.points, ()
        else:
            found, (points, tables) = self._simplest(design)
        duals, lost = design.solution.certificate, found.log_mean - design.solution.log_mean
        if self.by_gradient and tables:
            duals, lost = found.certificate, 0.0
            level = float(self.search.batch(points).prices(duals, self.settings.threads).max())
            design = Design(points, found, level, self.search.highest(duals, points)[0])
        own = self._bound(design, design.level) * exp(min(lost, 0))
        floor, slope = self.explorer.floor(duals), self.objective.slope(design.solution)
        spare = max(log(max(own, 1e-300)) - log(1 - 0.95 * self.tol), self.tol / 2) / slope
        level, verdict = (
            (max(design.level, design.top / exp(spare / 2)) + floor) * exp(spare) - floor,
            Verdict(inf),
        )
        if prove and self.objective.proven:
            verdict = self.explorer.bound(duals, level, self.deadline)
        # A loose bound says less than the search does, unless a proof has been promised.
        proven = verdict.bound <= level or (
            verdict.bound < inf and self.explorer.models[0].space._is_numbered
        )
        top, violator = verdict.bound if proven else design.top, verdict.violator
        if violator is not None and self.search.domain.allows(violator := violator[None])[0]:
            top = max(top, self.search.highest(duals, violator)[0])
        else:
            violator = None
        bound = min(self._bound(design, top) * exp(lost), 1 - FINEST_GAP)
        if self.objective.problem.goal.name == "G":
            found = found._replace(value=found.value * design.top / design.level)
        found = found._replace(bound=bound, certificate=duals, shares=design.solution.shares)
        return Found(found, points, proven, tables), violator

    def finish(self, given: Any, prove: bool) -> Found:
        domain = self.search.domain
        start = self.search.sample.points[:0] if given is None else domain.locate(given)
        for _ in range(_MOST_RESTARTS):
            design, ending = self._searched(start)
            if self.infeasible is not None:
                raise self.infeasible
            found, violator = self._certified(design, ending, prove)
            if violator is None or ending:
                break
            start = np.vstack([design.points, self.search.remember(violator)])
        solution, order = found.solution, np.lexsort(found.points.T[self._columns()[::-1]])
        reached = solution.bound >= 1 - self.settings.tol and ending != "stopped"
        success = "optimal" if found.proven else "converged"
        self.history[-2:] = solution.value, solution.bound
        solution = solution._replace(
            status=success if reached else ending or "rounding",
            n_iter=self.n_iter, n_passes=self.n_iter + 1, support=np.arange(len(order)),
            weights=solution.weights[order], is_spread=solution.is_spread or not domain.k,
            history=np.array(self.history) if self.settings.history else None,
        )  # fmt: skip
        return Found(
            solution, found.points[order], found.proven, tuple(t.take(order) for t in found.tables)
        )

    def _columns(self) -> list[int]:
        """The axes, in the order of the factors."""
        domain = self.search.domain
        return list(dict.fromkeys(domain.axes[str(name)] for name in domain.names))
