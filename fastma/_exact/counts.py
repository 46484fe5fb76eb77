"""Bounds and linear constraints on the counts."""

from __future__ import annotations

import warnings
from math import inf
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array, Indices
from .._base.errors import InfeasibleError
from .._base.rows import is_sparse
from .._drivers.rounding import MOST_RUNS
from .._input.constraints import Constraints, as_constraints, as_list, as_matrix, as_pair

_NEARLY_WHOLE, _MILP_SECONDS = 1e-9, 30.0


class Limits(NamedTuple):
    lower: Array
    upper: Array
    rows: list[Any]  # each with A, lb and ub

    def once_each(self, used: Indices, runs: int | None) -> Limits:
        """Repeat no run, or if that cannot be, as few as possible."""
        n, fresh = len(self.lower), np.ones(len(self.lower))
        if runs is not None and runs > n:
            raise ValueError(f"runs is {runs}, but without replicates there are only {n}")
        fresh[used] = 0
        if runs is None or (left := int(fresh.sum())) >= runs:
            return self._replace(upper=np.minimum(self.upper, fresh))
        warnings.warn(
            f"the existing runs leave {left} of the {n} candidates unused, so {runs - left} of "
            f"the {runs} new runs must repeat an existing one",
            stacklevel=5,
        )
        upper = np.minimum(self.upper, 1)
        return self._replace(lower=np.maximum(self.lower, np.minimum(fresh, upper)), upper=upper)

    def require_room(self, runs: int | None) -> None:
        for i in np.flatnonzero(self.lower > self.upper)[:1]:
            raise InfeasibleError(
                f"bounds leave no whole count for candidate {i}: at least {self.lower[i]:g}, at "
                f"most {self.upper[i]:g}"
            )
        if runs is not None and not self.lower.sum() <= runs <= self.upper.sum():
            side, total = (
                ("lower", self.lower) if self.lower.sum() > runs else ("upper", self.upper)
            )
            raise InfeasibleError(
                f"the {side} bounds on the counts add up to {total.sum():g}, but runs is {runs}; "
                "change one of them"
            )

    def most_runs(self) -> int:
        from scipy.optimize import Bounds, LinearConstraint, milp

        rows = [LinearConstraint(row.A, row.lb, row.ub) for row in self.rows]
        box = Bounds(self.lower, np.minimum(self.upper, 2 * MOST_RUNS))
        found = milp(-np.ones(len(self.lower)), bounds=box, constraints=rows)
        if found.fun is None or -found.fun < 1 - _NEARLY_WHOLE:
            raise InfeasibleError(
                "no design with any runs meets the bounds and constraints; loosen them"
            )
        if -found.fun > MOST_RUNS:
            raise ValueError(
                f"with runs=None, bounds or constraints must keep the runs within {MOST_RUNS:,}; "
                "give runs, or a budget in which every candidate has a cost"
            )
        return int(-found.fun + 1e-6)

    def with_idle_candidate(self, runs: int) -> Limits:
        """One more, which takes the runs that are not made."""
        from scipy import sparse

        def widened(A: Any) -> Any:
            if is_sparse(A):
                return sparse.hstack([A, sparse.csr_array((A.shape[0], 1))])
            return np.pad(A, ((0, 0), (0, 1)))

        rows = [SimpleNamespace(A=widened(row.A), lb=row.lb, ub=row.ub) for row in self.rows]
        return Limits(np.append(self.lower, 0), np.append(self.upper, runs - 1), rows)

    def on_weights(self, runs: int) -> Constraints | None:
        rows = [SimpleNamespace(A=runs * row.A, lb=row.lb, ub=row.ub) for row in self.rows]
        return as_constraints(
            (self.lower / runs, self.upper / runs),
            rows[0] if len(rows) == 1 else rows,
            len(self.lower),
        )


def as_limits(bounds: object, constraints: object, n: int) -> Limits:
    lower, upper = as_pair((0, inf) if bounds is None else bounds, n, inf)
    rows = [
        SimpleNamespace(A=as_matrix(row.A, "constraints.A", n), lb=row.lb, ub=row.ub)
        for row in as_list(constraints)
    ]
    return Limits(np.ceil(lower - _NEARLY_WHOLE).clip(0), np.floor(upper + _NEARLY_WHOLE), rows)


def whole_bounds(limits: Constraints, runs: int) -> tuple[Array, Array]:
    return np.ceil(limits.lower * runs - 1e-6).clip(0), np.floor(limits.upper * runs + 1e-6)


def _matrix(limits: Constraints) -> Any:
    from scipy import sparse

    shape = len(limits.least), len(limits.lower)
    if limits.starts is None:
        return limits.entries.reshape(shape)
    return sparse.csr_array((limits.entries, limits.columns, limits.starts), shape)  # type: ignore[arg-type]


def are_met(limits: Constraints | None, counts: Indices) -> bool:
    if limits is None:
        return True
    (lower, upper), inside = whole_bounds(limits, counts.sum()), True
    if len(limits.least):
        totals = _matrix(limits) @ counts / counts.sum()
        inside = bool((np.maximum(limits.least - totals, totals - limits.most) <= 1e-12).all())
    return inside and bool(((lower <= counts) & (counts <= upper)).all())


def feasible_counts(limits: Constraints, wanted: Array, runs: int, seconds: float) -> Indices:
    """By integer programming: the wanted counts rounded up or down, or failing that, any."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    (lower, upper), B = whole_bounds(limits, runs), _matrix(limits)
    boxes: list[Any] = [
        np.clip([np.floor(wanted + 1e-6), np.ceil(wanted)], lower, upper),
        (lower, upper),
    ]
    for gains, (low, high) in zip((wanted % 1, 0 * wanted), boxes, strict=True):
        some = np.flatnonzero(high)
        rows = [LinearConstraint(np.ones(len(some)), runs, runs)]
        rows.append(
            LinearConstraint(1e3 * B[:, some], 1e3 * runs * limits.least, 1e3 * runs * limits.most)
        )
        options: Any = {"time_limit": max(min(seconds, _MILP_SECONDS), 0.5), "mip_rel_gap": 0.1}
        options["presolve"] = False  # with it, HiGHS may print
        found = (
            milp(
                -gains[some],
                integrality=np.ones(len(some), int),
                bounds=Bounds(low[some], high[some]),
                constraints=rows,
                options=options,
            )
            if len(some)
            else None
        )
        if found is not None and found.x is not None:
            counts = np.zeros(len(lower), np.intp)
            counts[some] = found.x.round()
            return counts
    if found is not None and found.status == 1:
        raise TimeoutError(
            "no whole counts that meet the constraints were found in time; loosen them"
        )
    named = " and ".join([*limits.labels[:6], *["the bounds"] * limits.bounded])
    raise InfeasibleError(f"no whole numbers of runs meet {named}; loosen them, or change runs")
