"""`exact_design`: a whole number of runs for each candidate."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._candidates import Candidates, Table, as_table
from ._checks import Array, Indices, as_count, as_flag, as_seconds, require_finite
from ._config import default_threads
from ._core.algebra import triangle
from ._core.bridge import execute, execute_exact
from ._criteria import Criterion
from ._errors import NotEstimableError
from ._evaluate import REFERENCE_TOL, prices, relative_efficiency
from ._frames import design_frame, run_order, unused_name
from ._problem import Problem, as_problem
from ._refusals import check_accepted
from ._region import as_region
from ._result import Result, wrap
from ._rounding import as_runs, round_design
from ._scenarios import Scenarios
from ._stored import Stored

if TYPE_CHECKING:
    import pandas as pd

# The search keeps to so many candidates, and its descents to so many.
_NEAR, _FAR = 2_500, 50_000
# With a time limit, it may try this many times as long as by default.
_PATIENT = 30


@dataclass(eq=False)
class ExactDesign(Stored):
    """A design that can be run.

    Attributes
    ----------
    counts : array of n integers
        The runs of each candidate.
    support : array
        The candidates with runs, ascending.
    value : float
        The criterion at (existing + sum counts_i A_i) / runs.
    efficiency_bound : float
        A proven lower bound on the efficiency against `approximate`'s optimum, which no exact
        design can beat. The best exact design may itself fall short of 1.
    approximate : Result
        The optimal weights, with the same existing runs and the same limit on replicates.
    """

    counts: Indices = field(repr=False)
    support: Indices = field(repr=False)
    value: float
    efficiency_bound: float
    approximate: Result = field(repr=False)
    _settings: Any = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """The settings of each candidate that is used, and its number of `runs`."""
        return design_frame(self._settings, self.support, "runs", self.counts[self.support])

    def run_sheet(self, seed: int | None = None) -> pd.DataFrame:
        """A row for each `run`, numbered from 1: in a random order if there is a seed."""
        order = run_order(self.counts[self.support], seed)
        sheet = self.to_frame().iloc[order, :-1]
        sheet.insert(0, unused_name("run", sheet.columns), np.arange(1, len(order) + 1))
        return sheet


def exact_design(
    candidates: ArrayLike | Candidates | Scenarios,
    runs: int,
    criterion: str | Criterion = "D",
    *,
    replicates: bool = True,
    existing: ArrayLike | Candidates | Scenarios | None = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> ExactDesign:
    """Choose so many runs: round the approximate optimum, then exchange runs, with restarts.

    Parameters
    ----------
    candidates, criterion
        As in `solve`. D, A, I and c on rows are fastest. G and custom criteria are not taken.
    runs : int
    replicates : bool
        Whether a candidate may be run more than once.
    existing : optional
        The runs already made, in any form that `candidates` takes.
    time_limit : float, optional
        Seconds. The search then goes on for longer than by default, up to this limit. A search
        that the limit ends may not repeat.
    seed : int

    Returns
    -------
    ExactDesign

    Examples
    --------
    >>> x = np.linspace(-1, 1, 21)
    >>> design = fastma.exact_design(np.vander(x, 3), 9)
    >>> x[design.support], design.counts[design.support]
    (array([-1.,  0.,  1.]), array([3, 3, 3]))
    """
    started, seconds = time.perf_counter(), as_seconds(time_limit)
    runs, replicates = as_runs(runs), as_flag(replicates, "replicates")
    seed = as_count(seed, "seed", 0) % 2**64
    problem = _as_exact_problem(candidates, criterion, runs, replicates, existing)
    outcome = execute("auto", problem, None, default_threads(), REFERENCE_TOL, -1, seconds / 2)
    check_accepted(outcome, problem)
    best, counts = wrap(outcome, problem), np.zeros(problem.n)
    counts[best.support] = _first_counts(best.support_weights, runs, replicates)
    near, far = _pools(prices(problem, outcome["certificate"]), best, runs)
    found = execute_exact(
        problem._replace(region=None), counts, near, far, replicates, seed,
        1 if seconds == inf else _PATIENT, _target(best, problem),
        seconds - (time.perf_counter() - started),
    )  # fmt: skip
    if "value" not in found:
        raise NotEstimableError(
            f"found no design of {runs} run{'s' * (runs > 1)} that can estimate what the "
            f"criterion asks for; {problem.tables[0].d} runs always suffice"
        )
    bound = relative_efficiency(found["value"], outcome, problem) * found["bound"]
    settings = problem.tables[0].settings_of(found["support"])
    return ExactDesign(
        counts.astype(np.intp), found["support"], found["value"], bound, best, settings
    )


def _as_exact_problem(
    candidates: object, criterion: object, runs: int, replicates: bool, existing: object
) -> Problem:
    problem = as_problem(candidates, criterion)
    if problem.goal.kind in ("G", "custom"):
        raise ValueError(f"exact_design does not take the criterion {criterion!r}; use 'D' or 'I'")
    if not replicates and runs > problem.n:
        raise ValueError(f"runs is {runs}, but without replicates there are only {problem.n}")
    if not replicates:
        problem = problem._replace(region=as_region((0, 1 / runs), (), problem.n))
    if existing is None or (hasattr(existing, "__len__") and len(existing) == 0):
        return problem
    made = _tables_of(existing, candidates)
    roots = [_root(table, problem.tables[0]) / runs**0.5 for table in made]
    return problem._replace(priors=roots * (len(problem.tables) // len(roots)))


def _tables_of(existing: object, candidates: object) -> list[Table]:
    """One, or one for each of the candidates' scenarios that has any probability."""
    if not isinstance(existing, Scenarios):
        existing = np.asarray(existing) if isinstance(existing, np.memmap) else existing
        return [as_table(existing, "existing")]
    if existing._count == 1:
        return list(existing._tables)
    given = dict(zip(existing._numbers, existing._tables, strict=True))
    count = candidates._count if isinstance(candidates, Scenarios) else 1
    if not isinstance(candidates, Scenarios) or count != existing._count:
        raise ValueError(f"existing has {existing._count} scenarios, and candidates {count}")
    for k in set(candidates._numbers) - set(given):
        raise ValueError(f"existing lacks scenario {k}, to which it gives no probability")
    return [given[k] for k in candidates._numbers]


def _root(made: Table, table: Table) -> Array:
    """F with F'F the information in the runs made."""
    if made.d != table.d:
        raise ValueError(f"existing must have {table.d} columns, as the candidates, not {made.d}")
    if None not in (made.names, table.names) and made.names != table.names:
        raise ValueError(f"existing has the columns {made.names}, but the candidates {table.names}")
    if None not in (made.coding, table.coding) and made.coding != table.coding:
        raise ValueError(
            "existing has other centres, scales or levels than the candidates; "
            "give its model like= the candidates' space"
        )
    require_finite(made.rows, "existing", made.names)
    return triangle(made.rows)


def _first_counts(weights: Array, runs: int, replicates: bool) -> Indices:
    if replicates and runs >= len(weights):
        return round_design(weights, runs)
    counts = np.zeros(len(weights), np.intp)
    counts[np.argsort(-weights, kind="stable")[:runs]] = 1
    return counts


def _pools(g: Array, best: Result, runs: int) -> tuple[Indices, Indices]:
    """Each has the optimum's support, the best by its sensitivities, and a sample of the rest."""

    def pool(size: int) -> Indices:
        if len(g) <= size:
            return np.arange(len(g))
        top = np.argpartition(g, -size // 2)[-size // 2 :]
        sample = np.random.default_rng(0).integers(len(g), size=size // 2)
        return np.unique(np.concatenate([best.support, top, sample]))

    near = pool(_NEAR + 2 * min(runs, len(best.support)))
    return near, pool(_FAR + len(near)) if len(near) < len(g) else near[:0]


def _target(best: Result, problem: Problem) -> float:
    """A value as good as the approximate optimum's, which ends the search."""
    slack = REFERENCE_TOL * (problem.tables[0].d if problem.goal.p == 0 else abs(best.value))
    return best.value - slack if best.success else inf
