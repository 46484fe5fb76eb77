"""The rows that a solve over blocks keeps in memory, and the passes that add to them."""

from __future__ import annotations

import numpy as np

from .._checks import Array, Indices
from .._core.algebra import span
from .scan import Found, Query, Summary, best, joined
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

    @property
    def size(self) -> int:
        """How many rows of each kind a pass brings back."""
        d: int = self.rows.shape[1]
        return max(_BUDGET // d, 40 * d)

    def sweep(self, Z: Array | None, threshold: float, moments: bool = False) -> list[Summary]:
        """Add what a pass finds."""
        d, edges = self.rows.shape[1], self.source.edges()
        stretch = max(self.source.n // self.size, 16)
        quota = max(self.size // (len(edges) - 1), 4 * d)
        query = Query(Z, threshold, stretch, quota, moments, self.threads)
        found = self.source.scan(edges, d, query)
        self.n_passes += 1
        own = Found(self.numbers, self.rows, np.zeros(len(self.rows)))
        every = joined([own, *(part.found for part in found)])
        self.numbers, places = np.unique(every.numbers, return_index=True)
        self.rows = every.rows[places]
        return found

    def top_price(self, Z: Array, threshold: float) -> float:
        return max(part.top for part in self.sweep(Z, threshold))

    def mean_root(self) -> Array:
        """K of full column rank, with K K' the mean matrix of all the candidates."""
        roots = np.concatenate([part.root for part in self.sweep(None, 0, moments=True)])
        root = span(roots, None, self.threads)[0] * (len(roots) / self.source.n) ** 0.5
        return np.array(root.T, order="C")

    def trim(self, prices: Array, kept: Indices) -> None:
        """Once it is large, keep the dearest, an even sample, and those with these numbers."""
        if len(prices) > 4 * self.size:
            even = np.arange(0, len(prices), len(prices) // self.size)
            places = np.unique(np.r_[best(prices, 2 * self.size), even, self.places(kept)])
            self.numbers, self.rows = self.numbers[places], self.rows[places]

    def places(self, numbers: Indices) -> Indices:
        return np.searchsorted(self.numbers, numbers)

    def complete_span(self, known: Array | None) -> None:
        """A sample can miss a direction. Add rows until they, with `known`, span what all do."""
        lacking = np.inf
        while (null := span(self.rows, known, self.threads)[1]) is not None and len(null) < lacking:
            self.sweep(null, np.finfo(float).tiny)
            lacking = len(null)
