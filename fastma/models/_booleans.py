"""Boolean columns that count as 0.0 and 1.0 in arithmetic, and stay booleans in logic and masks.

To NumPy, a sum of booleans is their logical or, and their exponential has half precision.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._base.checks import Array

_OPERATORS = ("add", "sub", "truediv", "floordiv", "mod", "divmod", "pow", "matmul")
# A product of booleans is right as it is, and serves as a mask. So does their greatest or least.
_LOGIC = ("logical_", "bitwise_", "invert", "multiply", "maximum", "minimum", "equal", "not_equal")


def _is_boolean(value: object) -> bool:
    return isinstance(value, bool) or getattr(value, "dtype", None) == np.dtype(bool)


def _number(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return value.astype(dict.fromkeys(_flags(value), float))
    return value.astype(float) if _is_boolean(value) and hasattr(value, "astype") else value


def _flags(frame: pd.DataFrame) -> list[Any]:
    return [name for name, dtype in frame.dtypes.items() if dtype == np.dtype(bool)]


def _operands(ufunc: np.ufunc, inputs: tuple[Any, ...]) -> list[Any]:
    return list(inputs if ufunc.__name__.startswith(_LOGIC) else map(_number, inputs))


class _Flags(np.ndarray[Any, Any]):
    """What `.values` and `.to_numpy()` give for booleans."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        if "out" in options:
            options["out"] = tuple(map(_unmarked, options["out"]))
        if "where" in options:
            options["where"] = _unmarked(options["where"])
        operands = _operands(ufunc, inputs) if method in ("__call__", "outer") else inputs
        return _marked(getattr(ufunc, method)(*map(_unmarked, operands), **options))


def _marked(values: Any) -> Any:
    return values.view(_Flags) if type(values) is np.ndarray and _is_boolean(values) else values


def _unmarked(values: Any) -> Any:
    return np.asarray(values) if isinstance(values, _Flags) else values


def _arithmetic(base: Any) -> Any:
    """A subclass of a series or a frame, with its arithmetic on floats."""

    def on_floats(name: str) -> Callable[..., Any]:
        method = getattr(base, name)
        return lambda *operands, **options: method(*map(_number, operands), **options)

    def ufunc(self: object, function: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        operands = _operands(function, inputs) if method == "__call__" else inputs
        return base.__array_ufunc__(_number(self), function, method, *operands, **options)

    def to_numpy(self: object, *arguments: object, **options: object) -> object:
        return _marked(base.to_numpy(self, *arguments, **options))

    forms = ("__{}__", "__r{}__", "{}", "r{}")
    names = [form.format(name) for name in _OPERATORS for form in forms]
    names += ["__neg__", "__pos__", "subtract", "div", "divide", "dot", "diff"]
    members: dict[str, Any] = {name: on_floats(name) for name in names if hasattr(base, name)}
    members["values"] = property(lambda self: _marked(base.values.__get__(self)))
    return type(base.__name__, (base,), members | {"__array_ufunc__": ufunc, "to_numpy": to_numpy})


class _Column(_arithmetic(pd.Series)):  # type: ignore[misc]
    _constructor = property(lambda self: type(self))
    _constructor_expanddim = property(lambda self: _Frame)

    def __xor__(self, other: object) -> object:
        if not (_is_boolean(self) and _is_boolean(other)) and self.dtype.kind in "bf":
            raise TypeError("^ is not a power in Python; write **")
        return super().__xor__(other)


class _Frame(_arithmetic(pd.DataFrame)):  # type: ignore[misc]
    _constructor = property(lambda self: type(self))
    _constructor_sliced = property(lambda self: _Column)


class _FloatColumn(_Column):
    """One that `np.asarray` turns into floats."""

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(_number(_unmarked(self.to_numpy())), dtype)


class _FloatFrame(_Frame):
    _constructor_sliced = property(lambda self: _FloatColumn)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(_number(self).to_numpy(), dtype)


def counting(settings: pd.DataFrame) -> pd.DataFrame:
    """The same settings, whose booleans and comparisons count as floats in arithmetic."""
    frame: pd.DataFrame = _Frame(settings)
    return frame


def call_on(function: Callable[[pd.DataFrame], Array], settings: pd.DataFrame) -> Array:
    """Call a user's function on a copy of the settings.

    A plain array from `np.asarray` cannot be both numbers and a mask. So it is first offered as
    floats, in a frame with no row labelled 0 or 1, where their use as a mask is sure to fail.
    """
    if not _flags(settings):
        return function(settings.copy())
    n = len(settings)
    with suppress(Exception):  # a fault of the function's own comes again below
        values = function(_FloatFrame(settings.copy()).set_axis(range(n + 2, 2 * n + 2)))
        if not np.isnan(values).any():
            return values
    return function(counting(settings.copy()))
