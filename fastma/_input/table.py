"""Candidates in memory, in the one form that the core reads."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array, Indices
from .._base.labels import Labels, order_by_name


class Table(NamedTuple):
    """What the core reads: A_i = F'F for F = rows[starts[i]:starts[i + 1]]."""

    rows: Any  # a float64 or float32 array, or a SciPy array in compressed sparse rows
    starts: Indices | None = None  # None for one row each
    copied: bool = False  # the rows are not the caller's own memory
    squared: bool = False  # they are factors of matrices that were given whole
    names: tuple[Any, ...] | None = None  # of the parameters
    settings: Any = None  # a data frame or a space, with a row for each candidate
    coding: str | None = None  # the centres, scales and levels that a formula took from them
    model: Any = None  # gives the rows or factors for a frame of other settings
    guess: Any = None  # of the parameters, at which it differentiates functions of them

    def settings_of(self, numbers: Indices) -> Any:
        if self.settings is None:
            return None
        return self.settings.take(numbers)

    def in_order(self, names: Labels, name: str) -> Table:
        """With its columns matched to these names, which it then has."""
        order = order_by_name(self.names, names, name)
        if isinstance(order, slice):
            return self._replace(names=names or self.names)
        if self.is_unlisted:
            raise ValueError(f"{name} must have its parameters in the order {list(names or ())}")
        return self._replace(rows=self.rows[:, order], copied=True, names=names)

    def take(self, numbers: Indices) -> Table:
        if self.starts is None:
            return self._replace(rows=self.rows[numbers])
        counts = np.diff(self.starts)[numbers]
        starts = np.r_[0, counts.cumsum()]
        places = np.arange(starts[-1]) + (self.starts[numbers] - starts[:-1]).repeat(counts)
        return self._replace(rows=self.rows[places], starts=starts)

    def plus(self, more: Table) -> Table:
        rows = np.concatenate([self.rows, more.rows])
        if self.starts is None and more.starts is None:
            return self._replace(rows=rows)
        first, second = (np.arange(t.n + 1) if t.starts is None else t.starts for t in (self, more))
        return self._replace(rows=rows, starts=np.r_[first, first[-1] + second[1:]])

    @property
    def is_unlisted(self) -> bool:
        """Whether it only stands for a model on a region, with one row of zeros."""
        return bool(getattr(self.model, "is_unlisted", False))

    @property
    def n(self) -> int:
        return int(self.rows.shape[0]) if self.starts is None else len(self.starts) - 1

    @property
    def d(self) -> int:
        return int(self.rows.shape[1])


def table_of(rows: Array) -> Table:
    """From a model's rows of shape (n, d), or its factors of shape (n, r, d)."""
    rank = 1 if rows.ndim == 2 else rows.shape[1]
    starts = None if rank == 1 else rank * np.arange(len(rows) + 1, dtype=np.intp)
    return Table(rows.reshape(-1, rows.shape[-1]), starts)
