"""The rows that a solve over blocks keeps in memory, and the passes that add to them."""

from __future__ import annotations

import numpy as np

from .._checks import Array, Indices
from .scan import Found, Query, best, joined, triangle
from .sources import Source

# The most numbers that one pass brings back, in each of its two kinds of row.
_BUDGET = 400_000


class Pool:
    """`numbers` ascend, and `rows` follow them."""

    def __init__(self, source: Source, start: Indices, threads: int) -> None:
        self.source, self.threads, self.n_passes = source, threads, 0
        sample = source.sample()
        self.numbers = np.union1d(sample, start if len(start) else [0]).astype(np.intp)
        self.rows = source.rows(self.numbers)
        if not len(sample):
            self.sweep(None, 0)

    def sweep(
        self, Z: Array | None, threshold: float, moments: bool = False
    ) -> tuple[float, Array]:
        """Add what a pass finds. Returns the top price, and if asked a root of the mean matrix."""
        n, d, tasks = self.source.n, self.rows.shape[1], len(self.source.edges()) - 1
        size = max(_BUDGET // d, 40 * d)
        stretch, quota = max(n // size, 16), max(size // tasks, 4 * d)
        found = self.source.scan(d, Query(Z, threshold, stretch, quota, moments, self.threads))
        self.n_passes += 1
        own = Found(self.numbers, self.rows, np.zeros(len(self.rows)))
        every = joined([own, *(part.found for part in found)])
        self.numbers, places = np.unique(every.numbers, return_index=True)
        self.rows = every.rows[places]
        root = triangle(np.zeros((1, d)), *(part.root for part in found)) / n**0.5
        return max(part.top for part in found), root

    def trim(self, prices: Array, kept: Indices) -> None:
        """Once it is large, keep the dearest, an even sample, and those with these numbers."""
        size = max(_BUDGET // self.rows.shape[1], 40 * self.rows.shape[1])
        if len(prices) > 4 * size:
            even = np.arange(0, len(prices), len(prices) // size)
            places = np.unique(np.r_[best(prices, 2 * size), even, self.places(kept)])
            self.numbers, self.rows = self.numbers[places], self.rows[places]

    def places(self, numbers: Indices) -> Indices:
        return np.searchsorted(self.numbers, numbers)

    def complete_span(self, known: Array) -> None:
        """A sample can miss a direction. Add rows until they, with `known`, span what all do."""
        null = null_space(triangle(self.rows, known))
        while len(null):
            self.sweep(null, np.finfo(float).tiny)
            lacking, null = len(null), null_space(triangle(self.rows, known))
            if len(null) >= lacking:
                return


def _spectrum(root: Array) -> tuple[Array, Array, Array]:
    """Units, and in them the singular values that count, and all the right vectors."""
    unit = np.abs(root).max(axis=0)
    unit[unit == 0] = 1
    _, sigma, Vt = np.linalg.svd(root / unit)
    return unit, sigma[sigma > 1e-13 * sigma[0]], Vt


def null_space(root: Array) -> Array:
    unit, sigma, Vt = _spectrum(root)
    return np.ascontiguousarray(Vt[len(sigma) :] / unit)


def full_rank_root(root: Array) -> Array:
    """K of full column rank, with K K' = root' root."""
    unit, sigma, Vt = _spectrum(root)
    return np.ascontiguousarray((sigma[:, None] * Vt[: len(sigma)] * unit).T)
