"""A problem for `exact_design`, checked, and what each of its searches shares."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf, log
from typing import Any

import numpy as np

from .._base.checks import Array, Indices
from .._base.rows import dense
from .._core.python.algebra import span, triangle
from .._core.python.bridge import execute
from .._core.python.door import Exact, Refusal, Settings, Solution
from .._drivers.objectives import FLOOR_SLACK, REFERENCE_TOL, Several, Single, Tables
from .._drivers.optimum import several_of
from .._input.candidates import source_of
from .._input.constraints import Constraints
from .._input.criteria import Goal
from .._input.goals import Goals, problems_of
from .._input.matching import used_up
from .._input.problem import Problem, as_problem, limits_of
from .._input.runs import factors_of
from .._input.table import Table
from . import existing as earlier
from .blocks import Blocks, Constant, constant_in
from .counts import Limits, as_limits

_HALVINGS = 14


@dataclass
class Task:
    runs: int | None  # None until the limits have set it
    blocks: Blocks | None = None
    replicates: bool = True
    seed: int = 0
    effort: float = 1.0
    deadline: float = inf
    prove: bool = False
    settings: Settings = field(default=Settings("exact"))  # with the threads and the observer
    hard: list[Any] = field(default_factory=list)
    objective: Single = field(init=False)  # of the approximate design
    judged: Single = field(init=False)  # without limits; with a prior on what fixed blocks absorb
    minimax: bool = False  # the criterion is G, and those two have D
    has_idle: bool = False  # a last candidate takes the runs that are not made
    made: Any = None  # the settings of the existing runs
    whole: Constant | None = None  # the one that D has lost, if it had all the parameters

    @property
    def size(self) -> int:
        return self.runs or 0

    @property
    def seconds(self) -> float:
        return self.deadline - time.perf_counter()

    def pose(
        self, candidates: object, criterion: object, prior: object = None, existing: object = None,
        bounds: object = None, constraints: object = (),
    ) -> None:  # fmt: skip
        parts = _parts(candidates, criterion, prior, self)
        first = parts[0].tables[0]
        made = (
            []
            if earlier.is_empty(existing)
            else [earlier.tables_of(existing, part, candidates) for part in parts]
        )
        self.made = made[0][0].settings_of(np.arange(made[0][0].n)) if made else None
        limits = self._limits(parts[0], made[0] if made else [], bounds, constraints)
        parts = [
            self._with_priors(part, made[k] if made else [])._replace(constraints=limits)
            for k, part in enumerate(parts)
        ]
        constants: list[Constant | None] = [None] * sum(len(part.tables) for part in parts)
        if self.blocks and self.blocks.ratio == inf:
            constants = [constant_in(_sample(table)) for part in parts for table in part.tables]
            plain = len(constants) == 1 and parts[0].goal.name == "D" and parts[0].goal.K is None
            plain = plain and not isinstance(candidates, Goals)
            self.whole, each = constants[0] if plain and not self.minimax else None, iter(constants)
            parts = [self._absorbed(part, [next(each) for _ in part.tables]) for part in parts]
        if self.minimax and not (parts[0].priors or limits or first.is_unlisted):
            parts = [parts[0]._replace(goal=Goal("G", 0.0))]  # which takes any rank
        solving = Settings("auto", self.settings.threads, 1e-7, -1, self.seconds / 2)
        self.objective = (
            several_of(candidates, parts, solving)
            if isinstance(candidates, Goals)
            else Single(parts[0])
        )
        means = [None if c is None or self.minimax else c.mean[None] for c in constants]
        self.judged = self.objective.with_priors(means)
        self.judged.problem = self.judged.problem._replace(constraints=None)

    def _limits(
        self, part: Problem, made: list[Table], bounds: object, constraints: object
    ) -> Constraints | None:
        """It sets `runs` if they do."""
        if (first := part.tables[0]).is_unlisted:
            limits_of(first, bounds, constraints)
            if first.settings._domain.k and not self.replicates:
                raise ValueError(
                    "replicates=False has no meaning on a range, where runs can lie as near as "
                    "they like; use a grid"
                )
        elif not (bounds is None and constraints in ((), [], None) and self.replicates):
            return self._on_counts(as_limits(bounds, constraints, first.n), part, made)
        if self.runs is None:
            raise TypeError(
                "runs must be a whole number, unless bounds or constraints limit the runs"
            )
        return None

    def _on_counts(self, limits: Limits, part: Problem, made: list[Table]) -> Constraints | None:
        if not self.replicates:
            limits = limits.once_each(
                used_up(part.tables, made) if made else np.empty(0, np.intp), self.runs
            )
        limits.require_room(self.runs)
        if self.runs is None:
            if self.minimax:
                raise ValueError("criterion 'G' needs a number of runs; give runs, or use 'I'")
            self.runs, self.has_idle = limits.most_runs(), True
            limits = limits.with_idle_candidate(self.runs)
        return limits.on_weights(self.runs)

    def _with_priors(self, part: Problem, made: list[Table]) -> Problem:
        """On the scale of one run. Without a number of runs, the candidates are scaled instead."""
        if made:
            roots = [
                triangle(earlier.rows_of(table, part.tables[0], self.blocks)) for table in made
            ]
            part = part.with_priors(roots * (len(part.tables) // len(roots)))
        if self.has_idle:
            return part._replace(
                tables=tuple(_with_idle(table, self.size) for table in part.tables)
            )
        return part._replace(
            priors=part.priors and [F if F is None else F / self.size**0.5 for F in part.priors]
        )

    def _absorbed(self, part: Problem, constants: list[Any]) -> Problem:
        priors = [
            F if F is None or c is None else c.marginal(F)
            for F, c in zip(part.priors or [None] * len(constants), constants, strict=True)
        ]
        part = part._replace(priors=priors if part.priors else None)
        if self.minimax:
            return part.with_priors([c and c.mean[None] for c in constants])
        goals = tuple(
            c.removed_from(goal) if c else goal
            for goal, c in zip(part.goals or [part.goal], constants, strict=True)
        )
        return part._replace(goal=goals[0], goals=goals if part.goals else ())

    def exact(self, plan: Indices, sizes: Iterable[int], share: float, target: float) -> Exact:
        """For a search that gets this share of the effort."""
        if self.whole is not None:  # it searches on all the parameters, with the prior
            d, u = len(self.whole.direction), self.whole.direction[self.whole.pivot]
            target = ((d - 1) * target - 2 * log(abs(u))) / d
        effort = self.effort if share >= 0.3 and self.effort > 1 else share
        if self.minimax:
            target = inf if self.judged.problem.priors else 0
        exact = Exact(
            plan, np.array(list(sizes), np.intp), self.seed, effort, target - REFERENCE_TOL
        )
        return (
            exact
            if self.blocks is None
            else exact._replace(starts=self.blocks.starts, shrink=self.blocks.shrink)
        )

    def problem(self, tables: Tables, root: Any = None) -> Problem:
        problem = self.judged.joined(tables, root)[0]
        if self.minimax or self.whole is not None:
            return problem._replace(goal=Goal("G" if self.minimax else "D", 0.0), goals=())
        return problem

    def search(self, problem: Problem, exact: Exact, share: float = 1.0) -> Solution | None:
        """None if no design was found. It may take this share of the time that is left."""
        found = execute(
            problem, self.settings._replace(exact=exact, time_limit=share * self.seconds)
        )
        return None if isinstance(found, Refusal) else found

    def search_listed(
        self, tables: Tables, limits: Constraints | None, exact: Exact, share: float = 1.0
    ) -> Solution | None:
        """With floors, it halves the range of levels that the compound may keep above with them."""
        several = self.judged
        if not (isinstance(several, Several) and several.has_floors):
            return self.search(self.problem(tables)._replace(constraints=limits), exact, share)

        def above(level: float | None, trial: Exact) -> Solution | None:
            problem = self.problem(tables, several.above_floors(level))._replace(constraints=limits)
            return self.search(problem, trial._replace(target=-FLOOR_SLACK / 2), share)

        best, low, high = above(None, exact), -3.0, 0.0
        for _ in range(_HALVINGS if best and best.log_mean >= -FLOOR_SLACK else 0):
            level, trial = (
                (low + high) / 2,
                exact._replace(plan=exact.plan.copy(), effort=min(exact.effort, 1) / 10),
            )
            if (found := above(level, trial)) and found.log_mean >= -FLOOR_SLACK:
                exact.plan[:], best, low = trial.plan, found, level
            else:
                high = level
        return best


def _parts(candidates: object, criterion: object, prior: object, task: Task) -> list[Problem]:
    if (model := getattr(source_of(candidates), "model", None)) is not None:
        candidates = model.stand_in()
    if isinstance(candidates, Goals):
        parts = problems_of(candidates, criterion, prior, None, ())
    else:
        task.minimax = (
            isinstance(criterion, str) and as_problem(candidates, criterion).goal.name == "G"
        )
        parts = [as_problem(candidates, "D" if task.minimax else criterion, prior)]
    first = parts[0].tables[0]
    if task.blocks and any(
        t.starts is not None or (t.is_unlisted and _sample(t).ndim > 2)
        for part in parts
        for t in part.tables
    ):
        raise ValueError(
            "blocks need one row for each candidate, and these have several; leave out blocks"
        )
    if task.hard and first.settings is None:
        raise ValueError(
            "hard_to_change names factors, but these candidates carry no settings; make them "
            "with fastma.models"
        )
    for name in (name for name in task.hard if name not in factors_of(first.settings)):
        raise ValueError(
            f"hard_to_change has {name!r}, but the factors are {list(factors_of(first.settings))}"
        )
    return list(map(_with_moments, parts))


def _with_moments(part: Problem) -> Problem:
    """I is a mean over the candidates, which a design's own runs do not show."""
    if part.goal.name != "I":
        return part
    goals = []
    for table in part.tables:
        root = span(table.rows, None, 1)[0] * (table.rows.shape[0] / table.n) ** 0.5
        goals.append(
            Goal("A", 1.0, np.ascontiguousarray(root.T))
            if root.size and np.isfinite(root).all()
            else part.goal
        )
    return part._replace(goal=goals[0], goals=tuple(goals) if part.goals else ())


def _sample(table: Table) -> Array:
    rows = table.model(table.settings._typical()) if table.is_unlisted else dense(table.rows)
    return np.asarray(rows, float)


def _with_idle(table: Table, runs: int) -> Table:
    scaled = table._replace(rows=dense(table.rows).astype(float) * runs**0.5)
    if table.settings is not None:
        scaled = scaled._replace(settings=table.settings_of(np.append(np.arange(table.n), 0)))
    return scaled.plus(Table(np.zeros((1, table.d))))
