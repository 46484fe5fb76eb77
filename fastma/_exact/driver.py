"""`exact_design`: a whole number of runs for each setting."""

from __future__ import annotations

import time
import warnings
from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from math import exp, inf
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Indices, as_count, as_flag, as_seconds
from .._base.config import as_threads
from .._base.errors import ConvergenceWarning, InfeasibleError, NotEstimableError
from .._core.python.door import Settings
from .._drivers.objectives import Several
from .._drivers.rounding import as_runs
from .._input.candidates import Candidates
from .._input.criteria import Criterion
from .._input.goals import Goals
from .._input.scenarios import Scenarios
from .._output.result import Result, shown_bound
from .._output.watch import Searching
from .blocks import as_blocks
from .design import ExactDesign, dense_counts
from .listed import Found, on_list
from .quality import Yardstick, certainty_of
from .task import Task
from .unlisted import on_region

if TYPE_CHECKING:
    from scipy.optimize import Bounds, LinearConstraint

# With a time limit, the search may be repeated so often.
_PATIENT = 30


def exact_design(
    candidates: ArrayLike | Candidates | Scenarios | Goals,
    runs: int | None,
    criterion: str | Criterion = "D",
    *,
    replicates: bool = True,
    existing: ArrayLike | Candidates | Scenarios | Mapping[str, ArrayLike] | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    prior: ArrayLike | None = None,
    bounds: tuple[ArrayLike | None, ArrayLike | None] | Bounds | None = None,
    constraints: LinearConstraint | Iterable[LinearConstraint] = (),
    blocks: Iterable[int] | None = None,
    hard_to_change: Iterable[Hashable] = (),
    variance_ratio: float | None = None,
    prove: bool = False,
    progress: bool = False,
    n_threads: int | None = None,
) -> ExactDesign:
    """Choose the settings of so many runs.

    Parameters
    ----------
    candidates, criterion
        As in `solve`. D, A, I and c on rows are fastest.
    runs : int or None
        With None, the bounds and constraints alone limit the runs, as a budget does.
    replicates : bool
        Whether a candidate may be run more than once. If not, each existing run uses up one
        candidate with its settings. If too few are left, as few as possible are repeated, with a
        warning.
    existing : optional
        The runs already made: a table of their settings, or any form that `candidates` takes.
    time_limit : float, optional
        Seconds. Without it, the search takes about a second, and a proof as long as it needs.
        A search that the limit ends may not repeat.
    seed : int
        For the random starts of the search.
    prior : array of shape (d, d), optional
        Information in hand, where one run adds A_i. It allows fewer runs than parameters.
    bounds, constraints
        As in `solve`, but on the counts.
    blocks : list of int, optional
        The blocks' sizes, which sum to `runs`. Their effects are fixed, and absorb the intercept.
    hard_to_change : list of names
        Factors that are constant within each block: a split plot.
    variance_ratio : float, optional
        Makes the blocks' effects random, with this variance over that of a run. For a split plot
        it is 1 by default.
    prove : bool
        Go on until no exact design can be better by a millionth, or until `time_limit`. It takes
        listed candidates without blocks, and the built-in criteria but G.
    progress : bool
        Show how the search goes, on standard error.
    n_threads : int, optional
        The design does not depend on it.

    Returns
    -------
    ExactDesign
        The runs at each setting, their value, and bounds on their efficiency.

    Raises
    ------
    NotEstimableError
        If no design of so many runs was found that can estimate what the criterion asks for.
    InfeasibleError
        If no design meets the bounds, the constraints or the floors.

    Warns
    -----
    ConvergenceWarning
        If a proof ends unfinished.

    Examples
    --------
    >>> x = np.linspace(-1, 1, 21)
    >>> design = fastma.exact_design(np.vander(x, 3), 9)
    >>> x[design.support], design.counts[design.support]
    (array([-1.,  0.,  1.]), array([3, 3, 3]))
    """
    deadline, prove = time.perf_counter() + as_seconds(time_limit), as_flag(prove, "prove")
    hard = (
        [hard_to_change]
        if isinstance(hard_to_change, str)
        else list(dict.fromkeys(hard_to_change or ()))
    )
    runs = None if runs is None else as_runs(runs)
    layout = as_blocks(blocks, runs, variance_ratio, bool(hard))
    watcher = Searching() if as_flag(progress, "progress") else None
    task = Task(
        runs if layout is None else int(layout.sizes.sum()), layout,
        as_flag(replicates, "replicates"),
        as_count(seed, "seed", 0) % 2**64, 1 if deadline == inf or prove else _PATIENT, deadline,
        prove,
        Settings("exact", as_threads(n_threads), observer=watcher), hard,
    )  # fmt: skip
    task.pose(candidates, criterion, prior, existing, bounds, constraints)
    if prove:
        _require_provable(task)
    yardstick = Yardstick(task)
    found = (on_region if yardstick.first.is_unlisted else on_list)(task, yardstick)
    design = _design(task, yardstick, found)
    if watcher:
        watcher.show(design.optimality_bound, "proven" if design.proven else "done")
    if prove and not design.proven:
        cause = (
            "time_limit passed; raise it"
            if task.seconds < 0
            else "rounding error or memory prevents a proof"
        )
        bound = f"the design is at least {shown_bound(design.optimality_bound)} as good as the best"
        warnings.warn(f"not proven: {bound}: {cause}", ConvergenceWarning, stacklevel=2)
    return design


def _require_provable(task: Task) -> None:
    objective = task.objective
    for given, what, remedy in (
        (
            objective.problem.tables[0].is_unlisted,
            "a region or so large a grid",
            "use a small grid",
        ),
        (task.blocks, "blocks", "leave out blocks"),
        (task.minimax, "criterion 'G'", "use 'D' or 'I'"),
        (objective.problem.goal.custom, "a custom criterion", "use a built-in one"),
        (isinstance(objective, Several) and objective.has_floors, "floors", "leave out at_least"),
    ):
        if given:
            raise ValueError(f"prove does not take {what}; {remedy}, or leave out prove")


def _design(task: Task, yardstick: Yardstick, found: Found) -> ExactDesign:
    if (own := found.quality.own) is None:
        raise _no_design(task, yardstick)
    if isinstance(task.objective, Several) and (unmet := task.objective.unmet(own.log_means)):
        goals = " and ".join(f"goals[{k}]" for k in unmet)
        raise InfeasibleError(
            f"found no design of {task.size} runs that meets the floor of {goals}; lower it, or "
            "give more runs"
        )
    n, support, settings, plan = _located(task, yardstick, found.plan)
    bound = min(yardstick.bound(found.quality) * task.objective.certainty, 1)
    proof = exp(min(own.log_mean - found.ceiling, 0)) * certainty_of(own) * task.objective.certainty
    runs = np.bincount(plan, minlength=len(support))
    design = ExactDesign(
        runs, support, own.value, bound, None, settings,  # type: ignore[arg-type]
        efficiencies=found.quality.efficiencies, _proof=proof,
        _doubt=_doubt(task, yardstick, found),
        _on_region=yardstick.first.is_unlisted and yardstick.first.settings._domain.k > 0,
        _blocks=task.blocks, _plan=task.blocks and plan[np.lexsort((plan, task.blocks.labels))],
    )  # fmt: skip
    design._defer("counts", partial(dense_counts, n, support, runs))
    design._defer("approximate", partial(_approximate, task, yardstick))
    for name in ["counts"] * (n < 10**7) + ["approximate"] * (not yardstick.is_deferred):
        getattr(design, name)
    return design


def _located(task: Task, yardstick: Yardstick, plan: Any) -> tuple[int, Indices, Any, Indices]:
    """The number of candidates, the support, its settings, and each run's place in it."""
    first = yardstick.first
    if not first.is_unlisted:
        support, places = np.unique(plan[plan < first.n - task.has_idle], return_inverse=True)
        return first.n - task.has_idle, support, first.settings_of(support), places
    space, domain = first.settings, first.settings._domain
    columns = list(dict.fromkeys(domain.axes[str(name)] for name in domain.names))
    _, some, places = np.unique(plan[:, columns], True, True, axis=0)
    settings = domain.frame(plan[some], margin=0)
    if space._is_numbered:
        return len(space), space._numbers(settings), settings, places.ravel()
    return len(some), np.arange(len(some)), settings, places.ravel()


def _approximate(task: Task, yardstick: Yardstick) -> Result:
    result, space = yardstick.approximate(), yardstick.first.settings
    if yardstick.first.is_unlisted and space._is_numbered:
        result._number_on(space)
    if task.has_idle:
        kept, result._n = result.support < result._n - 1, result._n - 1
        result.support, result.support_weights = result.support[kept], result.support_weights[kept]
        result.support_weights /= result.support_weights.sum()
        result._settings = yardstick.first.settings_of(result.support)
    return result


def _doubt(task: Task, yardstick: Yardstick, found: Found) -> str:
    if task.objective.problem.goal.custom is not None:
        return ", if the criterion is concave"
    searched = (
        task.minimax and yardstick.first.is_unlisted and not yardstick.is_largest(found.quality)
    )
    return ", by a search of the region, not by proof" if searched or not yardstick.proven else ""


def _no_design(task: Task, yardstick: Yardstick) -> Exception:
    problem, runs = task.objective.problem, task.size
    d, count = problem.tables[0].d, len(problem.tables)
    if task.hard and problem.constraints is not None:
        return InfeasibleError(
            "found no split plot that meets the limits on the counts and can estimate the model; "
            "loosen them, or give other blocks"
        )
    enough = min(d * count, len(yardstick.best.support) if not yardstick.is_deferred else d)
    where = f" in each of {count} scenarios, which may need different runs" * (count > 1)
    remedy = f"; {enough} runs are enough" if enough > runs else "; give more runs"
    if task.blocks and task.blocks.ratio == inf:
        where += f", and {len(task.blocks.sizes)} fixed blocks take the place of the intercept"
    if task.blocks or (problem.constraints is not None and len(problem.constraints.least)):
        remedy = (
            "; give more runs" + " or more blocks" * bool(task.hard)
            if task.blocks
            else "; loosen the constraints, or give more runs"
        )
    size = "within the limits" if task.has_idle else f"of {runs} run{'s' * (runs > 1)}"
    return NotEstimableError(
        f"found no design {size} that can estimate what the criterion asks for: there "
        f"{'are' if d > 1 else 'is'} {d} parameter{'s' * (d > 1)}{where}{remedy}"
    )
