"""Notices candidates that change during a solve, which would make its bound false.

There are two checks. A checksum of each task's rows must be the same in every pass. And some rows
that are held in memory, among them the design's own, must be those that the pass finds in their
places. Both allow for rounding, which may depend on where a block starts.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from .._base.checks import Array

# A change of an entry, as a share of the largest in its column, that is more than rounding.
# It is about a hundred units in the last place of a float32.
_ROUNDING = 1e-5
# A change of Z a, as a share of the longest Z a, that matters however small it is in a.
_HARMLESS = 1e-2
# A row's factor in a checksum is the product of two: for its place in a run of so many rows, and
# for the run.
_RUN = 1024
# A checksum reads all of so many numbers. Of more it reads a share, and at least one run in 16.
_READ, _MOST_STRIDE = 4_000_000, 16


def block_name(start: int, stop: int) -> str:
    return f"the block of rows {start} to {stop - 1}"


def changed(start: int, stop: int, how: str, remedy: str) -> ValueError:
    block = block_name(start, stop) if stop > start else f"the empty block at row {start}"
    return ValueError(f"{block} changed between two readings: {how}. {remedy}")


@cache
def _factors() -> Array:
    rng = np.random.default_rng(0)
    return np.asarray(rng.uniform(0.5, 1.5, _RUN) * rng.choice([-1, 1], _RUN))


def checksum_stride(n: int, d: int) -> int:
    """To read every row again would add half to a pass over rows that cost nothing to load."""
    return min(1 + n * d // _READ, _MOST_STRIDE)


def checksum(total: Array, rows: Array, start: int, stride: int) -> Array:
    """The total plus these rows, each times a factor of order 1 that depends on its number."""
    runs = len(rows) // _RUN
    whole = (
        rows[: runs * _RUN].reshape(runs, _RUN, rows.shape[1])[::stride].astype(float, copy=False)
    )
    by_run = np.random.default_rng(start).uniform(0.5, 1.5, len(whole) + 1)
    with np.errstate(all="ignore"):
        last = _factors()[: len(rows) % _RUN] @ rows[runs * _RUN :]
        return np.asarray(total + by_run[:-1] @ (_factors() @ whole) + by_run[-1] * last)


def checksums_differ(before: Array, now: Array, count: int, sizes: Array) -> bool:
    """The factors have random signs, so rounding grows as the root of the count of rows."""
    with np.errstate(all="ignore"):
        return bool((np.abs(now - before) > _ROUNDING * (sizes * count**0.5 + np.abs(now))).any())


def first_changed(held: Array, now: Array, sizes: Array, Z: Array | None, top: float) -> int | None:
    """A column with a large offset, as dates have, may change little and yet matter. Z shows it."""
    if np.array_equal(held, now):
        return None
    with np.errstate(all="ignore"):
        change = now - held
        differs = (np.abs(change) > _ROUNDING * sizes).any(axis=1)
        if Z is not None:
            differs |= np.square(change @ Z.T).sum(axis=1) > _HARMLESS**2 * top
    return int(differs.argmax()) if differs.any() else None
