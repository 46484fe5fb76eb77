"""A logistic model in ten factors at eight levels: 2^30 rows, made block by block."""

from functools import cache

import numpy as np

from .problems import Rows

LEVELS = np.linspace(-3, 3, 8)
THETA = np.array([0.5, 1.0, -0.8, 0.6, -0.4, 0.3, -0.2, 0.1, 0.7, -0.5, 0.25])
TILE = 8**5  # rows over which only the last five factors change


@cache
def _tile() -> tuple[Rows, Rows, Rows]:
    """The last five factors, exp of half their share of the predictor, and a buffer."""
    x = LEVELS[np.indices((8,) * 5).reshape(5, -1)]
    return x, np.exp(np.einsum("j,ji->i", THETA[6:], x) / 2), np.empty((11, 4 * TILE + 8))


def logistic(start: int, stop: int) -> Rows:
    """It reuses its buffer, so it is for one thread in each process."""
    fast, growth, out = _tile()
    at = start
    while at < stop:
        number, first = divmod(at, TILE)
        last = min(first + stop - at, TILE)
        slow = np.r_[1, LEVELS[list(np.unravel_index(number, (8,) * 5))]]
        e = growth[first:last] * np.exp(slow @ THETA[:6] / 2)
        root, part = e / (1 + e * e), out[:, at - start : at - start + last - first]
        np.multiply(slow[:, None], root, out=part[:6])
        np.multiply(fast[:, first:last], root, out=part[6:])
        at += last - first
    return out[:, : stop - start].T


def logistic_slice(start: int, stop: int) -> Rows:
    """The first 2^27 rows, without the intercept, for which the first factor stands in there."""
    return logistic(start, stop)[:, 1:]
