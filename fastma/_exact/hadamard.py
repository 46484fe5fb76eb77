"""Orthogonal plans at two levels, as starts: by Sylvester's (1867) doubling, and Paley's (1933)."""

from __future__ import annotations

from math import isqrt

import numpy as np

from .._base.checks import Indices


def hadamard(order: int) -> Indices | None:
    """With a first column of ones. None if these constructions miss the order."""
    if order == 1:
        return np.ones((1, 1), np.intp)
    if (
        order % 2 == 0
        and (order == 2 or order % 8 in (0, 4))
        and (half := hadamard(order // 2)) is not None
    ):
        return np.kron([[1, 1], [1, -1]], half)
    if order % 4 == 0 and _is_prime(order - 1):
        H = _conference(order - 1) + np.eye(order, dtype=np.intp)
    elif order % 8 == 4 and _is_prime(order // 2 - 1):
        H = np.kron(_conference(order // 2 - 1), [[1, 1], [1, -1]])
        H += np.kron(np.eye(order // 2, dtype=np.intp), [[1, -1], [-1, -1]])
    else:
        return None
    return np.asarray(H * H[:, :1])


def _is_prime(q: int) -> bool:
    return all(q % j for j in range(2, isqrt(q) + 1))


def _conference(q: int) -> Indices:
    """Whether each difference is a square, modulo a prime, with a border."""
    signs, steps = np.full(q, -1), np.arange(q)
    signs[steps**2 % q], signs[0] = 1, 0
    C = np.zeros((q + 1, q + 1), np.intp)
    C[0, 1:], C[1:, 0], C[1:, 1:] = 1, signs[-1], signs[(steps - steps[:, None]) % q]
    return C
