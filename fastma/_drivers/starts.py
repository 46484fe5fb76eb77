"""The start `w0`, dense or sparse."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array, Indices, as_design
from .._blocks.sources import Source
from .._input.runs import is_table, nearest_candidates, read_runs
from .._input.table import Table
from .._output.result import Result, dense_weights


class Sparse(NamedTuple):
    """Candidate numbers, ascending, and weights that sum to 1."""

    support: Indices
    weights: Array

    @classmethod
    def empty(cls) -> Sparse:
        return cls(np.empty(0, np.intp), np.empty(0))

    def heaviest(self, count: int) -> Sparse:
        places = np.sort(np.argsort(-self.weights, kind="stable")[:count])
        return Sparse(self.support[places], self.weights[places] / self.weights[places].sum())


def dense_start(w0: object, table: Table) -> Array:
    pair, n = _as_pair(w0, table), table.n
    return as_design(w0, "w0", n) if pair is None else dense_weights(n, *_checked(*pair, n))


def start_settings(w0: object, space: object) -> Any:
    """For a region, where only the settings count."""
    if w0 is None or (isinstance(w0, Result) and w0._settings is not None):
        return w0 and w0._settings
    if not is_table(w0):
        raise TypeError("on a region, w0 must be a table of settings or an earlier Result")
    return read_runs(w0, "w0", space).settings


def sparse_start(w0: object, source: Source) -> Sparse:
    if (pair := _as_pair(w0, source)) is not None:
        return _checked(*pair, source.n)
    weights = as_design(w0, "w0", source.n)
    return Sparse(np.flatnonzero(weights), weights[weights > 0])


def _as_pair(w0: Any, candidates: Table | Source) -> tuple[Any, Any] | None:
    n = candidates.n
    if is_table(w0):
        return nearest_candidates(w0, candidates.settings, n)
    if isinstance(w0, Result):
        return w0.support, w0.support_weights
    if hasattr(w0, "tocoo"):
        if w0.shape not in ((n,), (1, n), (n, 1)):
            raise ValueError(f"w0 must have shape ({n},), not {w0.shape}")
        entries = w0.tocoo()
        return entries.row if w0.shape == (n, 1) else entries.col, entries.data
    if isinstance(w0, Mapping):
        return list(w0), list(w0.values())
    return w0 if isinstance(w0, tuple) and len(w0) == 2 and np.ndim(w0[0]) == 1 else None


def _checked(support: Any, weights: Any, n: int) -> Sparse:
    numbers = np.asarray(support)
    if numbers.dtype.kind not in "iu" or not numbers.size:
        raise TypeError("w0's support must be one or more whole numbers")
    outside = numbers[(numbers < 0) | (numbers >= n)]
    if outside.size:
        raise ValueError(f"w0 has candidate {outside[0]}, but they are numbered 0 to {n - 1}")
    distinct, group = np.unique(numbers, return_inverse=True)
    shares = as_design(weights, "w0's weights", len(numbers), "point of its support")
    return Sparse(distinct.astype(np.intp), np.bincount(group, shares).astype(float, copy=False))
