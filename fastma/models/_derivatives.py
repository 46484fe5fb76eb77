"""Numerical derivatives in the parameters, whatever their scale."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import inf

import numpy as np

from .._checks import Array, Indices

_EPSILON = float(np.finfo(float).eps)
_RATIO, _STEPS = 3, 16
# Relative errors: one that ends the search, one that needs no other scale, and the most allowed.
_EXACT, _GOOD, _USABLE = 1e-12, 1e-8, 1e-4
# A combination of columns this small is differencing error.
_NOISE = 1e-9


def jacobian(function: Callable[[Array], Array], theta: Array) -> tuple[Array, Array]:
    """The derivatives of an array-valued function, along a new last axis, and their errors."""
    columns, errors = zip(
        *(_derivative(function, theta, j) for j in range(len(theta))), strict=True
    )
    return np.stack(columns, axis=-1), np.array(errors)


def unsettled(errors: Array, J: Array) -> Indices:
    """The parameters whose errors show beside J. On a plateau alone, rounding is all there is."""
    return np.flatnonzero(errors > _USABLE * np.abs(J).reshape(-1, len(errors)).max(axis=0))


def require_settled(errors: Array, J: Array) -> None:
    for j in unsettled(errors, J):
        raise ValueError(
            f"the derivative in parameter {j} does not settle, so the model is noisy or not smooth"
        )


def _derivative(function: Callable[[Array], Array], theta: Array, j: int) -> tuple[Array, float]:
    """At the scale where it settles best, or if there is none, at the parameter's own."""
    tries = []
    for scale in dict.fromkeys([abs(theta[j]) or 1.0, 1.0, 1e6]):
        tries.append(_settled(_extrapolations(function, theta, j, scale / 100)))
        if tries[-1][0] < _GOOD:
            break
    error, best = min(tries, key=lambda found: found[0])
    if error > _USABLE:
        error, best = next((found for found in tries[:-1] if found[1].any()), tries[0])
    return best, (error if error < inf else 1) * float(np.abs(best).max())


def _extrapolations(
    function: Callable[[Array], Array], theta: Array, j: int, step: float
) -> Iterator[tuple[Array, float]]:
    """Central differences at shrinking steps, raised to sixth order, and their rounding error."""
    row: list[Array] = []
    for _ in range(_STEPS):
        above, below = theta.copy(), theta.copy()
        above[j], below[j], step = theta[j] + step, theta[j] - step, step / _RATIO
        values, span = function(above), above[j] - below[j]
        new = [(values - function(below)) / span]
        for order, old in enumerate(row[:2], 1):
            new.append(new[-1] + (new[-1] - old) / (_RATIO ** (2 * order) - 1))
        row = new
        yield row[-1], _EPSILON * float(np.abs(values).max()) / span


def _settled(estimates: Iterator[tuple[Array, float]]) -> tuple[float, Array]:
    """The estimate that differs least from the one before it, and that relative difference."""
    least, best = inf, next(estimates)[0]
    last = best
    for estimate, rounding in estimates:
        size = np.abs(estimate).max()
        error = (np.abs(estimate - last).max() + rounding) / size if size > 0 else inf
        if error < least or (least == inf and size > 0):
            least, best = float(min(least, error)), estimate
        if least < _EXACT or (least < _GOOD and not error <= least):
            break
        last = estimate
    return least, best


def without_noise(rows: Array) -> Array:
    """Make columns that depend on each other, up to differencing error, do so exactly."""
    flat = rows.reshape(-1, rows.shape[-1])
    size = np.abs(flat).max(axis=0)
    if not (np.isfinite(size).all() and size.all()):
        return rows
    _, sigma, Vt = np.linalg.svd(np.linalg.qr(flat / size, mode="r"), full_matrices=False)
    null = Vt[sigma < _NOISE * sigma[0]]
    return rows - (rows / size) @ null.T @ null * size if len(null) else rows
