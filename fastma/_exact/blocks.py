"""Blocks of runs. Random ones have the covariance V = I + ratio Z Z', and fixed ones its limit."""

from __future__ import annotations

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

import numpy as np

from .._base.checks import Array, Indices, as_count, as_number
from .._base.errors import NotEstimableError
from .._input.criteria import Goal


class Blocks(NamedTuple):
    sizes: Indices
    ratio: float  # infinite for fixed effects

    @property
    def starts(self) -> Indices:
        return np.append(0, self.sizes.cumsum())

    @property
    def labels(self) -> Indices:
        return np.arange(len(self.sizes)).repeat(self.sizes)

    @property
    def shrink(self) -> Array:
        """V^-1 = I - Z diag(shrink) Z'."""
        return np.asarray(1 / (self.sizes + (1 / self.ratio if self.ratio else inf)))

    def decorrelated(self, rows: Array) -> Array:
        """V^(-1/2) times the rows."""
        shares = (1 - 1 / np.sqrt(1 + self.ratio * self.sizes)) / self.sizes
        sums = np.add.reduceat(rows, self.starts[:-1], dtype=float)
        return np.asarray(rows - (shares[:, None] * sums)[self.labels])


def as_ratio(given: object, default: float) -> float:
    ratio = default if given is None else as_number(given, "variance_ratio")
    if given is not None and not 0 <= ratio < inf:
        raise ValueError(
            f"variance_ratio must be finite and at least 0, not {given}; for fixed blocks, leave "
            "it out"
        )
    return ratio


def as_blocks(sizes: object, runs: int | None, ratio: object, has_plots: bool) -> Blocks | None:
    if sizes is None:
        if has_plots or ratio is not None:
            name = "hard_to_change" if has_plots else "variance_ratio"
            raise ValueError(f"{name} needs blocks; give their sizes, as in blocks=[4, 4, 4]")
        return None
    if isinstance(sizes, str) or not isinstance(sizes, Iterable):
        raise TypeError(f"blocks must list the blocks' sizes, as in [4, 4, 4], not {sizes!r}")
    counts = np.array([as_count(size, "a size in blocks", 1) for size in sizes], np.intp)
    if not len(counts) or runs not in (None, counts.sum()):
        raise ValueError(
            f"blocks has sizes that sum to {counts.sum()}, but runs is {runs}; make them agree"
        )
    return Blocks(counts, as_ratio(ratio, 1.0 if has_plots else inf))


class Constant(NamedTuple):
    """The parameters whose response is 1 at every setting. Fixed blocks absorb them."""

    direction: Array
    mean: Array  # a row whose product with that is 1

    @property
    def pivot(self) -> int:
        return int(np.flatnonzero(self.direction)[0])

    def marginal(self, root: Array) -> Array:
        """A prior's information on the rest."""
        along = root @ self.direction
        if np.abs(along).max() <= 1e-10 * (np.abs(root) @ np.abs(self.direction)).max():
            return root
        return np.asarray(root - np.outer(along, along @ root) / (along @ along))

    def removed_from(self, goal: Goal) -> Goal:
        """All the other parameters, as differences if they are a mixture's. For I, predictions
        less their mean."""
        u, K = self.direction, goal.K
        if K is None:
            K = np.eye(len(u))
            K[self.pivot] -= u / u[self.pivot]
            return goal._replace(K=np.delete(K, self.pivot, axis=1), subsystem=True)
        along = u @ K
        if (np.abs(along) <= 1e-9 * (np.abs(u) @ np.abs(K))).all():
            return goal
        if goal.subsystem or K.shape[1] == 1:
            raise NotEstimableError(
                "fixed blocks absorb the intercept, which the criterion asks for; leave it out of "
                "the criterion, or give variance_ratio"
            )
        return goal._replace(K=K @ np.linalg.qr(along[:, None], "complete")[0][:, 1:])


def constant_in(rows: Array) -> Constant | None:
    """From a sample that spans the model."""
    sizes = np.abs(rows).max(axis=0).clip(1e-300)
    if (same := np.flatnonzero((np.ptp(rows, axis=0) == 0) & (rows[0] != 0))).size:
        u = np.eye(rows.shape[1])[same[0]] / rows[0, same[0]]
    else:
        u = np.linalg.lstsq(rows / sizes, np.ones(len(rows)), rcond=None)[0]
        u = np.where(np.abs(u) > 1e-9, u, 0) / sizes
    if len(u) == 1 and np.allclose(rows @ u, 1):
        raise NotEstimableError(
            "fixed blocks absorb the model's only parameter; give variance_ratio"
        )
    return Constant(u, rows.mean(axis=0)) if np.allclose(rows @ u, 1, 0, 1e-8) else None
