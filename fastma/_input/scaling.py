"""Constraints as the core wants them: rows that say the same, with totals of order 1.

The core meets a row to 1e-12 and no closer. So an offset, as in dates, is taken off it, and a
prohibitive cost becomes a cap on its candidate and does not set the row's scale.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array, Indices
from .._base.errors import InfeasibleError

_EPSILON = float(np.finfo(float).eps)
# Limits that miss by less than this share of their size count as met.
ROUNDING = 1e-12
# An entry is prohibitive if it spends all that its row allows with a weight below this.
_SCARCE = 1e-3


class Rows(NamedTuple):
    """least <= B w <= most, for a dense or a compressed B that may be written to."""

    B: Any
    least: Array
    most: Array
    labels: list[str]

    def entries(self, j: int) -> tuple[Indices, Array]:
        """The columns of row j, and a view of its entries."""
        if isinstance(self.B, np.ndarray):
            return np.arange(self.B.shape[1]), self.B[j]
        stored = slice(*self.B.indptr[j : j + 2])
        return self.B.indices[stored], self.B.data[stored]


def scaled(rows: Rows, lower: Array, upper: Array) -> tuple[Rows, Array]:
    """The rows that some design breaks, and how far it may. `upper` gains the implied caps."""
    B, least, most, labels = rows
    dense = isinstance(B, np.ndarray)
    low, high = (x if dense else x.toarray().ravel() for x in (B.min(axis=1), B.max(axis=1)))
    bottom, top = np.maximum(low, -_reach(-high, -least)), np.minimum(high, _reach(low, most))
    _require_reachable(rows, low, high, ROUNDING * np.maximum(-bottom, top))
    lopsided = np.flatnonzero((low < bottom) | (top < high)).tolist()
    for j in lopsided:
        sign, cheapest, limit = (1, low, most) if top[j] < high[j] else (-1, high, least)
        _cap_prohibitive(rows, j, sign, sign * cheapest[j], sign * limit[j], lower, upper)
    for j in lopsided:  # after all the caps, since any row may bar a candidate
        columns, values = rows.entries(j)
        np.clip(values, bottom[j], top[j], out=values, where=upper[columns] == 0)
    offset = np.clip(0, low, high)
    noise = 16 * _EPSILON * np.abs(offset)
    kept = np.flatnonzero((least > low + noise) | (most < high - noise))
    size = np.maximum(np.maximum(offset - bottom, top - offset), noise / (16 * ROUNDING))
    rows = Rows(B, np.minimum(least, high), np.maximum(most, low), labels)
    return _divided(rows, kept, offset[kept], size[kept].clip(np.finfo(float).tiny))


def _room(cheapest: Any, limit: Any) -> Any:
    """What a total may spend beyond its cheapest entry, or 0 if that is only rounding."""
    noise = 16 * _EPSILON * np.abs(cheapest)
    return np.where(limit - cheapest > noise, limit - cheapest + noise, 0)


def _reach(cheapest: Any, limit: Any) -> Any:
    """The largest entry that is not prohibitive."""
    with np.errstate(over="ignore"):
        room = _room(cheapest, limit)
        return cheapest + np.where(room > 0, room / _SCARCE, np.maximum(np.abs(cheapest), 1))


def _cap_prohibitive(
    rows: Rows, j: int, sign: int, cheapest: float, limit: float, lower: Array, upper: Array
) -> None:
    """A weight that would be lost in the rounding of their sum is none."""
    columns, values = rows.entries(j)
    dear = sign * values > _reach(cheapest, limit)
    caps, columns = _room(cheapest, limit) / (sign * values[dear] - cheapest), columns[dear]
    upper[columns] = np.minimum(upper[columns], np.where(caps > _EPSILON, caps, 0))
    if (lower > upper).any() or upper.sum() < 1 - ROUNDING:
        raise InfeasibleError(f"no design meets {rows.labels[j]} and the bounds together")


def _require_reachable(rows: Rows, low: Array, high: Array, slack: Array) -> None:
    _, least, most, labels = rows
    for j in np.flatnonzero((least > np.minimum(most, high) + slack) | (most < low - slack)):
        raise InfeasibleError(
            f"no design meets {labels[j]}: it asks for a total from {least[j]:g} to {most[j]:g}, "
            f"and designs give from {low[j]:g} to {high[j]:g}"
        )


def _divided(rows: Rows, kept: Indices, offset: Array, size: Array) -> tuple[Rows, Array]:
    """A sparse row with an offset has no zeros, so it stays as sparse as it was."""
    B = rows.B if len(kept) == len(rows.labels) else rows.B[kept]
    with np.errstate(over="ignore"):
        least, most = (np.clip((x[kept] - offset) / size, -1.5, 1.5) for x in rows[1:3])
        leeway = 1e-9 * np.maximum(np.abs(offset), 1) / size
    if isinstance(B, np.ndarray):
        B -= offset[:, None]
        B /= size[:, None]
    else:
        counts = np.diff(B.indptr)
        B.data = (B.data - np.repeat(offset, counts)) / np.repeat(size, counts)
    return Rows(B, np.minimum(least, most), most, [rows.labels[j] for j in kept]), leeway
