"""A formula's columns, by formulaic, with guards where it would be silently wrong."""

from __future__ import annotations

import re
from math import prod
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula
from formulaic.errors import FormulaicError
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from .._checks import MOST_COLUMNS, Array
from ._grammar import FUNCTION, Aliases, as_written, labelled_column, parse, with_aliases
from ._materializer import FUNCTIONS, UnknownLevelError, are_known, model_matrix
from ._spaces import MOST_STORED, Space, describe, with_floats


class Terms:
    """A formula, with its codings and other state fixed on one space."""

    _aliases: Aliases = MappingProxyType({})  # for pickles that have none

    def __init__(self, formula: str, space: Space, for_others: bool) -> None:
        self._grammar, settings = parse(formula), space._typical()
        self._factors = list(map(str, settings.columns))
        types = zip(self._factors, settings.dtypes, strict=True)
        self._types = {name: dtype for name, dtype in types if self._grammar.uses(name)}
        if "1" in self._types:
            raise ValueError("a formula takes the name 1 for the intercept; rename that factor")
        data = self._prepared(settings)
        text, self._aliases = with_aliases(self._grammar.right, self._types, FUNCTIONS)
        written = _in_written_order(text, data)
        _require_size(written, data, self._aliases)
        matrix = self._evaluated(text, data)
        self._spec = matrix.model_spec
        self.names = tuple(map(str, self._spec.column_names))
        if not self.names:
            raise ValueError(f"formula {formula!r} has no terms")
        self.reordered = written != sorted(written, key=lambda term: term.degree)
        self.coding = _coding(self._spec, self._aliases)
        states = self._spec.transform_state if len(space) > MOST_STORED else {}
        self.sampled = [as_written(term, self._aliases) for term, state in states.items() if state]
        if for_others:
            self.require_separate_rows(settings, np.asarray(matrix, dtype=float))

    def __call__(self, settings: pd.DataFrame) -> Array:
        try:
            matrix = self._evaluated(self._spec, self._prepared(settings))
        except UnknownLevelError:
            if len(settings) == 1:
                raise ValueError(f"formula: an unknown level at {describe(settings, 0)}") from None
            half = len(settings) // 2
            return np.concatenate([self(settings[:half]), self(settings[half:])])
        return np.asarray(matrix, dtype=float)

    def _prepared(self, settings: pd.DataFrame) -> pd.DataFrame:
        """The columns in use, each of the kind that it had when the codings were fixed."""
        settings = settings.set_axis(list(map(str, settings.columns)), axis=1)
        columns = {}
        for name, dtype in self._types.items():
            if name not in settings:
                raise ValueError(f"factor {name!r} is not among {list(settings.columns)}")
            _require_usable(settings, name, is_numeric_dtype(dtype))
            columns[name] = _like(settings[name], dtype, name in self._grammar.labels)
        data = pd.DataFrame(columns, index=settings.index, copy=False)
        return with_floats(data, self._grammar.labels).reset_index(drop=True)

    def _evaluated(self, spec: object, data: pd.DataFrame) -> Any:  # noqa: ANN401
        try:
            with np.errstate(all="ignore"):
                matrix = model_matrix(spec, data, self._aliases)
            if np.asarray(matrix).dtype.kind not in "biuf":
                raise TypeError("one of its terms is not a real number")
        except (UnknownLevelError, MemoryError):
            raise
        except Exception as error:  # the library has no one error for a term that it cannot use
            reason = as_written(str(error).partition("\n")[0], self._aliases)
            raise ValueError(f"formula: {reason} (the factors are {self._factors})") from error
        return matrix

    def require_separate_rows(self, settings: pd.DataFrame, rows: Array | None = None) -> None:
        """A term such as I(x - x.mean()) would differ from one batch of settings to the next."""
        rows = self(settings) if rows is None else rows
        rounding = 1e-9 * np.abs(np.nan_to_num(rows, posinf=0, neginf=0)).max(axis=0)
        for row in {0, len(rows) // 3, len(rows) - 1}:
            alone = self(settings[row : row + 1])[0]
            for j in np.flatnonzero(~np.isclose(alone, rows[row], 0, rounding, equal_nan=True)):
                raise ValueError(
                    f"the term {self.names[j]} depends on the other settings, so it cannot be "
                    "used with like=, in blocks or on other runs; use center(), scale() or a number"
                )


def _like(column: pd.Series[Any], dtype: Any, only_labels: bool) -> pd.Series[Any]:  # noqa: ANN401
    """The column in the type that it had. For labels, the library takes objects and categories."""
    if isinstance(dtype, pd.CategoricalDtype):
        if are_known(column, dtype.categories):
            labels = column.astype("category")
            return labels.cat.set_categories(dtype.categories, ordered=bool(dtype.ordered))
        if dtype.ordered and not only_labels:
            raise UnknownLevelError("formula: a level has no place in its factor's order")
    if not is_numeric_dtype(dtype):
        return column.astype(object)
    if is_bool_dtype(dtype):
        return column.astype(bool) if ((column == 0) | (column == 1)).all() else column
    return column.astype(dtype) if is_bool_dtype(column) else column


def _require_usable(settings: pd.DataFrame, name: str, numeric: bool) -> None:
    column = settings[name]
    if column.hasnans:
        where = describe(settings, int(column.isna().argmax()))
        raise ValueError(f"factor {name!r} has a missing value at {where}")
    if column.dtype.kind in "mMc" or (numeric and not is_numeric_dtype(column)):
        raise TypeError(f"factor {name!r} must hold real numbers, not {column.iloc[0]!r}")


def _coding(spec: Any, aliases: Aliases) -> str:  # noqa: ANN401
    """What the columns owe to the settings from which they were first made.

    Stored candidates hold this text, so its entries stay in the order of the library's own names.
    """
    plain = {a: re.sub(r"^(?=\d)|\W", "_", text.strip("`")) for a, text in aliases.items()}
    hidden = {alias: alias for alias, text in aliases.items() if alias == FUNCTION + text}
    plain, quoted = plain | hidden, {**aliases, **hidden}
    taken = {
        (as_written(name, plain), as_written(name, quoted)): state
        for name, state in spec.transform_state.items()
    }
    for name, (_, state) in spec.encoder_state.items():
        if (levels := state.get("categories")) is not None:
            taken[(as_written(name, quoted),) * 2] = list(levels)
    return repr([taken[name] for name in sorted(taken)])


def _in_written_order(formula: str, data: pd.DataFrame) -> list[Any]:
    """The terms. A fault in them is reported when they are evaluated."""
    context = {"__formulaic_variables_available__": list(data)}
    try:
        return list(Formula(formula, _context=context, _ordering="none"))
    except (FormulaicError, SyntaxError):
        return []


def _require_size(terms: list[Any], data: pd.DataFrame, aliases: Aliases) -> None:
    """Before the library builds them, count the columns that the categorical factors bring."""
    labels, width = {name for name in data if not is_numeric_dtype(data[name])}, 0
    for term in terms:
        codes = [as_written(factor.expr, aliases) for factor in term.factors]
        names = [code if code in labels else labelled_column(code) for code in codes]
        width += prod(max(data[name].nunique() - 1, 1) for name in names if name in data)
    if width > MOST_COLUMNS:
        raise ValueError(
            f"formula has {width:,} columns or more, and the limit is {MOST_COLUMNS:,}"
        )
