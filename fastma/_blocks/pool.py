"""The rows that a solve over blocks keeps in memory, and the passes that add to them."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from .._base.checks import Array, Indices
from .._core.python.algebra import quadratic_forms, span
from .changes import changed, checksum_stride, checksums_differ, first_changed
from .scan import Found, Query, Summary, best, joined
from .sources import Source

# The most numbers that one pass brings back, in each of its two kinds of row.
_BUDGET = 400_000
_TINY = float(np.finfo(float).tiny)


class Pool:
    """The other half of the core's remote pricer. `numbers` ascend, and `rows` follow them."""

    def __init__(self, source: Source, start: Indices, threads: int) -> None:
        self.source, self.threads, self.n_passes = source, threads, 0
        self._start = start
        sample = source.sample()
        self.numbers = np.union1d(sample, start if len(start) else [0]).astype(np.intp)
        self.rows = source.rows(self.numbers)
        self._names = source.names
        self._checksums: dict[tuple[int, int], Array] = {}
        self._watched = self.numbers, self.rows  # the next pass must find these again
        if not len(sample):
            self.sweep(None, 0)

    @property
    def size(self) -> int:
        """How many rows of each kind a pass brings back."""
        d: int = self.rows.shape[1]
        return max(_BUDGET // d, 40 * d)

    def sweep(
        self, Z: Array | None, threshold: float, moments: bool = False, quota: int = 0
    ) -> list[Summary]:
        """Add what a pass finds, and refuse candidates that have changed."""
        d, edges = self.rows.shape[1], self.source.edges()
        stretch = max(self.source.n // self.size, 16)
        quota = quota or max(self.size // (len(edges) - 1), 4 * d)
        query = Query(Z, threshold, stretch, quota, moments, self.threads, self._names)
        query = query._replace(watched=self._watched[0], stride=checksum_stride(self.source.n, d))
        found = self.source.scan(edges, d, query)
        self.n_passes += 1
        own = Found(self.numbers, self.rows, np.zeros(len(self.rows)))
        every = joined([own, *(part.found for part in found)])
        self.numbers, places = np.unique(every.numbers, return_index=True)
        self.rows = every.rows[places]
        self._require_unchanged(found, edges, query)
        return found

    def _require_unchanged(self, found: list[Summary], edges: list[int], query: Query) -> None:
        held, now = self._watched[1], np.concatenate([part.watched for part in found])
        sums = dict(zip(pairwise(edges), (part.checksum for part in found), strict=True))
        before = {ends: self._checksums.get(ends, total) for ends, total in sums.items()}
        self._checksums = before
        if np.array_equal(held, now) and all(np.array_equal(before[k], sums[k]) for k in sums):
            return
        sizes, remedy = np.abs(self.rows).max(axis=0), self.source.remedy()
        # A threshold that is all but 0 comes with a null space, where rounding is all there is.
        Z = query.Z if query.threshold > _TINY else None
        top = max(query.threshold, *(part.top for part in found))
        if (place := first_changed(held, now, sizes, Z, top)) is not None:
            row = query.watched[place]
            start, stop = next(ends for ends in sums if row < ends[1])
            raise changed(start, stop, f"row {row} has other values", remedy)
        for (start, stop), total in sums.items():
            if checksums_differ(before[start, stop], total, stop - start, sizes):
                raise changed(start, stop, "it has other rows, or another order", remedy)

    def scan(self, Z: Array, needed: Indices | None) -> float:
        """The largest price. The pool keeps those that are needed, or without a list all."""
        prices = np.empty(len(self.rows))
        top = quadratic_forms(self.rows, Z, prices, self.threads)
        if needed is not None:
            self._trim(prices, needed)
        return max(top, *(part.top for part in self.sweep(Z, top)))

    def collect(self, Z: Array, margin: float) -> bool:
        """Add all whose price is within a margin of the pool's top. False if they are too many."""
        threshold = quadratic_forms(self.rows, Z, np.empty(len(self.rows)), self.threads) - margin
        found = self.sweep(Z, threshold, quota=2 * self.size)
        return sum(int((part.found.prices > threshold).sum()) for part in found) < 2 * self.size

    def mean_root(self) -> Array:
        """K of full column rank, with K K' the mean matrix of all the candidates."""
        roots = np.concatenate([part.root for part in self.sweep(None, 0, moments=True)])
        root = span(roots, None, self.threads)[0] * (len(roots) / self.source.n) ** 0.5
        return np.array(root.T, order="C")

    def _trim(self, prices: Array, kept: Indices) -> None:
        """Once it is large, keep the dearest, an even sample, and those with these numbers.

        Those are the design's, so the next pass checks them, as the first checks the first sample.
        """
        if self.n_passes:
            self._watched = kept, self.rows[self.places(kept)]
        if len(prices) > 4 * self.size:
            even = np.arange(0, len(prices), len(prices) // self.size)
            places = np.unique(
                np.r_[
                    best(prices, 2 * self.size), even, self.places(kept), self.places(self._start)
                ]
            )
            self.numbers, self.rows = self.numbers[places], self.rows[places]

    def places(self, numbers: Indices) -> Indices:
        return np.searchsorted(self.numbers, numbers)

    def complete_span(self, known: Array | None) -> None:
        """A sample can miss a direction. Add rows until they, with `known`, span what all do."""
        lacking = np.inf
        while (null := span(self.rows, known, self.threads)[1]) is not None and len(null) < lacking:
            self.sweep(null, _TINY)
            lacking = len(null)
