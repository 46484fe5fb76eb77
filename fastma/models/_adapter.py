"""Data frames and series of any library, as those of pandas."""

from __future__ import annotations

import sys
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd


def as_pandas(given: Any) -> Any:
    """A frame or a series of polars, pyarrow or the like, as one of pandas. Else what was given.

    A lazy frame is collected. Dates become datetime64, and labels keep their order.
    """
    if isinstance(given, np.ndarray | pd.DataFrame | pd.Series):
        return given
    table = nw.from_native(_whole(given), pass_through=True, allow_series=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if not isinstance(table, nw.DataFrame | nw.Series):
        return given
    if table.implementation.is_pyarrow():
        return table.to_native().to_pandas(date_as_object=False)
    if not table.implementation.is_polars():
        return table.to_pandas()
    if isinstance(table, nw.Series):
        return _from_polars(table)
    return pd.DataFrame({column.name: _from_polars(column) for column in table.iter_columns()})


def as_column(given: Any) -> Any:
    """A series of another library as an array of pandas, which has no index to align."""
    found = as_pandas(given)
    return found.array if found is not given and isinstance(found, pd.Series) else found


def _whole(given: Any) -> Any:
    """Of pyarrow's containers, narwhals knows only those that come in chunks."""
    if (arrow := sys.modules.get("pyarrow")) is None:
        return given
    if isinstance(given, list | tuple) and given and isinstance(given[0], arrow.Scalar):
        given = arrow.array(given)
    if isinstance(given, arrow.RecordBatch):
        return arrow.Table.from_batches([given])
    return arrow.chunked_array([given]) if isinstance(given, arrow.Array) else given


def _from_polars(column: nw.Series[Any]) -> pd.Series[Any]:
    """Through NumPy, because the library's own way needs pyarrow."""
    dtype = column.dtype
    values: Any
    if isinstance(dtype, nw.Enum):
        values = pd.Categorical(column.to_list(), list(dtype.categories), ordered=True)
    elif dtype == nw.Categorical:
        values = pd.Categorical(column.to_list())
    elif isinstance(dtype, nw.Datetime) and dtype.time_zone:
        values = pd.DatetimeIndex(column.to_native().to_numpy(), tz="UTC").tz_convert(
            dtype.time_zone
        )
    elif dtype.is_nested() or dtype in (nw.Int128, nw.UInt128):
        values = column.to_list()
    else:
        values = column.to_native().to_numpy()
    series: pd.Series[Any] = pd.Series(values, name=column.name or None, copy=True)
    return series
