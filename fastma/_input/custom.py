"""The caller's value and gradient, turned into what the core asks of a criterion.

The core hands over R with C^-1 = R'R, and wants derivatives with respect to X in
C(X) = R^-1 X R^-T at X = I. In that frame they are free of units.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.checks import Array, Indices, as_floats

_EPSILON = float(np.finfo(float).eps)
_STEP = 1e-6
# The updates start afresh once the frame has become so lopsided against their first.
_DRIFT = 30
_LEAST_CURVATURE = 1e-2
_NOISE = 1e-12  # a smaller change of the gradient, as a share of it, tells nothing


@dataclass(frozen=True)
class Calculus:
    value: Callable[[Array], float]
    gradient: Callable[[Array], ArrayLike]
    of_covariance: bool = False  # the two are psi and its gradient, at C^-1

    def __post_init__(self) -> None:
        for name in ("value", "gradient"):
            if not callable(getattr(self, name)):
                raise TypeError(f"{name} must be callable, not {getattr(self, name)!r}")

    def for_run(self) -> QuasiNewton:
        return QuasiNewton(self)

    def differentiate(self, R: Array) -> tuple[float, Array] | None:
        """The value and a square root of the gradient, or None where either is not finite."""
        F = self._frame(R)
        value = as_floats(self.value(F.T @ F), "the result of value(C)")
        if value.size != 1:
            raise ValueError(f"value(C) must give one number, not shape {value.shape}")
        if not np.isfinite(value.item()):
            return None
        gradient = F @ self._gradient(F.T @ F) @ F.T
        if not np.isfinite(gradient).all():
            return None
        return -value.item() if self.of_covariance else value.item(), _root(gradient, F)

    def efficiency(self, value: float, best: list[Array], shares: list[float]) -> float:
        """The share t of the runs with which the best C has this value: value(t best) = value.

        With several, it is their mean value, weighted by the shares.
        """
        from scipy.optimize import brentq

        matrices, sign = (list(map(np.linalg.inv, best)), -1) if self.of_covariance else (best, 1)

        def surplus(log_share: float) -> float:
            values = [np.asarray(self.value(np.exp(sign * log_share) * C)).item() for C in matrices]
            found = sign * np.dot(values, shares)
            return float(found - value) if np.isfinite(found) else -1.0

        above = surplus(0) > 0
        for end in (-1 if above else 1) * 2.0 ** np.arange(-4, 8):
            if (surplus(end) > 0) != above:
                return float(np.exp(brentq(surplus, 0, end, xtol=1e-10)))
        return 0.0 if above else 1.0

    def hessian(self, R: Array) -> Array:
        """The negative Hessian by differences, in the orthonormal basis of the upper triangle."""
        F, s = self._frame(R), len(R)
        upper, length = _triangle(s)
        centre, columns = self._gradient_at(F, np.eye(s)), []
        for j, k, size in zip(*upper, length, strict=True):
            X = np.eye(s)
            X[j, k] = X[k, j] = X[j, k] + _STEP / size
            columns.append((centre - self._gradient_at(F, X))[upper] * length / _STEP)
        tensor = np.nan_to_num(columns, posinf=0, neginf=0)
        return np.asarray((tensor + tensor.T) / 2)

    def _frame(self, R: Array) -> Array:
        """F such that the caller's functions take F'F."""
        return R if self.of_covariance else np.asarray(np.linalg.inv(R).T, dtype=np.float64)

    def _gradient_at(self, F: Array, X: Array) -> Array:
        if not self.of_covariance:
            return F @ self._gradient(F.T @ X @ F) @ F.T
        # The gradient of -psi(C^-1) is C^-1 psi'(C^-1) C^-1.
        moved = np.linalg.solve(X, F)
        return np.asarray(moved @ self._gradient(F.T @ moved) @ moved.T)

    def _gradient(self, matrix: Array) -> Array:
        gradient = as_floats(self.gradient((matrix + matrix.T) / 2), "the result of gradient(C)")
        if gradient.shape != matrix.shape:
            raise ValueError(f"gradient(C) must have shape {matrix.shape}, not {gradient.shape}")
        return gradient


class QuasiNewton:
    """What one run asks of a custom criterion, with its Hessian by BFGS updates (Broyden 1970).

    Each trial of a line search adds to it, so it learns of a sharp bend that a step ran into. A
    Hessian by differences would not see that bend, and would cost s (s + 1) / 2 calls a step.
    Gradients are divided by their slopes, which may change by orders of magnitude.
    """

    def __init__(self, calculus: Calculus) -> None:
        self._calculus = calculus
        self._tensor: Array | None = None  # in the frame of the first Hessian
        self._first: NDArray[Any] = np.eye(0)  # the inverse of that frame's R
        self._last: tuple[Array, Array] | None = None  # R, and the root of the gradient there

    def differentiate(self, R: Array) -> tuple[float, Array] | None:
        found = self._calculus.differentiate(R)
        if found is not None:
            self._last = R, found[1]
            if self._tensor is not None:
                self._update(self._tensor, *self._point(R, found[1]))
        return found

    def hessian(self, R: Array) -> Array:
        if self._last is None or not np.array_equal(self._last[0], R):
            self.differentiate(R)
        root = np.eye(len(R)) if self._last is None else self._last[1]
        slope = float(np.square(root).sum())
        if self._tensor is None or np.linalg.cond(R @ self._first) > _DRIFT:
            self._first, self._triangle = np.linalg.inv(R), _triangle(len(R))
            self._tensor = self._calculus.hessian(R) / slope
            self._tensor += _LEAST_CURVATURE / len(R) * np.eye(len(self._tensor))
        self._base = self._point(R, root)
        (j, k), length = self._triangle
        B = np.linalg.inv(R @ self._first)
        change = (B[j][:, j] * B[k][:, k] + B[j][:, k] * B[k][:, j]) * np.outer(length, length) / 2
        return np.asarray(slope * change.T @ self._tensor @ change)

    def _point(self, R: Array, root: Array) -> tuple[Array, Array]:
        """C and the gradient over its slope, as vectors in the first frame."""
        upper, length = self._triangle
        B, image = np.linalg.inv(R @ self._first), root @ R @ self._first
        return (B @ B.T)[upper] * length, (image.T @ image)[upper] * length / np.square(root).sum()

    def _update(self, tensor: Array, x: Array, gradient: Array) -> None:
        step, fall = x - self._base[0], self._base[1] - gradient
        image = tensor @ step
        if step @ fall > _NOISE * np.abs(gradient).max() * np.abs(step).max() and step @ image > 0:
            tensor += np.outer(fall, fall / (step @ fall)) - np.outer(image, image / (step @ image))


def _triangle(s: int) -> tuple[tuple[Indices, ...], Array]:
    """The places of the upper triangle, and the factors that make it an orthonormal basis."""
    upper = np.triu_indices(s)
    return upper, np.where(upper[0] == upper[1], 1, np.sqrt(2))


def _root(gradient: Array, F: Array) -> Array:
    values, vectors = np.linalg.eigh((gradient + gradient.T) / 2)
    size = max(np.abs(gradient).max(), values[-1])
    if size == 0:
        raise ValueError("gradient(C) is zero, so it cannot rank the candidates")
    asymmetry = np.abs(gradient - gradient.T).max()
    if max(asymmetry, -values[0]) > 1e-6 * size:
        # The caller's own arithmetic on C loses as many digits as its condition number has.
        rounding = min(0.01, 1e-6 + 100 * _EPSILON * np.linalg.cond(F / np.abs(F).max(axis=0)) ** 2)
        if asymmetry > rounding * size:
            raise ValueError("gradient(C) must be symmetric")
        if -values[0] > rounding * size:
            raise ValueError(
                "gradient(C) must be positive semidefinite, but has a negative eigenvalue: "
                "a criterion is maximised, and must not fall when C grows"
            )
    values[values < 8 * _EPSILON * values[-1]] = 0
    return np.asarray(np.sqrt(values)[:, None] * vectors.T)
