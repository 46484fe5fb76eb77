"""Checks on arguments. Each error names the argument, the cause and the first bad entry."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .columns import as_column, column_names, columns_of, converts_whole, is_frame
from .labels import Labels

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

MOST_COLUMNS = 5_000
_PIECE = 1 << 22
_AXES = {1: ("entry",), 2: ("row", "column"), 3: ("candidate", "row", "column")}
_PLAIN = {float, int, bool, np.float64, np.float32, np.int64, np.ndarray}
# These may convert to a float, and yet are not real numbers.
_NOT_REAL = (str, bytes, complex, np.complexfloating, np.datetime64, np.timedelta64, np.ndarray)


def place(index: tuple[int, ...], names: Labels = None) -> str:
    """Words for a position, such as "row 3, column 'dose'"."""
    labels: list[object] = [int(i) for i in index]
    if names is not None:
        labels[-1] = names[index[-1]]
    axes = _AXES.get(len(index), ("index",) * len(index))
    return ", ".join(f"{axis} {label!r}" for axis, label in zip(axes, labels, strict=True))


def first(mask: NDArray[np.bool_]) -> tuple[int, ...]:
    return tuple(int(i) for i in np.unravel_index(np.argmax(mask), mask.shape))


def as_floats(values: object, name: str, names: Labels = None) -> Array:
    """An aligned float64 array: the caller's own where that will do."""
    if type(values) is not np.ndarray:
        values = _as_array(values, name)
    if values.dtype == np.float64 and values.flags.aligned:
        return values
    if values.dtype.kind == "c":
        where = f", first at {place(first(values.imag != 0), names)}" if values.imag.any() else ""
        raise TypeError(f"{name} must be real, but has complex entries{where}")
    if values.dtype.kind not in "biuf":
        _require_numbers(values, name, names)
    with np.errstate(over="ignore"):
        return values.astype(np.float64) if values.size < _PIECE else _converted(values)


def _converted(values: NDArray[Any]) -> Array:
    floats = np.empty_like(values, np.float64)
    for piece in pieces(values):
        floats[piece] = values[piece]
    return floats


def pieces(values: NDArray[Any]) -> list[slice]:
    """Ranges of rows. Work that is done on one at a time does not keep Ctrl-C waiting."""
    step = max(_PIECE * len(values) // max(values.size, 1), 1)
    return [slice(start, start + step) for start in range(0, len(values), step)]


def _as_array(values: object, name: str) -> NDArray[Any]:
    if hasattr(values, "toarray"):
        raise TypeError(f"{name} is a sparse matrix; make it dense with .toarray()")
    if hasattr(type(values), "collect"):
        raise TypeError(f"{name} is a lazy frame; bring it into memory with .collect()")
    values = _unwrapped(values, name, ())
    try:
        return np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must have a regular shape, but {_ragged(values)}") from error


def _unwrapped(values: Any, name: str, index: tuple[int, ...]) -> Any:
    """Deal with what NumPy would misread, also inside lists: masks and frames."""
    if isinstance(values, Sequence) and not isinstance(values, str | bytes | memoryview):
        if len(index) == len(_AXES) or _is_plain(values):
            return values
        return [_unwrapped(entry, name, (*index, i)) for i, entry in enumerate(values)]
    if is_frame(values):
        return _from_frame(values, name + "".join(f"[{i}]" for i in index))
    if hasattr(values, "_mask") and np.ma.is_masked(values):
        where = place(index + first(np.ma.getmaskarray(values)))
        raise ValueError(f"{name} has a masked entry" + f" at {where}" * bool(where))
    return as_column(values) if hasattr(values, "null_count") else values


def _is_plain(values: Sequence[Any]) -> bool:
    """Whether nested lists hold only numbers and plain arrays. It has no loop over entries."""
    lists = [values]
    for _ in _AXES:
        kinds = set(map(type, chain.from_iterable(lists)))
        if not kinds or not kinds <= {list, tuple}:
            return kinds <= _PLAIN
        lists = list(chain.from_iterable(lists))
    return False


def _from_frame(frame: Any, name: str) -> NDArray[Any]:
    if converts_whole(frame):
        return np.asarray(frame)
    columns, names = columns_of(frame), column_names(frame)
    rows = np.empty((len(frame), len(columns)), order="F")
    for j, column in enumerate(columns):
        if column.ndim != 1:
            label = j if names is None else names[j]
            raise TypeError(f"{name} has several values in each row of column {label!r}")
        if column.dtype.kind not in "biuf":
            _require_numbers(column, name, names, (j,))
        rows[:, j] = column
    return rows


def _ragged(values: Any) -> str:
    shapes = [np.shape(np.array(entry, dtype=object)) for entry in values]
    odd = next((i for i, shape in enumerate(shapes) if shape != shapes[0]), None)
    if odd is None:
        return "its innermost rows differ in length"
    return f"row {odd} has shape {shapes[odd]} and row 0 has shape {shapes[0]}"


def _is_real(kind: type) -> bool:
    return hasattr(kind, "__float__") and not issubclass(kind, _NOT_REAL)


def _require_numbers(
    values: NDArray[Any], name: str, names: Labels, column: tuple[int, ...] = ()
) -> None:
    if values.ndim == 0:
        raise TypeError(f"{name} must be an array of numbers, not {type(values.item()).__name__}")
    if values.dtype.kind == "O" and all(map(_is_real, set(map(type, values.flat)))):
        return
    for index, entry in np.ndenumerate(values):
        number = entry[()] if type(entry) is np.ndarray else entry
        if values.dtype.kind != "O" or not _is_real(type(number)):
            where = place(index + column, names)
            raise TypeError(f"{name} must hold real numbers, but has {entry!r} at {where}")


def require_width(values: object, name: str) -> None:
    """Before anything is allocated. A solve holds some tens of d x d matrices."""
    shape: tuple[int, ...] = getattr(values, "shape", ())
    if len(shape) > 1 and shape[-1] > MOST_COLUMNS:
        hint = "; each candidate is a row, so should it be transposed?" * (shape[-2] < shape[-1])
        raise ValueError(
            f"{name} has {shape[-1]:,} columns, and the limit is {MOST_COLUMNS:,}{hint}"
        )


def require_finite(values: Array, name: str, names: Labels = None, first_row: int = 0) -> None:
    if hasattr(values, "indptr"):
        return _require_finite_entries(values, name)
    if np.isfinite(values if values.size < _PIECE else (values.min(), values.max())).all():
        return
    index = first(~np.isfinite(values))
    what = "NaN" if np.isnan(values[index]) else "an infinite entry"
    where = place((first_row + index[0], *index[1:]), names)
    raise ValueError(f"{name} must be finite, but has {what} at {where}")


def _require_finite_entries(matrix: Any, name: str) -> None:
    """For compressed sparse rows."""
    for e in np.flatnonzero(~np.isfinite(matrix.data))[:1]:
        where = place((int(np.searchsorted(matrix.indptr, e, "right")) - 1, matrix.indices[e]))
        raise ValueError(f"{name} must be finite, but has {matrix.data[e]} at {where}")


def as_design(weights: object, name: str, n: int, each: str = "candidate") -> Array:
    """A normalised copy of n non-negative weights."""
    design = as_floats(weights, name)
    if design.shape != (n,):
        raise ValueError(
            f"{name} must have shape ({n},), one weight for each {each}, not {design.shape}"
        )
    least, most = design.min(), design.max()
    if not (least >= 0 and most < np.inf):
        require_finite(design, name)
        raise ValueError(f"{name} has a negative weight at {place(first(design < 0))}")
    if most == 0:
        raise ValueError(f"{name} is all zero; at least one weight must be positive")
    if not 1e-200 < most < 1e200:
        design = design / most
    return design / float(design.sum())


def as_number(value: object, name: str) -> float:
    if type(value) is float:
        return value
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    return float(value)


def as_seconds(time_limit: object) -> float:
    seconds = np.inf if time_limit is None else as_number(time_limit, "time_limit")
    if not seconds >= 0:
        raise ValueError(f"time_limit must be 0 or more seconds, not {time_limit}")
    return seconds


def as_count(value: object, name: str, least: int) -> int:
    if type(value) is int and value >= least:
        return value
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def as_flag(value: object, name: str) -> bool:
    if value is True or value is False:
        return value
    if not (isinstance(value, Integral | np.bool_) and value in (0, 1)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)
