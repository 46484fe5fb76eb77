"""`exact_design`: a whole number of runs for each candidate."""

from __future__ import annotations

import time
import warnings
from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, Indices, as_count, as_flag, as_seconds, require_finite
from .._base.config import default_threads
from .._base.errors import NotEstimableError
from .._base.frames import design_frame, run_order, unused_name
from .._base.rows import is_sparse
from .._base.stored import Stored
from .._core.python.algebra import triangle
from .._core.python.bridge import execute
from .._core.python.door import Exact, Refusal, Settings
from .._input.candidates import Candidates, as_table
from .._input.constraints import Constraints, as_constraints
from .._input.criteria import Criterion
from .._input.matching import used_up
from .._input.problem import Problem, as_problem
from .._input.scenarios import Scenarios
from .._input.table import Table
from .._output.refusals import solved
from .._output.result import Result, result_of
from .evaluate import prices, relative_efficiency
from .objectives import REFERENCE_TOL
from .rounding import as_runs, round_design

if TYPE_CHECKING:
    import pandas as pd

# The search keeps to so many candidates, and its descents to so many.
_NEAR, _FAR = 2_500, 50_000
# With a time limit, the search may be repeated so often.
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
        Whether a candidate may be run more than once. If not, each existing run uses up one
        candidate with its settings. If too few are left, as few as possible are repeated, with a
        warning.
    existing : optional
        The runs already made, in any form that `candidates` takes.
    time_limit : float, optional
        Seconds. Without it, the search takes about a second. A longer search with the same seed is
        never worse. One that the limit ends may not repeat.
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
    optimum = solved(problem, Settings("auto", default_threads(), REFERENCE_TOL, -1, seconds / 2))
    best = result_of(optimum, problem)
    counts = _first_counts(best, runs, problem.constraints).astype(float)
    near, far = _pools(prices(problem, optimum.certificate), best, runs)
    target = optimum.log_mean - REFERENCE_TOL if best.success else inf
    exact = Exact(counts, near, far, seed, 1 if seconds == inf else _PATIENT, target)
    left = seconds - (time.perf_counter() - started)
    found = execute(problem, Settings("exact", time_limit=left, exact=exact))
    if isinstance(found, Refusal):
        raise NotEstimableError(_too_few(runs, problem, best))
    bound = relative_efficiency(found, optimum) * found.bound
    settings = problem.tables[0].settings_of(found.support)
    return ExactDesign(counts.astype(np.intp), found.support, found.value, bound, best, settings)


def _too_few(runs: int, problem: Problem, best: Result) -> str:
    d, count = problem.tables[0].d, len(problem.tables)
    enough = min(d * count, len(best.support))
    where = f" in each of {count} scenarios, which may need different runs" * (count > 1)
    remedy = f"; {enough} runs are enough" if enough > runs else "; give more runs"
    return (
        f"found no design of {runs} run{'s' * (runs > 1)} that can estimate what the criterion "
        f"asks for: there {'are' if d > 1 else 'is'} {d} parameter{'s' * (d > 1)}{where}{remedy}"
    )


def _as_exact_problem(
    candidates: object, criterion: object, runs: int, replicates: bool, existing: object
) -> Problem:
    problem, made = as_problem(candidates, criterion), []
    if problem.goal.name in ("G", "custom"):
        raise ValueError(f"exact_design does not take the criterion {criterion!r}; use 'D' or 'I'")
    if not replicates and runs > problem.n:
        raise ValueError(f"runs is {runs}, but without replicates there are only {problem.n}")
    if not (existing is None or _is_empty(existing)):
        made = [_like(problem.tables[0], table) for table in _tables_of(existing, candidates)]
        roots = [triangle(table.rows) / runs**0.5 for table in made]
        problem = problem._replace(priors=roots * (len(problem.tables) // len(roots)))
    return problem if replicates else problem._replace(constraints=_once_each(problem, made, runs))


def _is_empty(runs: Any) -> bool:
    return runs.shape[0] == 0 if is_sparse(runs) else hasattr(runs, "__len__") and len(runs) == 0


def _once_each(problem: Problem, made: list[Table], runs: int) -> Constraints | None:
    """Bounds that repeat no run, or if that cannot be, as few as possible."""
    fresh = np.ones(problem.n)
    if made:
        fresh[used_up(problem.tables, made)] = 0
    if (left := int(fresh.sum())) >= runs:
        return as_constraints((0, fresh / runs), (), problem.n)
    warnings.warn(
        f"the existing runs leave {left} of the {problem.n} candidates unused, so {runs - left} of "
        f"the {runs} new runs must repeat an existing one",
        stacklevel=4,
    )
    return as_constraints((fresh / runs, 1 / runs), (), problem.n)


def _tables_of(existing: object, candidates: object) -> list[Table]:
    """One, or one for each of the candidates' scenarios that has any probability."""
    if not isinstance(existing, Scenarios):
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


def _like(table: Table, made: Table) -> Table:
    """The runs made, with the candidates' columns."""
    if made.d != table.d:
        raise ValueError(f"existing must have {table.d} columns, as the candidates, not {made.d}")
    made = made.in_order(table.names, "existing")
    if None not in (made.coding, table.coding) and made.coding != table.coding:
        raise ValueError(
            "existing has other centres, scales or levels than the candidates; "
            "give its model like= the candidates' space"
        )
    require_finite(made.rows, "existing", made.names)
    return made


def _first_counts(best: Result, runs: int, limits: Constraints | None) -> Indices:
    """Round the optimum, or take its heaviest points, after those that the bounds ask for."""
    if limits is None and runs >= len(best.support):
        return round_design(best.weights, runs)
    ranks = best.support_weights + (0 if limits is None else limits.lower[best.support])
    counts = np.zeros(len(best.weights), np.intp)
    counts[best.support[np.argsort(-ranks, kind="stable")[:runs]]] = 1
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
