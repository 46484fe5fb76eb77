"""Efficient rounding."""

from __future__ import annotations

import heapq

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, Indices, as_count, as_design, as_floats

MOST_RUNS = 10**7


def round_design(weights: ArrayLike, runs: int) -> Indices:
    """Round weights to whole numbers of runs, by Pukelsheim and Rieder's efficient rounding.

    Every candidate with weight gets a run, and the least of counts / (runs * weights) is as large
    as it can be. That number bounds the efficiency from below, for every criterion.

    Parameters
    ----------
    weights : array of shape (n,)
        Normalised for you.
    runs : int
        At least the number of positive weights.

    Returns
    -------
    array of n integers
        The runs at each candidate.

    Examples
    --------
    >>> fastma.round_design([0.25, 0, 0.5, 0.25], 7)
    array([2, 0, 3, 2])
    """
    given = as_floats(weights, "weights")
    if given.ndim != 1 or not given.size:
        raise ValueError(f"weights must be a vector, not of shape {given.shape}")
    design, total = as_design(given, "weights", len(given)), as_runs(runs)
    support = np.flatnonzero(design)
    if total < len(support):
        raise ValueError(
            f"runs is {total}, but rounding gives a run to each of the {len(support):,} candidates "
            "with weight; for fewer runs, use exact_design"
        )
    counts = np.zeros(len(design), np.intp)
    counts[support] = _apportioned(design[support], total)
    return counts


def as_runs(runs: object) -> int:
    if (total := as_count(runs, "runs", 1)) > MOST_RUNS:
        raise ValueError(f"runs must be at most {MOST_RUNS:,}, not {total:,}")
    return total


def _apportioned(weights: Array, runs: int) -> list[int]:
    counts: list[int] = np.ceil((runs - len(weights) / 2) * weights).astype(int).tolist()
    shares, lack = weights.tolist(), runs - sum(counts)

    def priority(i: int) -> tuple[float, float, int]:
        if lack > 0:
            return counts[i] / shares[i], -shares[i], i
        return (1 - counts[i]) / shares[i], shares[i], i

    queue = sorted(map(priority, range(len(counts))))
    for _ in range(abs(lack)):
        i = queue[0][-1]
        counts[i] += 1 if lack > 0 else -1
        heapq.heapreplace(queue, priority(i))
    return counts
