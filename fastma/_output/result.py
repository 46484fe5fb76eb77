"""What a solve returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.checks import Array, Indices
from .._base.frames import design_frame
from .._base.stored import Stored
from .._core.python.door import Solution
from .._input.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 12
_HISTORY = np.dtype([("value", float), ("efficiency_bound", float)])

# The status and the message for each way that a run can end.
ENDINGS = {
    "optimal": ("optimal", "the efficiency bound reached 1 - tol"),
    "converged": (
        "converged",
        "a global search found no setting that breaks 1 - tol, but that is no proof",
    ),
    "max_iter": ("max_iter", "max_iter was reached; raise it, or pass these weights as w0"),
    "time_limit": ("time_limit", "time_limit passed; raise it, or pass these weights as w0"),
    "stopped": ("stopped", "the callback stopped the run"),
    "singular": (
        "singular",
        "the next moment matrix is too near singular for the criterion, so this is the last good "
        "iterate; a built-in criterion, or K, allows singular designs",
    ),
    "rounding": ("stalled", "rounding error prevents a better bound; raise tol"),
    "fixed_point": (
        "stalled",
        "the weights reached a fixed point. A weight that is zero stays zero under this method; "
        "if the bound falls short, use another w0, or method='auto'",
    ),
    "cycling": (
        "stalled",
        "the update gains nothing, so the weights cycle; use a smaller power, such as 0.5",
    ),
    "descending": (
        "stalled",
        "the update would lower the criterion; use a smaller power, or check a custom gradient",
    ),
}

NOT_SPREAD = (
    "the design is optimal, but a limit or rounding error kept it from being spread; "
    "raise max_iter, time_limit or tol, or if the candidates are in blocks, load them into memory"
)


def shown_bound(bound: float) -> str:
    """Rounded down, so that what is printed is still true."""
    return f"{np.floor(bound * 1e10) / 1e10:.10f}"


def shown_efficiencies(efficiencies: Array | None) -> list[str]:
    if efficiencies is None:
        return []
    if len(efficiencies) > _ROWS_SHOWN:
        return [
            f"goals       efficiencies from {efficiencies.min():.6f} to {efficiencies.max():.6f}"
        ]
    return ["goals       efficiencies " + ", ".join(f"{x:.6f}" for x in efficiencies)]


def dense_weights(n: int, support: Indices, support_weights: Array) -> Array:
    weights = np.zeros(n)
    weights[support] = support_weights
    return weights


@dataclass(eq=False, repr=False)
class Result(Stored):
    """A design, and the proof of how good it is.

    Attributes
    ----------
    support, support_weights : arrays
        The candidates with positive weight, ascending, and their weights. On a region, they go
        with the rows of `to_frame()`.
    weights : array of shape (n,)
        The dense vector, made on first use.
    value : float
        The criterion at these weights.
    moment_matrix, information_matrix : arrays
        M = prior + sum w_i A_i, and C = (K' M^+ K)^-1, which without K is M. For `Scenarios`,
        these and the certificate have a first axis with one matrix for each scenario.
    efficiency_bound : float
        A lower bound on the efficiency, over all the candidates.
    proven : bool
        Whether that bound holds by proof. On listed candidates it does, for the built-in criteria.
    efficiencies, multipliers : arrays or None
        For `Compound` and `Maximin`: each goal's efficiency, and its multiplier in the proof. The
        matrices are then lists, with an entry for each goal.
    certificate : array with d rows
        Z such that the dual matrix Z Z' proves the bound.
    status : str
        "optimal", "converged", "max_iter", "time_limit", "stalled", "singular" or "stopped".
    success : bool
        Whether the status is "optimal" or "converged". The latter is for a region, where a global
        search found no setting that breaks 1 - tol, but there is no proof.
    message : str
        Why the run ended, and what to do about it.
    n_iter, n_passes : int
        Weight updates or rounds, and passes that priced all the candidates.
    history : record array or None
        With `history=True`, `value` and `efficiency_bound` of every iterate, the start included.
    mean_weights : array of shape (n,) or None
        With `average=True`, the mean of the iterates before the last.
    mean_gap_bound : float or None
        For D on all the parameters at power 1, how far ln det at `mean_weights` can be below
        the optimum: d ln(1 / min w0) / n_iter.

    Examples
    --------
    >>> result = fastma.solve([[1, -1], [1, 0], [1, 1]])
    >>> result.status, result.support, result.weights.round(3)
    ('optimal', array([0, 2]), array([0.5, 0. , 0.5]))
    """

    support: Indices
    support_weights: Array
    value: float
    moment_matrix: Array
    information_matrix: Array
    efficiency_bound: float
    certificate: Array
    status: str
    message: str
    n_iter: int
    n_passes: int
    history: np.recarray[Any, Any] | None = None
    mean_weights: Array | None = None
    mean_gap_bound: float | None = None
    proven: bool = field(default=True, kw_only=True)
    efficiencies: Array | None = field(default=None, kw_only=True)
    multipliers: Array | None = field(default=None, kw_only=True)
    _n: int = field(kw_only=True)
    _on_region: bool = field(default=False, kw_only=True)
    _n_newton_steps: int = field(kw_only=True)
    _settings: Any = field(kw_only=True)  # of the support

    @cached_property
    def weights(self) -> Array:
        return dense_weights(self._n, self.support, self.support_weights)

    @property
    def success(self) -> bool:
        return self.status in ("optimal", "converged")

    def to_frame(self) -> pd.DataFrame:
        """The support's settings, where the candidates carry them, and its `weight`."""
        return design_frame(self._settings, self.support, "weight", self.support_weights)

    def _number_on(self, space: Any) -> None:
        """For one that was found by searching a grid as a region."""
        order = np.argsort(numbers := space._numbers(self._settings))
        self.support, self.support_weights = numbers[order], self.support_weights[order]
        self._n, self._on_region, self._settings = len(space), False, space.take(self.support)

    def _size(self) -> str:
        size = len(self.support)
        return (
            f"{size:,} point{'s' * (size > 1)}"
            if self._on_region
            else f"{size:,} of {self._n:,} candidates"
        )

    def _efficiency(self) -> str:
        doubt = ", not proven" if self._on_region else ", if the criterion is concave"
        return f"at least {shown_bound(self.efficiency_bound)}" + doubt * (not self.proven)

    def __repr__(self) -> str:
        return (
            f"<Result: {self.status}, value {self.value:.9g}, efficiency {self._efficiency()}, "
            f"{self._size()}>"
        )

    def __str__(self) -> str:
        heaviest = np.sort(np.argsort(-self.support_weights, kind="stable")[:_ROWS_SHOWN])
        lines = [
            f"status      {self.status}" + f": {self.message}" * (self.status != "optimal"),
            f"value       {self.value:.9g}",
            f"efficiency  {self._efficiency()}",
            *shown_efficiencies(self.efficiencies),
            f"support     {self._size()}",
            "",
            *self._table(heaviest),
        ]
        if len(self.support) > _ROWS_SHOWN:
            rest = np.delete(self.support_weights, heaviest)
            lines.append(f"{len(rest):,} more".rjust(10) + f"  {rest.sum():.6g}")
        return "\n".join(lines)

    def _table(self, places: Indices) -> list[str]:
        if self._settings is not None and self._settings.shape[1] <= _ROWS_SHOWN:
            frame = (
                self.to_frame()
                .iloc[places]
                .reset_index(drop=self._on_region, allow_duplicates=True)
            )
            return frame.to_string(index=False).split("\n")
        lines = (f"{self.support[i]:10d}  {self.support_weights[i]:.6g}" for i in places)
        return [" candidate  weight", *lines]


def _joined(matrices: list[Any], problem: Problem) -> Any:
    """The one matrix, or for Scenarios a stack, filled up with rows of zeros."""
    if problem.numbers is None or matrices[0] is None:
        return matrices[0]
    stack = np.zeros((len(matrices), max(map(len, matrices)), matrices[0].shape[1]))
    for layer, matrix in zip(stack, matrices, strict=True):
        layer[: len(matrix)] = matrix
    return stack


def matrices_of(
    moments: list[Any], informations: list[Any], duals: list[Array], problem: Problem
) -> tuple[Any, Any, Array]:
    """M, C and Z, as a result has them."""
    moment = _joined(moments, problem)
    own = _joined(informations, problem) if problem.goal.subsystem else None
    return (
        moment,
        moment.copy() if own is None and moment is not None else own,
        _joined(duals, problem).swapaxes(-1, -2),
    )


def wrap(
    solution: Solution, matrices: Sequence[Any], n: int, settings: Any, spread: bool = False
) -> Result:
    """`settings` are those of the support."""
    status, message = ENDINGS[solution.status]
    if spread and status == "optimal" and not solution.is_spread:
        message = NOT_SPREAD
    history = solution.history
    return Result(
        solution.support,
        solution.weights,
        solution.value,
        matrices[0],
        matrices[1],
        solution.bound,
        matrices[2],
        status,
        message,
        solution.n_iter,
        solution.n_passes,
        None if history is None else history.view(_HISTORY).view(np.recarray),
        solution.mean,
        _n=n,
        _n_newton_steps=solution.n_newton_steps,
        _settings=settings,
    )


def result_of(
    solution: Solution, problem: Problem, n: int | None = None, spread: bool = False
) -> Result:
    """For one criterion on listed candidates. `n` is for a problem that holds only some of them."""
    matrices = matrices_of(solution.moment, solution.information, solution.certificate, problem)
    settings = problem.tables[0].settings_of(solution.support)
    result = wrap(solution, matrices, n or problem.n, settings, spread)
    result.proven = problem.goal.custom is None
    return result
