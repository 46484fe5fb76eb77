"""Checks positive semidefinite matrices and factors them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .._core.python.algebra import eigh
from .._core.python.factor import factor_matrices
from .checks import Array, Indices, first, require_finite
from .columns import columns_of, is_frame
from .config import default_threads

# Asymmetry and negative eigenvalues up to this share of a matrix's size count as rounding.
ROUNDING = 1e-8
ROUNDING_SINGLE = 1e-5


def _is_single(given: object) -> bool:
    """Whether any part of an array, a frame or a nested list is float32, or narrower."""
    if isinstance(dtype := getattr(given, "dtype", None), np.dtype) and dtype.kind != "O":
        return dtype.char in "fe"
    if is_frame(given):
        return any(column.dtype.char in "fe" for column in columns_of(given))
    if isinstance(given, Sequence) or (isinstance(given, np.ndarray) and given.ndim):
        return not set(map(type, given)) <= {float, int} and any(map(_is_single, given))
    return np.asarray(given).dtype.char in "fe"


def rounding_level(given: object) -> float:
    return ROUNDING_SINGLE if _is_single(given) else ROUNDING


def rounding_levels(given: object) -> float | Array:
    """For a list of matrices, the level of each."""
    if isinstance(given, Sequence):
        return np.array([rounding_level(matrix) for matrix in given])
    return rounding_level(given)


def factor(
    matrices: Array, tolerance: float | Array, name: str, label: str = ""
) -> tuple[Array, Indices]:
    """Rows and offsets, with A_i = F'F for F = rows[starts[i]:starts[i + 1]].

    An error calls matrix i `name + label.format(i)`.
    """
    n, d, _ = matrices.shape
    rows, starts = np.zeros((n * d, d)), np.empty(n + 1, np.intp)
    failed = np.empty(n, np.uint8)
    least = tolerance if isinstance(tolerance, float) else float(tolerance.min())
    factor_matrices(matrices, least, rows, starts, failed, default_threads() if n > 100 else 1)
    rest = failed.nonzero()[0]
    if len(rest):
        require_finite(matrices, name)
        units = _column_units(matrices)
        for block in np.array_split(rest, min(len(rest), 1 + len(rest) * d * d // 100_000)):
            scaled = matrices[block] / units / units[:, None]
            roots = _clipped_roots(
                scaled,
                block,
                np.broadcast_to(tolerance, n)[block],
                lambda i: name + label.format(i),
            )
            rows[starts[block, None] + np.arange(d)] = roots * units
    return rows[: starts[-1]], starts


def _column_units(matrices: Array) -> Array:
    """The scale of each column over all the matrices. An empty column has only rounding in it."""
    units = np.sqrt(np.einsum("nii->ni", matrices).max(axis=0).clip(0))
    return np.where(units > 0, units, 1e-3 * units.max() or 1.0)


def _spectra(matrices: Array) -> tuple[Array, Array]:
    """Large matrices come one at a time, and go to the core, where Ctrl-C need not wait."""
    if len(matrices) > 1:
        return np.linalg.eigh(matrices)
    values, vectors = eigh(np.ascontiguousarray(matrices[0]))
    return values[None], vectors[None]


def _clipped_roots(
    scaled: Array, numbers: Indices, tolerance: Array, label: Callable[[int], str]
) -> Array:
    """Square roots of matrices that may be a rounding error away from semidefinite."""
    allowed = tolerance * np.abs(scaled).max(axis=(1, 2)).clip(1e-6)
    lopsided = np.abs(scaled - scaled.transpose(0, 2, 1)) > allowed[:, None, None]
    if lopsided.any():
        i, j, k = first(lopsided)
        raise ValueError(
            f"{label(numbers[i])} is not symmetric: entries ({j}, {k}) and ({k}, {j}) differ"
        )
    values, vectors = _spectra((scaled + scaled.transpose(0, 2, 1)) / 2)
    indefinite = values[:, 0] < -allowed
    if indefinite.any():
        raise ValueError(
            f"{label(numbers[first(indefinite)])} is not positive semidefinite: "
            "it has a negative eigenvalue"
        )
    values[values < 4 * np.finfo(float).eps * values[:, -1:]] = 0
    roots: Array = np.sqrt(values.clip(0))[:, :, None] * vectors.transpose(0, 2, 1)
    return roots
