"""`solve`: check the arguments once, call the core, and wrap its answer."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterable
from math import inf, log
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ._candidates import Candidates
from ._checks import Array, as_count, as_design, as_flag, as_number, as_seconds
from ._config import as_threads
from ._core.bridge import execute
from ._criteria import Criterion
from ._errors import ConvergenceWarning
from ._problem import Problem, as_problem
from ._refusals import check_accepted
from ._result import Result, wrap
from ._scenarios import Scenarios
from ._watch import State, Watcher

if TYPE_CHECKING:
    from scipy.optimize import Bounds, LinearConstraint


def solve(
    candidates: ArrayLike | Candidates | Scenarios,
    criterion: str | Criterion = "D",
    *,
    method: str = "auto",
    tol: float = 1e-6,
    max_iter: int | None = None,
    time_limit: float | None = None,
    w0: ArrayLike | None = None,
    prior: ArrayLike | None = None,
    bounds: tuple[ArrayLike | None, ArrayLike | None] | Bounds | None = None,
    constraints: LinearConstraint | Iterable[LinearConstraint] = (),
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
    candidates : array of shape (n, d) or (n, d, d), data frame, Candidates or Scenarios
        Rows a_i, with A_i = a_i a_i', or the matrices A_i.
    criterion : {"D", "A", "I", "E", "G"} or a criterion object
    method : {"auto", "multiplicative"}
        The fastest certified route, or the multiplicative algorithm iterate for iterate.
    tol : float in [0, 1)
        Stop once `efficiency_bound >= 1 - tol`. With 0, run to `max_iter` or a fixed point.
    max_iter : int, optional
        The most rounds (by default 1,000) or multiplicative updates (100,000).
    time_limit : float, optional
        Seconds. The run still makes the pass that its bound needs.
    w0 : array of shape (n,), optional
        The start, normalised for you. It need not meet the constraints.
    prior : array of shape (d, d), optional
        Information in hand, on the scale of the weights. Scenarios may each have their own.
    bounds : (lower, upper) or scipy.optimize.Bounds, optional
        Limits on each weight: numbers, arrays or None.
    constraints : scipy.optimize.LinearConstraint or a list of them
        Dense or sparse, with a column for each weight.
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

    Raises
    ------
    NotEstimableError
        If no design can estimate what the criterion asks for.
    InfeasibleError
        If the bounds and the constraints leave no design.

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
    problem = as_problem(candidates, criterion, prior, bounds, constraints)
    average, progress = as_flag(average, "average"), as_flag(progress, "progress")
    step = _checked_power(method, power, average, problem)
    limits = _checked_limits(tol, max_iter, time_limit)
    start = None if w0 is None else as_design(w0, "w0", problem.n)
    watcher = Watcher(problem.n, callback, progress) if progress or callback is not None else None
    outcome = execute(
        method, problem, start, as_threads(n_threads), *limits, step, average,
        as_flag(history, "history"), watcher,
    )  # fmt: skip
    check_accepted(outcome, problem)
    _check_started(outcome, start)
    result = wrap(outcome, problem)
    if average and step in (0, 1):
        result.mean_gap_bound = _ergodic_bound(problem, start, result.n_iter)
    if watcher is not None and progress:
        watcher.show(result.n_iter, result.value, result.efficiency_bound, result.status)
    if tol > 0 and result.status not in ("optimal", "stopped"):
        gap = f"the gap is {1 - result.efficiency_bound:.2g}, short of tol = {limits[0]:g}"
        warnings.warn(f"{result.status}: {gap}: {result.message}", ConvergenceWarning, stacklevel=2)
    return result


def _checked_power(method: object, power: object, average: bool, problem: Problem) -> float:
    """The power, with 0 for the default, once the method is known to take these options."""
    if not isinstance(method, str) or method not in ("auto", "multiplicative"):
        raise ValueError(f"method must be 'auto' or 'multiplicative', not {method!r}")
    if method == "auto" and (power is not None or average):
        name = "average" if power is None else "power"
        raise ValueError(f"{name} applies only to method='multiplicative'")
    if method == "multiplicative" and problem.region is not None:
        raise ValueError(
            "method='multiplicative' cannot keep to bounds or constraints; use method='auto'"
        )
    if method == "multiplicative" and problem.goal.p == inf:
        raise ValueError(
            "method='multiplicative' needs a gradient, which the E criterion lacks; "
            "use method='auto'"
        )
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


def _check_started(outcome: dict[str, Any], start: Array | None) -> None:
    if outcome["status"] != "infeasible_start":
        return
    if start is None:
        raise ValueError("criterion has no finite value or gradient at the starting design")
    raise ValueError(
        "w0 gives a singular design, at which the criterion is not finite; "
        "give weight to more candidates"
    )


def _ergodic_bound(problem: Problem, start: Array | None, n_iter: int) -> float | None:
    goal, table = problem.goal, problem.tables[0]
    if goal.kind != "mean" or goal.p != 0 or goal.K is not None or len(problem.tables) > 1:
        return None
    least = 1 / table.n if start is None else start.min()
    return -table.d * log(least) / max(n_iter, 1) if least > 0 else inf
