"""A formula's columns, by formulaic, with guards where it would be silently wrong."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from functools import partial
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, model_matrix
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.transforms import TRANSFORMS
from pandas.api.types import is_numeric_dtype

from .._checks import MOST_COLUMNS, Array
from ._grammar import labelled_column, parse
from ._spaces import MOST_STORED, Space, describe, with_floats

# The library lacks these, and its exp10 is x ** 10.
_EXTRAS = {name: getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "tanh", "pi")}
_EXTRAS["exp10"] = partial(np.power, 10.0)
# A factor called C would hide the function C, so each function has a second name.
_ALIAS = "_function_"
_CONTEXT = _EXTRAS | {_ALIAS + name: f for name, f in {**TRANSFORMS, **_EXTRAS}.items()}


class UnknownLevelError(ValueError):
    pass


class Terms:
    """A formula, with its codings and other state fixed on one space."""

    def __init__(self, formula: str, space: Space, for_others: bool) -> None:
        self._grammar, settings = parse(formula), space._typical()
        self._factors = list(map(str, settings.columns))
        types = zip(self._factors, settings.dtypes, strict=True)
        self._types = {name: dtype for name, dtype in types if self._grammar.uses(name)}
        if "1" in self._types:
            raise ValueError("a formula takes the name 1 for the intercept; rename that factor")
        data = self._prepared(settings)
        written = _as_written(self._grammar.right, data)
        _require_size(written, data)
        matrix = self._evaluated(partial(model_matrix, self._unhidden()), data)
        self._spec = matrix.model_spec
        self.names = tuple(str(name).replace(_ALIAS, "") for name in self._spec.column_names)
        if not self.names:
            raise ValueError(f"formula {formula!r} has no terms")
        self.reordered = written != sorted(written, key=lambda term: term.degree)
        self.coding = _coding(self._spec)
        states = self._spec.transform_state if len(space) > MOST_STORED else {}
        self.sampled = [term.replace(_ALIAS, "") for term, state in states.items() if state]
        if for_others:
            self._require_separate_rows(settings, np.asarray(matrix, dtype=float))

    def __call__(self, settings: pd.DataFrame) -> Array:
        try:
            matrix = self._evaluated(self._spec.get_model_matrix, self._prepared(settings))
        except UnknownLevelError:
            if len(settings) == 1:
                raise ValueError(f"formula: an unknown level at {describe(settings, 0)}") from None
            half = len(settings) // 2
            return np.concatenate([self(settings[:half]), self(settings[half:])])
        return np.asarray(matrix, dtype=float)

    def _unhidden(self) -> str:
        def call(match: re.Match[str]) -> str:
            hidden = match[1] in self._types and f"{_ALIAS}{match[1]}" in _CONTEXT
            return _ALIAS * hidden + match[0]

        return re.sub(r"`[^`]*`|(?<![\w.])(\w+)\(", call, self._grammar.right)

    def _prepared(self, settings: pd.DataFrame) -> pd.DataFrame:
        """The columns in use, each of the kind that it had when the codings were fixed."""
        settings = settings.set_axis(list(map(str, settings.columns)), axis=1)
        columns = {}
        for name, dtype in self._types.items():
            if name not in settings:
                raise ValueError(f"factor {name!r} is not among {list(settings.columns)}")
            _require_usable(settings, name, is_numeric_dtype(dtype))
            columns[name] = _like(settings[name], dtype)
        data = pd.DataFrame(columns, index=settings.index, copy=False)
        return with_floats(data, self._grammar.labels).reset_index(drop=True)

    def _evaluated(self, build: Callable[..., Any], data: pd.DataFrame) -> Any:  # noqa: ANN401
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("error", DataMismatchWarning)
                matrix = build(data, context=_CONTEXT, na_action="ignore", output="numpy")
            if np.asarray(matrix).dtype.kind not in "biuf":
                raise TypeError("one of its terms is not a real number")
        except DataMismatchWarning:
            raise UnknownLevelError("formula: a factor has a level outside its levels=") from None
        except MemoryError:
            raise
        except Exception as error:  # the library has no one error for a term that it cannot use
            reason = str(error).partition("\n")[0]
            raise ValueError(f"formula: {reason} (the factors are {self._factors})") from error
        return matrix

    def _require_separate_rows(self, settings: pd.DataFrame, rows: Array) -> None:
        """A term such as I(x - x.mean()) would differ from one batch of settings to the next."""
        rounding = 1e-9 * np.abs(np.nan_to_num(rows, posinf=0, neginf=0)).max(axis=0)
        for row in {0, len(rows) // 3, len(rows) - 1}:
            alone = self(settings[row : row + 1])[0]
            for j in np.flatnonzero(~np.isclose(alone, rows[row], 0, rounding, equal_nan=True)):
                raise ValueError(
                    f"the term {self.names[j]} depends on the other settings, so it cannot be "
                    "used with like= or in blocks; use center(), scale() or a number"
                )


def _like(column: pd.Series[Any], dtype: Any) -> pd.Series[Any]:  # noqa: ANN401
    """The library takes only objects and categories for labels."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column if column.dtype == dtype else column.cat.remove_unused_categories()
    return column if is_numeric_dtype(dtype) else column.astype(object)


def _require_usable(settings: pd.DataFrame, name: str, numeric: bool) -> None:
    column = settings[name]
    if column.hasnans:
        where = describe(settings, int(column.isna().argmax()))
        raise ValueError(f"factor {name!r} has a missing value at {where}")
    if column.dtype.kind in "mMc" or (numeric and not is_numeric_dtype(column)):
        raise TypeError(f"factor {name!r} must hold real numbers, not {column.iloc[0]!r}")


def _coding(spec: Any) -> str:  # noqa: ANN401
    """What the columns owe to the settings from which they were first made."""
    levels = {name: state.get("categories") for name, (_, state) in spec.encoder_state.items()}
    taken = spec.transform_state | {name: list(x) for name, x in levels.items() if x is not None}
    return repr([taken[name] for name in sorted(taken)])


def _as_written(formula: str, data: pd.DataFrame) -> list[Any]:
    """The terms. A fault in them is reported when they are evaluated."""
    context = {"__formulaic_variables_available__": list(data)}
    try:
        return list(Formula(formula, _context=context, _ordering="none"))
    except (FormulaicError, SyntaxError):
        return []


def _require_size(terms: list[Any], data: pd.DataFrame) -> None:
    """Before the library builds them, count the columns that the categorical factors bring."""
    labels, width = {name for name in data if not is_numeric_dtype(data[name])}, 0
    for term in terms:
        names = [f.expr if f.expr in labels else labelled_column(f.expr) for f in term.factors]
        width += prod(max(data[name].nunique() - 1, 1) for name in names if name in data)
    if width > MOST_COLUMNS:
        raise ValueError(
            f"formula has {width:,} columns or more, and the limit is {MOST_COLUMNS:,}"
        )
