"""Candidate experiments, in each of the forms that a caller may hold them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, as_count, as_floats, require_finite, require_width
from .._base.columns import as_settings, column_names, is_dask_frame
from .._base.labels import common_names, matrices_by_name, order_by_name, rows_by_name
from .._base.matrices import factor, rounding_levels
from .._base.rows import as_compressed, as_rows, is_plain_rows, is_sparse
from .._base.stored import Stored
from .._blocks.scan import Loader
from .._blocks.sources import Loaded, Source, as_source, is_streamed
from .table import Table


class Candidates(Stored):
    """A set of candidate experiments, each with an information matrix A_i.

    Make one with `from_rows`, `from_factors` or `from_matrices`. An array of rows or of matrices
    can also go to `solve` as it is. Float64, float32 and sparse rows are not copied, so leave
    them unchanged while the set is in use.

    Examples
    --------
    >>> fastma.Candidates.from_factors([[[1, 0]], [[1, 1], [0, 2]]])
    <Candidates: n = 2, d = 2>
    """

    def __init__(self, table: Table | Source) -> None:
        if not isinstance(table, Table | Source):
            raise TypeError("use Candidates.from_rows, .from_factors or .from_matrices")
        self._table = table

    @classmethod
    def from_rows(cls, rows: ArrayLike) -> Candidates:
        """A_i = a_i a_i' for the rows a_i of an (n, d) array, sparse array or data frame."""
        table = _from_array(rows, "rows", or_matrices=False)
        require_finite(table.rows, "rows", table.names)
        return cls(table)

    @classmethod
    def from_factors(cls, factors: ArrayLike | Iterable[ArrayLike]) -> Candidates:
        """A_i = F_i' F_i, for an (n, r, d) array or a list of (r_i, d) arrays or data frames."""
        if isinstance(factors, Iterable) and getattr(factors, "dtype", object) == np.dtype(object):
            return cls(_from_ragged(list(factors)))
        return cls(_from_stack(factors))

    @classmethod
    def from_matrices(cls, matrices: ArrayLike) -> Candidates:
        """The A_i themselves, an (n, d, d) array of positive semidefinite matrices."""
        return cls(_from_matrices(matrices, as_floats(matrices, "matrices"), "matrices"))

    @classmethod
    def from_blocks(cls, load: Loader, n: int, *, client: object = None) -> Candidates:
        """n rows that are never all in memory. `load(start, stop)` gives those from start to stop.

        It must give the same rows every time, as an array or a data frame. It runs on the cluster
        of a Dask `client`, which is by default the current one, and without any on the caller's
        thread.
        """
        if not callable(load):
            raise TypeError(f"load must be callable, not {load!r}")
        if client is not None and not all(hasattr(client, x) for x in ("submit", "nthreads")):
            raise TypeError(f"client must be a distributed.Client, not {type(client).__name__}")
        if as_count(n, "n", 1) >= 2**62:
            raise ValueError(f"n must be below 2**62, not {n}")
        return cls(Loaded(load, int(n), client))

    @property
    def names(self) -> tuple[Any, ...] | None:
        """The names of the parameters, if a data frame or a model gave them."""
        return self._table.names if isinstance(self._table, Table) else self._table.find_names()

    def __len__(self) -> int:
        if isinstance(self._table, Table) and self._table.is_unlisted:
            raise TypeError("candidates on a region have no number")
        return self._table.n

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        if isinstance(self._table, Table) and self._table.is_unlisted:
            return f"<Candidates: d = {self._table.d}, on {self._table.settings!r}>"
        shape = f"d = {self._table.d}" if isinstance(self._table, Table) else "in blocks"
        return f"<Candidates: n = {self._table.n}, {shape}>"


def source_of(candidates: object) -> Source | None:
    """None for candidates in memory."""
    if isinstance(candidates, Candidates):
        return candidates._table if isinstance(candidates._table, Source) else None
    return as_source(candidates) if is_streamed(candidates) else None


def refuse_blocks(purpose: str) -> ValueError:
    return ValueError(
        f"{purpose} needs a number for every candidate, so it does not take candidates that are "
        "read in blocks; give it .compute() of a Dask array or frame, load(0, n) of a loader, or "
        "a model on a smaller grid"
    )


def as_table(candidates: object, name: str = "candidates") -> Table:
    """Rows are not searched for NaN here: the first pass over them does that for free."""
    if is_plain_rows(candidates):
        return Table(candidates)
    table = candidates._table if isinstance(candidates, Candidates) else candidates
    if isinstance(table, Table):
        return table
    if isinstance(table, Source) or (is_streamed(table) and not isinstance(table, np.memmap)):
        raise refuse_blocks(f"{name}, here,")
    return _from_array(candidates, name, or_matrices=True)


def _is_copy(array: Array, given: object) -> bool:
    return array is not given and array.flags.owndata


def _require_shape(array: Array, name: str, ndim: int, wanted: str) -> None:
    if array.ndim != ndim:
        hint = "; for one parameter, use x[:, None]" if array.ndim == 1 and ndim == 2 else ""
        raise ValueError(f"{name} must have shape {wanted}, not {array.shape}{hint}")
    require_width(array, name)
    if array.size == 0:
        raise ValueError(f"{name} is empty: its shape is {array.shape}")


def _from_array(given: Any, name: str, or_matrices: bool) -> Table:
    require_width(given, name)
    is_plain = type(given) is np.ndarray
    if not is_plain and is_dask_frame(given):
        given = given.compute()
    if not is_plain and is_sparse(given):
        return Table(as_compressed(given, name))
    names = column_names(given)
    array = as_rows(given, name, names)
    if array.ndim == 3 and or_matrices:
        return _from_matrices(given, array, name)
    _require_shape(array, name, 2, "(n, d)" + " for rows or (n, d, d) for matrices" * or_matrices)
    if not is_plain and names is None:
        array, names = rows_by_name(array, given)
    settings = None if names is None else as_settings(given)
    return Table(array, None, _is_copy(array, given), False, names, settings)


def _from_stack(factors: object) -> Table:
    array = as_floats(factors, "factors")
    _require_shape(array, "factors", 3, "(n, r, d)")
    require_finite(array, "factors")
    n, rank, d = array.shape
    rows = array.reshape(-1, d)
    starts = None if rank == 1 else rank * np.arange(n + 1, dtype=np.intp)
    return Table(rows, starts, _is_copy(array, factors) or not np.may_share_memory(rows, array))


def _from_ragged(factors: list[Any]) -> Table:
    if not factors:
        raise ValueError("factors is empty")
    blocks = [as_floats(block, f"factors[{i}]") for i, block in enumerate(factors)]
    labels = [column_names(block) for block in factors]
    names = common_names(labels)
    for i, block in enumerate(blocks):
        if labels[i] is not None and block.ndim == 2:
            blocks[i] = block[:, order_by_name(labels[i], names, f"factors[{i}]")]
        if block.ndim != 2 or block.shape[1] != blocks[0].shape[1] or block.shape[1] == 0:
            wanted = f"(r, {blocks[0].shape[1]})" if i else "(r, d)"
            raise ValueError(f"factors[{i}] must have shape {wanted}, not {block.shape}")
        if len(block) == 0:
            blocks[i] = np.zeros((1, block.shape[1]))
    require_width(blocks[0], "factors")
    rows = np.concatenate(blocks)
    starts = np.cumsum([0, *map(len, blocks)], dtype=np.intp)
    if not np.isfinite(rows).all():
        for i, block in enumerate(blocks):
            require_finite(block, f"factors[{i}]", names)
    return Table(rows, None if len(rows) == len(blocks) else starts, copied=True, names=names)


def _from_matrices(given: object, array: Array, name: str) -> Table:
    _require_shape(array, name, 3, "(n, d, d)")
    if array.shape[1] != array.shape[2]:
        raise ValueError(
            f"{name} must be square matrices, of shape (n, d, d), not {array.shape}; "
            "for factors, use Candidates.from_factors"
        )
    array, names = matrices_by_name(array, given, name)
    rows, starts = factor(array, rounding_levels(given), name, ": matrix {}")
    return Table(rows, None if len(rows) == len(array) else starts, True, True, names)
