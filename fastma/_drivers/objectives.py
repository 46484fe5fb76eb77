"""What a solve maximises: one criterion, or several goals that the core's means join."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from copy import copy
from itertools import accumulate
from math import exp, inf, log
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.errors import InfeasibleError, NotEstimableError
from .._core.python.bridge import execute
from .._core.python.door import Means, Refusal, Settings, Solution
from .._input.goals import Goals
from .._input.problem import Problem
from .._input.table import Table
from .._output.refusals import explained, solved
from .._output.result import dense_weights

# Of an optimum against which other designs are judged.
REFERENCE_TOL = 1e-9
# A floor counts as met within this share of it.
FLOOR_SLACK = 1e-8
_MOST_LEVELS = 40

Tables = tuple[Table, ...]


class Single:
    """One criterion, on plain candidates or as a mean over scenarios."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.parts = problem, [problem]
        self.certainty, self.proven = 1.0, problem.goal.custom is None

    def solved(self, tables: Tables, settings: Settings) -> Solution:
        return solved(self.problem._replace(tables=tables), settings)

    def assessed(self, tables: Tables, settings: Settings) -> Solution | None:
        """The start. None if it has no finite value."""
        return _assessed(self.problem._replace(tables=tables), settings)

    def joined(
        self, tables: Tables, root: Any = None
    ) -> tuple[Problem, list[int], list[tuple[int, int]]]:
        """The core's problem, the table behind each of its terms, and each goal's items."""
        return self.problem._replace(tables=tables), list(range(len(tables))), []

    def with_priors(self, roots: list[Any]) -> Single:
        """A copy, in which each table has the information of these rows, or None, too."""
        other, each = copy(self), iter(roots)
        other.parts = [part.with_priors([next(each) for _ in part.tables]) for part in self.parts]
        other.problem = self.problem.with_priors(roots)
        return other

    def slope(self, solution: Solution) -> float:
        """How fast the bound falls as the largest sensitivity rises."""
        return 1.0

    @property
    def is_smooth(self) -> bool:
        return all(part.goal.p < inf and part.goal.K is None for part in self.parts)


def _assessed(problem: Problem, settings: Settings) -> Solution | None:
    answer = execute(problem, settings)
    if isinstance(answer, Refusal) and answer.status != "infeasible_start":
        raise explained(answer, problem, settings)
    return None if isinstance(answer, Refusal) else answer


class _Mean(NamedTuple):
    """Of goals, by their numbers, and of other means."""

    items: Sequence[Any]
    weights: Array
    shifts: Array
    p: float


class Reference(NamedTuple):
    log_mean: float
    bound: float
    proven: bool


class Several(Single):
    """A compound or a maximin. In its solutions, `log_means` and `shares` have an entry a goal."""

    def __init__(
        self,
        goals: Goals,
        parts: list[Problem],
        optimum: Callable[[Problem, float, bool], Reference],
        tol: float,
    ) -> None:
        self.parts, self._weights, self._numbers = parts, goals._weights, goals._numbers
        self._stops = list(accumulate(len(part.tables) for part in parts))
        with np.errstate(divide="ignore"):
            self._floors = np.log(np.zeros(len(parts)) if goals._floors is None else goals._floors)
        exact = (self._floors > -inf) | (self._weights is None)
        found = []
        for k, part in enumerate(parts):
            accuracy = REFERENCE_TOL if self._floors[k] > -inf else min(tol / 10, 1e-7)
            try:
                found.append(optimum(part, max(accuracy, REFERENCE_TOL / 100), exact[k]))
            except NotEstimableError as error:
                raise NotEstimableError(f"goals[{self._numbers[k]}]: {error}") from None
        self.references = np.array([each.log_mean for each in found])
        self.certainty = min(each.bound for each in found) if self._weights is None else 1.0
        self.proven = all(each.proven for each, needed in zip(found, exact, strict=True) if needed)
        priors = [F for part in parts for F in part.priors or [None] * len(part.tables)]
        tables = tuple(table for part in parts for table in part.tables)
        self.problem = Problem(tables, parts[0].goal, priors, parts[0].constraints)

    @property
    def has_floors(self) -> bool:
        return bool((self._floors > -inf).any())

    @property
    def is_plain_mean(self) -> bool:
        return self._weights is not None and not self.has_floors

    @property
    def is_smooth(self) -> bool:
        return self.is_plain_mean and super().is_smooth

    def slope(self, solution: Solution) -> float:
        return 1 + float(solution.shares.sum()) * self.has_floors

    def _whole(self) -> _Mean:
        if self._weights is None:
            return self._least(range(len(self.parts)), -self.references)
        used = np.flatnonzero(self._weights)
        return _Mean(used.tolist(), self._weights[used], -self.references[used], 0)

    def _least(self, items: Sequence[Any], shifts: Array) -> _Mean:
        return _Mean(items, np.full(len(items), 1 / len(items)), shifts, inf)

    def above_floors(self, level: float | None = None) -> _Mean:
        """The least margin over the floors, and of the compound over a level if there is one."""
        floored = np.flatnonzero(self._floors > -inf)
        shifts = -(self.references + self._floors)[floored]
        if level is None:
            return self._least(floored.tolist(), shifts)
        return self._least([*floored.tolist(), self._whole()], np.append(shifts, -level))

    def joined(
        self, tables: Tables, root: _Mean | None = None
    ) -> tuple[Problem, list[int], list[tuple[int, int]]]:
        terms: list[int] = []
        means: list[tuple[list[int], Array, Array, float]] = []  # an item below 0 is a mean
        items: list[tuple[int, int]] = []

        def add(item: Any) -> int:
            if isinstance(item, _Mean):
                means.append((list(map(add, item.items)), item.weights, item.shifts, item.p))
                return -len(means)
            own, first = self.parts[item].means, len(terms)
            terms.extend(range(self._stops[item] - len(self.parts[item].tables), self._stops[item]))
            if own is not None:
                means.append(
                    (list(range(first, len(terms))), own.weight[:-1], own.shift[:-1], own.p[-1])
                )
            items.append((item, first if own is None else -len(means)))
            return items[-1][1]

        add(root or self._whole())
        size = len(terms) + len(means)
        flat = Means(np.zeros(size, np.intp), np.ones(size), np.zeros(size), np.zeros(size), True)
        for j, (members, weights, shifts, p) in enumerate(means, len(terms)):
            places = [i if i >= 0 else len(terms) - 1 - i for i in members]
            flat.parent[places], flat.weight[places], flat.shift[places], flat.p[j] = (
                j,
                weights,
                shifts,
                p,
            )
        goals = [goal for part in self.parts for goal in part.goals or [part.goal]]
        problem = self.problem._replace(
            tables=tuple(tables[i] for i in terms),
            priors=self.problem.priors and [self.problem.priors[i] for i in terms],
            goals=tuple(goals[i] for i in terms),
            means=flat,
        )
        return problem, terms, [(k, i if i >= 0 else len(terms) - 1 - i) for k, i in items]

    def by_goal(self, tables: Tables, root: _Mean | None, found: Solution) -> Solution:
        """With the matrices of every table, and each goal's log efficiency and share."""
        _, terms, items = self.joined(tables, root)
        logs, shares = np.full(len(self.parts), np.nan), np.zeros(len(self.parts))
        for k, item in reversed(items):
            logs[k] = found.log_means[item] - self.references[k]
            shares[k] = 0 if found.shares is None else found.shares[item]
        duals: list[Any] = [np.zeros((1, table.d)) for table in tables]
        for i, Z in zip(terms, found.certificate, strict=True):
            duals[i] = np.linalg.qr(np.vstack([duals[i], Z]), mode="r") if duals[i].any() else Z
        moments, informations = (
            dict(zip(terms, x, strict=False)) for x in (found.moment, found.information)
        )
        return found._replace(
            log_means=logs, shares=shares, certificate=duals,
            moment=[moments.get(i) for i in range(len(tables))],  # type: ignore[misc]
            information=[informations.get(i) for i in range(len(tables))],
        )  # fmt: skip

    def _solved(self, tables: Tables, root: _Mean | None, settings: Settings) -> Solution:
        return self.by_goal(tables, root, solved(self.joined(tables, root)[0], settings))

    def assessed(self, tables: Tables, settings: Settings) -> Solution | None:
        found = _assessed(self.joined(tables)[0], settings)
        return found and self.by_goal(tables, None, found)

    def completed(self, tables: Tables, logs: Array, weights: Array, unlisted: int = 0) -> Array:
        """The log efficiencies, with those that are NaN because a solve left their goals out."""
        logs, settings = logs.copy(), Settings("evaluate", start=weights, unlisted=unlisted)
        for k in np.flatnonzero(np.isnan(logs)):
            own = tables[self._stops[k] - len(self.parts[k].tables) : self._stops[k]]
            answer = execute(self.parts[k]._replace(tables=own, constraints=None), settings)
            logs[k] = -inf if isinstance(answer, Refusal) else answer.log_mean - self.references[k]
        return logs

    def with_every_goal(self, tables: Tables, found: Solution) -> Solution:
        weights = dense_weights(tables[0].n, found.support, found.weights)
        return found._replace(log_means=self.completed(tables, found.log_means, weights))

    def unmet(self, log_efficiencies: Array) -> list[int]:
        return self._numbers[log_efficiencies < self._floors - FLOOR_SLACK].tolist()  # type: ignore[no-any-return]

    def solved(self, tables: Tables, settings: Settings) -> Solution:
        started = time.perf_counter()
        free = self._solved(tables, None, settings._replace(tol=settings.tol * 0.8))
        if self._weights is None:
            return free
        free = free._replace(shares=np.zeros(len(self.parts)))
        if self.has_floors:
            free = self.with_every_goal(tables, free)
        if not self.unmet(free.log_means):
            return free
        return self._with_floors(tables, free, settings, started + settings.time_limit)

    def _with_floors(
        self, tables: Tables, free: Solution, settings: Settings, deadline: float
    ) -> Solution:
        """Newton's method on the highest level that the compound can keep above, with the floors.

        Each maximin's dual bounds that level, and a little below the bound all are met.
        """
        assert self._weights is not None
        tight = Settings("auto", settings.threads, REFERENCE_TOL, spread=settings.spread)
        upper, proof, best, status = free.log_mean - log(free.bound), free, None, "rounding"
        used, margin = self._weights > 0, max(settings.tol / 4, 1e-10)
        for count in range(_MOST_LEVELS):
            found = self._solved(tables, self.above_floors(upper - margin), tight)
            shares = np.where(self._floors > -inf, found.shares, 0)
            own = 1 - shares.sum()  # the compound's
            reach = (found.log_mean - log(max(found.bound, 1e-300))) / max(own, 1e-12) - margin
            if reach < 0:
                upper, proof = upper + reach, found._replace(shares=shares / max(own, 1e-12))
            found = found._replace(log_mean=float(self._weights[used] @ found.log_means[used]))
            if not self.unmet(found.log_means):
                best = found if best is None or found.log_mean > best.log_mean else best
            elif count == 1 or own < 1e-6:
                self._require_feasible(tables, tight)
            if best is not None and best.log_mean - upper > log(1 - settings.tol):
                status = "optimal"
                break
            if best is not None and (time.perf_counter() > deadline or margin > 1e-2):
                status = "time_limit" if margin <= 1e-2 else status
                break
            margin *= 4 if reach > -margin / 2 else 1
        if best is None:
            best = self.with_every_goal(tables, self._require_feasible(tables, tight))
            best = best._replace(log_mean=float(self._weights[used] @ best.log_means[used]))
        return best._replace(
            status=status, value=exp(best.log_mean), bound=exp(min(best.log_mean - upper, 0)),
            certificate=proof.certificate, shares=proof.shares, history=free.history,
            n_iter=free.n_iter,
        )  # fmt: skip

    def _require_feasible(self, tables: Tables, settings: Settings) -> Solution:
        found = self._solved(tables, self.above_floors(), settings)
        if found.log_mean >= -FLOOR_SLACK:
            return found
        named = [
            f"goals[{self._numbers[k]}] (at least {exp(self._floors[k]):.6g})"
            for k in np.flatnonzero(found.shares > 1e-4)
        ]
        error = InfeasibleError(
            f"no design meets the floors of {' and '.join(named)} together; lower them, to "
            f"{np.floor(exp(found.log_mean) * 1e4) / 100:g}% of what they are or less"
        )
        error.nearest = found  # type: ignore[attr-defined]
        raise error

    def split(self, matrices: list[Any]) -> list[Any]:
        """A list for each goal, from one with an entry for each table."""
        return [
            matrices[stop - len(part.tables) : stop]
            for part, stop in zip(self.parts, self._stops, strict=True)
        ]
