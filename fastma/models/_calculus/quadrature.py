"""Quadrature nodes that follow each setting's density, wherever it lies and however wide it is."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit

from ..._base.checks import Array

# Responses of shape (n, k) give their log-densities.
Density = Callable[[Array], Array]

_REACH = 36.0  # in t, where u = mode + width * sinh(t)
_FINEST = 1 / 512


def _from_line(u: Array, low: float, high: float) -> tuple[Array, Array]:
    """A map from the real line onto the interval, and the logarithm of its slope."""
    if np.isfinite(low) and np.isfinite(high):
        return low + (high - low) * expit(u), np.log(high - low) + log_expit(u) + log_expit(-u)
    if np.isfinite(low) or np.isfinite(high):
        return (low + np.exp(u) if np.isfinite(low) else high - np.exp(u)), u
    return u, np.zeros_like(u)


def _mode(height: Density, n: int) -> Array:
    """By ever finer searches around the highest point."""
    u, rows = np.tile(np.sinh(np.linspace(-35, 35, 281)), (n, 1)), np.arange(n)
    for _ in range(20):
        best = height(u).argmax(axis=1)
        left, right = u[rows, (best - 1).clip(0)], u[rows, (best + 1).clip(max=u.shape[1] - 1)]
        u = np.linspace(left, right, 13, axis=1)
    return u[:, 6:7]


def _width(height: Density, mode: Array) -> Array:
    """The least distance at which the log-density has fallen by a half, on either side."""
    steps = 2.0 ** np.arange(-60, 60)
    near = np.minimum(height(mode - steps), height(mode + steps)) > height(mode) - 0.5
    return np.asarray(steps[near.argmin(axis=1), None])


def nodes(density: Density, n: int, low: float, high: float) -> tuple[Array, Array]:
    """Responses of shape (n, k), and the probability that each stands for.

    It is the midpoint rule in t, with its step halved until the probabilities sum to 1.
    """

    def height(u: Array) -> Array:
        y, slope = _from_line(u, low, high)
        logs = density(y) + slope
        return np.where((y > low) & (y < high) & (logs < np.inf), logs, -np.inf)

    mode = _mode(height, n)
    width, first, last, step = _width(height, mode), -_REACH, _REACH, 1 / 8
    while True:
        t = np.arange(first + step / 2, last, step)
        u = mode + width * np.sinh(t)
        mass = np.exp(height(u)) * width * np.cosh(t) * step
        if np.abs(mass.sum(axis=1) - 1).max() < 1e-11 or step <= _FINEST or not mass.any():
            return _from_line(u, low, high)[0], mass
        felt, step = t[mass.max(axis=0) > 1e-18 * mass.max()], step / 2
        first, last = np.floor(felt[0]) - 1, np.ceil(felt[-1]) + 1
