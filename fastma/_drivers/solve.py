"""`solve`: check the arguments once, call the core, and wrap its answer."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from math import inf, log
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, as_count, as_flag, as_number, as_seconds
from .._base.config import as_threads
from .._base.errors import ConvergenceWarning
from .._blocks.pool import Pool
from .._blocks.sources import Source
from .._core.python.door import Settings
from .._input.candidates import Candidates, refuse_blocks, source_of
from .._input.criteria import Criterion, Goal
from .._input.goals import Goals
from .._input.problem import Problem, as_problem
from .._input.scenarios import Scenarios
from .._input.table import Table
from .._output.refusals import solved
from .._output.result import ENDINGS, NOT_SPREAD, Result, result_of
from .._output.watch import State, Watcher
from .evaluate import relative_efficiency
from .objectives import Several, Single
from .optimum import objective_of, optimum
from .starts import Sparse, dense_start, sparse_start, start_settings

if TYPE_CHECKING:
    from scipy.optimize import Bounds, LinearConstraint

# With candidates in blocks, the heaviest so many of a start's weights are used.
_MOST_CARRIED = 20_000
# A grid with more settings is searched before it is read, at so many seconds a setting or more.
_LONG_PASS, _SECONDS_A_ROW = 20_000_000, 2e-7


def solve(
    candidates: ArrayLike | Candidates | Scenarios | Goals,
    criterion: str | Criterion = "D",
    *,
    method: str = "auto",
    tol: float = 1e-6,
    max_iter: int | None = None,
    time_limit: float | None = None,
    w0: ArrayLike | Result | Mapping[Any, Any] | None = None,
    prior: ArrayLike | None = None,
    bounds: tuple[ArrayLike | None, ArrayLike | None] | Bounds | None = None,
    constraints: LinearConstraint | Iterable[LinearConstraint] = (),
    spread: bool = False,
    power: float | None = None,
    average: bool = False,
    history: bool = False,
    callback: Callable[[State], object] | None = None,
    progress: bool = False,
    n_threads: int | None = None,
) -> Result:
    """Find the weights w on the simplex that maximise a criterion of M = prior + sum w_i A_i.

    Parameters
    ----------
    candidates : array of shape (n, d) or (n, d, d), data frame, Candidates, Scenarios or goals
        Rows a_i, with A_i = a_i a_i', or the matrices A_i. Rows in an `np.memmap` or a Dask array
        are read block by block.
    criterion : str or a criterion object
        What to maximise: "D", "A", "I", "E" or "G", or an object such as `COptimal(c)`.
    method : {"auto", "multiplicative"}
        The fastest certified route, or the multiplicative algorithm iterate for iterate.
    tol : float in [0, 1)
        Stop once `efficiency_bound >= 1 - tol`. With 0, run to `max_iter` or a fixed point.
    max_iter : int, optional
        The most rounds (by default 1,000) or multiplicative updates (100,000).
    time_limit : float, optional
        Seconds. The run still makes the pass that its bound needs.
    w0 : array of shape (n,), optional
        The start, normalised for you. Its sparse forms are a `Result`, a pair of a support and its
        weights, a dict, a SciPy sparse vector and a table of runs, as in `evaluate`. It need not
        meet the constraints.
    prior : array of shape (d, d), optional
        Information in hand, on the scale of the weights. Scenarios and goals may each have their
        own.
    bounds : (lower, upper) or scipy.optimize.Bounds, optional
        Limits on each weight: numbers, arrays or None.
    constraints : scipy.optimize.LinearConstraint or a list of them
        Dense or sparse, with a column for each weight.
    spread : bool
        Where several designs are optimal, return the one with the least sum of squared weights,
        and not a sparse one. A symmetric problem then gets a symmetric design.
    power : float in (0, 1], optional
        The exponent of the multiplicative update. The default is 1 for D on all the parameters,
        1 / (p + 1) for the p-th mean and otherwise 1/2, and is halved if a step would lose.
    average : bool
        Return the mean of the multiplicative iterates as `mean_weights`.
    history : bool
        Return the value and the bound of every iterate.
    callback : callable, optional
        `callback(state)` runs after every update. `state` has `n_iter`, `weights`, `value` and
        `efficiency_bound`. Raise `StopIteration` to stop.
    progress : bool
        Show the gap on standard error.
    n_threads : int, optional
        By default as many as the process may use. The result does not depend on it.

    Returns
    -------
    Result
        The weights, their value, and a bound on their efficiency.

    Raises
    ------
    NotEstimableError
        If no design can estimate what the criterion asks for.
    InfeasibleError
        If the bounds and the constraints leave no design.
    TimeoutError
        If `time_limit` passes before any design is found that meets the constraints.

    Warns
    -----
    ConvergenceWarning
        If the run ends short of `tol`.

    Examples
    --------
    >>> x = np.linspace(-1, 1, 201)
    >>> result = fastma.solve(np.vander(x, 3), "A")
    >>> x[result.support], result.support_weights.round(3)
    (array([-1.,  0.,  1.]), array([0.25, 0.5 , 0.25]))
    """
    average, progress = as_flag(average, "average"), as_flag(progress, "progress")
    history, threads = as_flag(history, "history"), as_threads(n_threads)
    spread = as_flag(spread, "spread")
    step = _checked_power(method, power, average, spread)
    settings = Settings(
        "auto" if method == "auto" else "multiplicative", threads,
        *_checked_limits(tol, max_iter, time_limit), None, step, average, history, spread,
    )  # fmt: skip
    watcher = Watcher(callback, progress) if progress or callback is not None else None
    dense = method != "auto" or bounds is not None or constraints not in ((), [], None)
    source = None if dense and isinstance(candidates, np.ndarray) else source_of(candidates)
    if source is None:
        objective = objective_of(candidates, criterion, settings, prior, bounds, constraints)
        result = _in_memory(objective, w0, settings, watcher)
    elif dense:
        raise refuse_blocks("a bound or a constraint" if method == "auto" else f"method={method!r}")
    else:
        result = (
            _on_huge_grid(source, criterion, prior, w0, settings, watcher)
            if _is_searchable(source)
            else _in_blocks(source, criterion, prior, w0, settings, watcher)
        )
    if watcher is not None and progress:
        watcher.show(result.n_iter, result.value, result.efficiency_bound, result.status)
    if tol > 0 and result.status not in ("optimal", "converged", "stopped"):
        gap = f"the gap is {1 - result.efficiency_bound:.2g}, short of tol = {settings.tol:g}"
        warnings.warn(f"{result.status}: {gap}: {result.message}", ConvergenceWarning, stacklevel=2)
    elif spread and result.message == NOT_SPREAD:
        warnings.warn(NOT_SPREAD, ConvergenceWarning, stacklevel=2)
    return result


def _in_memory(
    objective: Single, w0: object, settings: Settings, watcher: Watcher | None
) -> Result:
    problem = objective.problem
    if problem.tables[0].is_unlisted:
        if settings.method == "multiplicative":
            raise ValueError("method='multiplicative' needs a list of candidates; use a grid")
        settings = settings._replace(observer=watcher)
        return optimum(objective, settings, start_settings(w0, problem.tables[0].settings))[1]
    if settings.method == "multiplicative" and isinstance(objective, Several):
        raise ValueError("method='multiplicative' takes one goal; use method='auto'")
    if settings.method == "multiplicative" and problem.constraints is not None:
        raise ValueError(
            "method='multiplicative' cannot keep to bounds or constraints; use method='auto'"
        )
    if settings.method == "multiplicative" and problem.goal.p == inf:
        raise ValueError(
            "method='multiplicative' needs a gradient, which the E criterion lacks; "
            "use method='auto'"
        )
    if w0 is not None:
        settings = settings._replace(start=dense_start(w0, problem.tables[0]))
    if watcher is not None:
        settings = settings._replace(observer=watcher.of(problem.n))
    result = optimum(objective, settings)[1]
    if settings.average and settings.power in (0, 1):
        result.mean_gap_bound = _ergodic_bound(problem, settings.start, result.n_iter)
    return result


def _is_searchable(source: Source) -> bool:
    model = getattr(source, "model", None)
    return model is not None and model.linear_terms is not None and source.n > _LONG_PASS


def _on_huge_grid(
    source: Any,
    criterion: object,
    prior: object,
    w0: object,
    settings: Settings,
    watcher: Watcher | None,
) -> Result:
    """Search it as a region. If that proves too little and there is time, visit every setting."""
    from .ceiling import ceiling_of

    deadline = time.perf_counter() + settings.time_limit
    objective = Single(as_problem(source.model.stand_in(), criterion, prior))
    start = (
        None
        if w0 is None
        else source.settings.take(sparse_start(w0, source).heaviest(_MOST_CARRIED).support)
    )
    ceiling = (
        ceiling_of(objective)
        if 1 < settings.time_limit < inf and objective.problem.goal.name != "G"
        else None
    )
    found, result = optimum(
        objective, settings._replace(time_limit=0.75 * (deadline - time.perf_counter())), start
    )
    result._number_on(source.settings)
    if ceiling and result.proven and (bound := relative_efficiency(found, ceiling)) > found.bound:
        result.efficiency_bound, result.certificate = bound, ceiling.certificate[0].T
        result.status, result.message = ENDINGS[
            "optimal" if bound >= 1 - settings.tol else found.status
        ]
    left = deadline - time.perf_counter()
    if result.proven and (
        result.success or source.n * _SECONDS_A_ROW > left or result.status == "max_iter"
    ):
        if not result.success and result.status != "max_iter":
            result.status, result.message = ENDINGS["time_limit"]
        return result
    return _in_blocks(source, criterion, prior, result, settings._replace(time_limit=left), watcher)


def _in_blocks(
    source: Source,
    criterion: object,
    prior: object,
    w0: object,
    settings: Settings,
    watcher: Watcher | None,
) -> Result:
    """The core starts from a sample that spans the space, and the pool makes its passes."""
    started = time.perf_counter()
    start = Sparse.empty() if w0 is None else sparse_start(w0, source).heaviest(_MOST_CARRIED)
    pool = Pool(source, start.support, settings.threads)
    table = Table(pool.rows, names=source.names, settings=source.settings)
    problem = as_problem(table, criterion, prior)
    if problem.goal.name == "I" and (K := pool.mean_root()).size:
        problem = problem._replace(goal=Goal("A", 1.0, K))
    pool.complete_span(problem.priors[0] if problem.priors else None)
    settings = settings._replace(
        time_limit=settings.time_limit - (time.perf_counter() - started),
        start=None if w0 is None else start.weights,
        start_support=start.support,
        observer=watcher and watcher.of(source.n),
        remote=pool,
    )
    solution = solved(problem, settings)._replace(n_passes=pool.n_passes)
    return result_of(solution, problem, source.n, settings.spread)


def _checked_power(method: object, power: object, average: bool, spread: bool) -> float:
    """The power, with 0 for the default, once the method is known to take these options."""
    if not isinstance(method, str) or method not in ("auto", "multiplicative"):
        raise ValueError(f"method must be 'auto' or 'multiplicative', not {method!r}")
    if method == "auto" and (power is not None or average):
        name = "average" if power is None else "power"
        raise ValueError(f"{name} applies only to method='multiplicative'")
    if method != "auto" and spread:
        raise ValueError("spread applies only to method='auto'")
    if power is None:
        return 0.0
    exponent = as_number(power, "power")
    if not 0 < exponent <= 1:
        raise ValueError(f"power must be in (0, 1], not {power}")
    return exponent


def _checked_limits(tol: object, max_iter: object, time_limit: object) -> tuple[float, int, float]:
    gap = as_number(tol, "tol")
    if not 0 <= gap < 1:
        raise ValueError(f"tol must be in [0, 1), not {tol}")
    seconds = as_seconds(time_limit)
    if max_iter is None:
        return gap, -1, seconds
    return gap, min(as_count(max_iter, "max_iter", 0), sys.maxsize), seconds


def _ergodic_bound(problem: Problem, start: Array | None, n_iter: int) -> float | None:
    goal, table = problem.goal, problem.tables[0]
    if goal.name != "D" or goal.K is not None or len(problem.tables) > 1:
        return None
    least = 1 / table.n if start is None else start.min()
    return -table.d * log(least) / max(n_iter, 1) if least > 0 else inf
