"""The columns of a pandas, polars or pyarrow frame, read without importing its library."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

# pyarrow keeps the index of a pandas frame in columns whose names start so.
_INDEX = "__index_level_"


def _is_arrow(given: object) -> bool:
    return hasattr(type(given), "column_names") and hasattr(type(given), "num_rows")


def _is_polars(given: object) -> bool:
    return hasattr(type(given), "get_columns")


def is_dask_frame(given: object) -> bool:
    return hasattr(type(given), "to_dask_array")


def is_pandas(given: object) -> bool:
    """A frame or a series."""
    return hasattr(type(given), "iloc") and not is_dask_frame(given)


def is_frame(given: Any) -> bool:
    """One that is in memory."""
    return _is_arrow(given) or _is_polars(given) or (is_pandas(given) and given.ndim == 2)


def _is_index(name: str) -> bool:
    return name.startswith(_INDEX)


def column_names(frame: Any) -> tuple[Any, ...] | None:
    if type(frame) is np.ndarray:
        return None
    if _is_arrow(frame):
        return tuple(name for name in frame.column_names if not _is_index(name))
    is_lazy = hasattr(type(frame), "collect")
    columns = None if is_lazy else getattr(frame, "columns", None)
    return None if columns is None else tuple(columns)


def row_labels(given: Any) -> tuple[Any, ...] | None:
    if is_pandas(given):
        return tuple(given.index)
    if not _is_arrow(given):
        return None
    levels = [given[name].to_pylist() for name in given.column_names if _is_index(name)]
    return tuple(levels[0] if len(levels) == 1 else zip(*levels, strict=True)) or None


def as_column(column: Any) -> NDArray[Any]:
    """Its own kind of entry: a category is its value, and a missing number is NaN."""
    if hasattr(getattr(column, "type", None), "index_type"):  # a pyarrow dictionary
        column = column.cast(column.type.value_type)
    elif hasattr(column, "cast") and str(getattr(column, "dtype", "")).endswith("Int128"):
        column = column.cast(float)
    return np.asarray(column)


def columns_of(frame: Any) -> list[NDArray[Any]]:
    if _is_arrow(frame):
        named = zip(frame.column_names, frame.columns, strict=True)
        return [as_column(column) for name, column in named if not _is_index(name)]
    if _is_polars(frame):
        return [as_column(column) for column in frame.get_columns()]
    return [np.asarray(column) for _, column in frame.items()]


def converts_whole(frame: Any) -> bool:
    """Whether `np.asarray` keeps its meaning. polars would turn a date into a number."""
    if _is_polars(frame):
        return all(dtype.is_float() for dtype in frame.dtypes)
    return is_pandas(frame) and all(
        isinstance(dtype, np.dtype) and dtype.kind in "iufc" for dtype in frame.dtypes
    )


def as_settings(given: Any) -> Any:
    """A frame as one of pandas. None for anything else, or if pandas is not installed."""
    if not is_frame(given):
        return None
    if is_pandas(given):
        return given
    try:
        import pandas as pd
    except ImportError:
        return None
    settings = pd.DataFrame(dict(enumerate(columns_of(given))), copy=False)
    settings.columns = pd.Index(column_names(given) or ())
    return settings
