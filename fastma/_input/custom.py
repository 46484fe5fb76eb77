"""The caller's value and gradient, turned into what the core asks of a criterion.

The core hands over R with C^-1 = R'R, and wants derivatives with respect to X in
C(X) = R^-1 X R^-T at X = I. In that frame they are free of units.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, as_floats

_EPSILON = float(np.finfo(float).eps)
_STEP = 1e-6


@dataclass(frozen=True)
class Calculus:
    value: Callable[[Array], float]
    gradient: Callable[[Array], ArrayLike]
    of_covariance: bool = False  # the two are psi and its gradient, at C^-1

    def __post_init__(self) -> None:
        for name in ("value", "gradient"):
            if not callable(getattr(self, name)):
                raise TypeError(f"{name} must be callable, not {getattr(self, name)!r}")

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

    def efficiency(self, value: float, best: Array) -> float:
        """The share t of the runs with which the best C has this value: value(t best) = value."""
        from scipy.optimize import brentq

        matrix, sign = (np.linalg.inv(best), -1) if self.of_covariance else (best, 1)

        def surplus(log_share: float) -> float:
            found = sign * np.asarray(self.value(np.exp(sign * log_share) * matrix)).item()
            return float(found - value) if np.isfinite(found) else -1.0

        above = surplus(0) > 0
        for end in (-1 if above else 1) * 2.0 ** np.arange(-4, 8):
            if (surplus(end) > 0) != above:
                return float(np.exp(brentq(surplus, 0, end, xtol=1e-10)))
        return 0.0 if above else 1.0

    def hessian(self, R: Array) -> Array:
        """The negative Hessian by differences, in the orthonormal basis of the upper triangle."""
        F, s = self._frame(R), len(R)
        upper = np.triu_indices(s)
        length = np.where(upper[0] == upper[1], 1, np.sqrt(2))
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
