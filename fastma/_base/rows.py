"""Rows in the forms that the core reads in place: float64, float32 and compressed sparse."""

from __future__ import annotations

from typing import Any

import numpy as np

from .checks import MOST_COLUMNS, Array, as_floats
from .labels import Labels

_DOUBLE = np.dtype(np.float64)


def is_sparse(given: object) -> bool:
    return hasattr(given, "tocsr")


def is_plain_rows(given: Any) -> bool:
    """The usual case, which needs no other check. A small solve takes only tens of microseconds."""
    if type(given) is not np.ndarray or given.ndim != 2 or given.dtype is not _DOUBLE:
        return False
    return bool(given.size and given.shape[1] <= MOST_COLUMNS and given.flags.aligned)


def as_rows(given: object, name: str, names: Labels = None) -> Array:
    is_single = type(given) in (np.ndarray, np.memmap) and given.dtype == np.float32  # type: ignore[attr-defined]
    if is_single and (rows := np.asarray(given)).ndim == 2 and rows.flags.aligned:
        return rows
    return as_floats(given, name, names)


def as_compressed(given: Any, name: str) -> Any:
    """It shares the memory of a float64 CSR array, which it leaves as it is."""
    from scipy import sparse

    if given.ndim != 2 or 0 in given.shape:
        raise ValueError(f"{name} must be one or more rows, of shape (n, d), not {given.shape}")
    csr = given.tocsr()
    try:
        rows = sparse.csr_array((as_floats(csr.data, name), csr.indices, csr.indptr), csr.shape)
        rows.check_format(full_check=True)
    except ValueError as error:
        raise ValueError(f"{name} is not a valid sparse matrix: {error}; build it again") from error
    return rows


def dense(rows: Any) -> Array:
    """For a few rows."""
    return np.asarray(rows.toarray() if is_sparse(rows) else rows, dtype=np.float64)


def column_sizes(rows: Any) -> Array:
    """The largest magnitude in each column."""
    return np.maximum(dense(rows.max(axis=0)), -dense(rows.min(axis=0))).ravel()
