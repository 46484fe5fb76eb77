"""A formula's columns, by formulaic, with guards where it would be silently wrong."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from math import inf
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from ..._base.checks import Array
from .._limits import TooLargeError
from .._spaces import Space, describe, with_floats
from .degrees import degree_of
from .expansion import expanded
from .grammar import FUNCTION, Aliases, as_written, parse, with_aliases
from .materializer import FUNCTIONS, UnknownLevelError, are_known, model_matrix


class Terms:
    """A formula, with its codings and other state fixed on one space."""

    _aliases: Aliases = MappingProxyType({})  # for pickles that have none

    def __init__(self, formula: str, space: Space, for_others: bool) -> None:
        self._grammar, settings = parse(formula), space._example()
        self._factors = list(map(str, settings.columns))
        used = dict.fromkeys(filter(self._grammar.uses, self._factors))
        if "1" in used:
            raise ValueError("a formula takes the name 1 for the intercept; rename that factor")
        text, self._aliases = with_aliases(self._grammar.right, used, FUNCTIONS)
        with self._explained():
            written = expanded(text, list(used))
        settings = space._typical()
        types = zip(self._factors, settings.dtypes, strict=True)
        self._types = {name: dtype for name, dtype in types if name in used}
        matrix = self._evaluated(Formula(written), self._prepared(settings))
        self._spec = matrix.model_spec
        self.names = tuple(map(str, self._spec.column_names))
        if not self.names:
            raise ValueError(f"formula {formula!r} has no terms")
        self.reordered = written != sorted(written, key=lambda term: term.degree)
        self.coding = _coding(self._spec, self._aliases)
        states = self._spec.transform_state if not space._is_stored else {}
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

    @cached_property
    def _structure(self) -> list[tuple[list[tuple[ast.expr, dict[str, str]]], list[int]]]:
        """For each term, each factor's code with the variables behind it, and the columns."""
        found = []
        for term, columns in self._spec.term_indices.items():
            codes = [(x.expr, x.eval_method.value) for x in term.factors]
            trees = [
                ast.Name(x) if how == "lookup" else ast.parse(x, mode="eval").body
                for x, how in codes
            ]
            found.append(([(tree, self._variables(tree)) for tree in trees], list(columns)))
        return [part for part in found if part[1]]

    def _variables(self, tree: ast.expr) -> dict[str, str]:
        """Code may reach a variable by its name in text too, as in Q("a b")."""
        words = {getattr(x, "id", None) or getattr(x, "value", None) for x in ast.walk(tree)}
        names = {x: self._aliases.get(x, x).strip("`") for x in words if isinstance(x, str)}
        return {
            x: name
            for x, name in names.items()
            if name in self._types and not x.startswith(FUNCTION)
        }

    def parts(self) -> list[tuple[set[str], list[int]]]:
        """The variables and the columns of each term."""
        return [
            ({x for _, own in factors for x in own.values()}, j) for factors, j in self._structure
        ]

    def term_names(self) -> list[str]:
        """In the order of `parts`."""
        terms = (term for term, columns in self._spec.term_indices.items() if columns)
        return [
            self.names[j[0]]
            if len(j) == 1 and "[" not in self.names[j[0]]
            else as_written(str(term), self._aliases)
            for term, (_, j) in zip(terms, self._structure, strict=True)
        ]

    @property
    def formula(self) -> str:
        left = " + ".join(f"`{name}`" for name in sorted(self._grammar.responses))
        return f"{left} ~ " * bool(left) + self._grammar.right

    def coding_on(self, space: Space) -> Any:
        from .coded import Coding

        return Coding(self, space._typical())

    def degree(self, names: set[str]) -> float:
        """At least the total degree in these variables. Infinite if it may be no polynomial."""

        def of_factor(tree: ast.expr, own: dict[str, str]) -> float:
            if not (words := {word for word, name in own.items() if name in names}):
                return 0
            in_text = any(isinstance(x, ast.Constant) and x.value in words for x in ast.walk(tree))
            return inf if in_text else degree_of(tree, words)

        return max(sum(of_factor(*factor) for factor in factors) for factors, _ in self._structure)

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "_structure"}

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

    def _evaluated(self, spec: object, data: pd.DataFrame) -> Any:
        with self._explained(), np.errstate(all="ignore"):
            matrix = model_matrix(spec, data, self._aliases)
            if np.asarray(matrix).dtype.kind not in "biuf":
                raise TypeError("one of its terms is not a real number")
        return matrix

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (UnknownLevelError, TooLargeError, MemoryError):
            raise
        except Exception as error:  # the library has no one error for a term that it cannot use
            reason = as_written(str(error).partition("\n")[0], self._aliases)
            raise ValueError(f"formula: {reason} (the factors are {self._factors})") from error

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


def _like(column: pd.Series[Any], dtype: Any, only_labels: bool) -> pd.Series[Any]:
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


def _coding(spec: Any, aliases: Aliases) -> str:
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
