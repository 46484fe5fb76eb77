"""Bounds and linear constraints on the weights."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array, Indices, as_floats, first, place, require_finite
from .._base.errors import InfeasibleError
from .._base.rows import dense, is_sparse
from .scaling import ROUNDING, Rows, scaled

MOST_CONSTRAINTS = 2_000
_SPARSE_SHARE = 0.15


class Constraints(NamedTuple):
    """What the core reads: lower <= w <= upper and least <= B w <= most, with B scaled."""

    lower: Array
    upper: Array
    least: Array
    most: Array
    entries: Array
    starts: Indices | None = None  # with `columns`, B in compressed sparse rows
    columns: Indices | None = None
    labels: tuple[str, ...] = ()
    leeway: Array = np.empty(0)  # a miss of 1e-9, on the scale of each row
    bounded: bool = False  # by the caller, and not only by what the constraints imply

    def row(self, j: int) -> Array:
        if self.starts is None or self.columns is None:
            return np.asarray(self.entries[j])
        stored, row = slice(*self.starts[j : j + 2]), np.zeros(len(self.lower))
        row[self.columns[stored]] = self.entries[stored]
        return row


def as_constraints(bounds: object, constraints: object, n: int) -> Constraints | None:
    """None where every design is feasible."""
    listed = as_list(constraints)
    if bounds is None and not listed:
        return None
    lower, upper = _as_bounds((0, 1) if bounds is None else bounds, n)
    bounded = bool(lower.any() or upper.min() < 1)
    limits = Constraints(lower, upper, np.empty(0), np.empty(0), np.empty(0), bounded=bounded)
    if listed:
        limits = _with_constraints(limits, listed, listed is constraints or len(listed) > 1)
    return limits if limits.labels or bounded else None


def as_list(constraints: Any) -> list[Any]:
    if constraints is None or (type(constraints) is tuple and not constraints):
        return []
    several = isinstance(constraints, Iterable) and not isinstance(constraints, dict | str)
    listed = list(constraints) if several else [constraints]
    for entry in listed:
        if not all(hasattr(entry, name) for name in ("A", "lb", "ub")):
            raise TypeError(
                "constraints must be a scipy.optimize.LinearConstraint or a list of them, "
                f"not {type(entry).__name__}"
            )
    return constraints if type(constraints) is list else listed


def _as_limit(given: object, name: str, size: int, default: float) -> Array:
    limit = as_floats(default if given is None else given, name)
    if limit.shape not in ((), (1,), (size,)):
        raise ValueError(f"{name} must be a number or have shape ({size},), not {limit.shape}")
    limit = limit.reshape(-1)
    if np.isnan(limit).any():
        raise ValueError(f"{name} has NaN at {place(first(np.isnan(limit)))}")
    return limit


def as_pair(bounds: Any, n: int, most: float) -> tuple[Array, Array]:
    pair = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
    if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
        raise TypeError("bounds must be a pair (lower, upper), or a scipy.optimize.Bounds")
    low, high = pair
    lower = np.full(n, _as_limit(low, "bounds: lower", n, 0).clip(0))
    upper = np.full(n, _as_limit(high, "bounds: upper", n, most))
    return lower, upper


def _as_bounds(bounds: Any, n: int) -> tuple[Array, Array]:
    lower, upper = as_pair(bounds, n, 1)
    if (lower > upper).any():
        (i,) = first(lower > upper)
        raise InfeasibleError(
            f"bounds leave no weight for candidate {i}: at least {lower[i]:g}, at most {upper[i]:g}"
        )
    np.minimum(upper, 1, out=upper)
    if lower.sum() > 1 + ROUNDING:
        raise InfeasibleError(f"the lower bounds add up to {lower.sum():.12g}, but weights to 1")
    if upper.sum() < 1 - ROUNDING:
        raise InfeasibleError(f"the upper bounds add up to {upper.sum():.12g}, but weights to 1")
    np.minimum(lower, upper, out=lower)
    return lower, lower.copy() if lower.sum() > 1 - ROUNDING else upper


def as_matrix(given: Any, name: str, n: int) -> Any:
    if hasattr(given, "tocsr"):
        matrix = given.tocsr(copy=True)
        matrix.sum_duplicates()
        matrix.data = as_floats(matrix.data, name)
    else:
        matrix = np.atleast_2d(as_floats(given, name))
    require_finite(matrix, name)
    if matrix.ndim != 2 or matrix.shape[1] != n:
        raise ValueError(
            f"{name} must have {n} columns, one for each candidate, not {matrix.shape}"
        )
    return matrix


def _with_constraints(limits: Constraints, listed: list[Any], numbered: bool) -> Constraints:
    matrices, least, most = [], [], []
    labels: list[str] = []
    for k, constraint in enumerate(listed):
        name = f"constraints[{k}]" if numbered else "constraints"
        matrices.append(as_matrix(constraint.A, f"{name}.A", len(limits.lower)))
        rows = matrices[-1].shape[0]
        least.append(np.full(rows, _as_limit(constraint.lb, f"{name}.lb", rows, -np.inf)))
        most.append(np.full(rows, _as_limit(constraint.ub, f"{name}.ub", rows, np.inf)))
        if len(labels) + rows > MOST_CONSTRAINTS:
            raise ValueError(
                f"constraints has more than {MOST_CONSTRAINTS:,} rows, which is the limit; "
                "give limits on single weights as bounds"
            )
        labels += [f"row {j} of {name}" if rows > 1 else name for j in range(rows)]
    if not labels:
        return limits
    sides = np.concatenate(least), np.concatenate(most)
    return _with_rows(limits, Rows(_stacked(matrices), *sides, labels))


def _stacked(matrices: list[Any]) -> Any:
    """Dense or sparse, whichever is faster for so many entries."""
    count, n = sum(matrix.shape[0] for matrix in matrices), matrices[0].shape[1]
    entries = sum(x.nnz if is_sparse(x) else np.count_nonzero(x) for x in matrices)
    if entries < (_SPARSE_SHARE * count - 1) * n:
        from scipy import sparse

        return sparse.csr_array(sparse.vstack([sparse.csr_array(matrix) for matrix in matrices]))
    stack = np.empty((count, n))
    for j, row in enumerate(chain.from_iterable(matrices)):  # singly, so that Ctrl-C need not wait
        stack[j] = dense(row)
    return stack


def _with_rows(limits: Constraints, given: Rows) -> Constraints:
    (B, least, most, labels), leeway = scaled(given, limits.lower, limits.upper)
    limits = limits._replace(least=least, most=most, labels=tuple(labels), leeway=leeway)
    if isinstance(B, np.ndarray):
        return limits._replace(entries=np.ascontiguousarray(B))
    B.sort_indices()
    starts, columns = B.indptr.astype(np.intp), B.indices.astype(np.intp)
    return limits._replace(entries=B.data, starts=starts, columns=columns)


def require_met(limits: Constraints, support: Indices, weights: Array) -> None:
    """In a row whose largest entries dwarf its total, 1e-12 of them may be no small miss."""
    for j in np.flatnonzero(limits.leeway < 2 * ROUNDING).tolist():
        entries = limits.row(j)[support]
        total = entries @ weights
        miss = max(limits.least[j] - total, total - limits.most[j])
        if miss > limits.leeway[j] + 1e-9 * np.abs(entries) @ weights:
            raise ValueError(
                f"{limits.labels[j]} has entries so much larger than its total that it cannot be "
                "met accurately; make them smaller, or give their candidates an upper bound of 0"
            )
