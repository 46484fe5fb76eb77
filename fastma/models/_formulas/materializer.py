"""Formulaic's evaluation of a formula, with every level kept and every unknown level refused."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelSpec
from formulaic.materializers import PandasMaterializer
from formulaic.materializers.types import FactorValues, ScopedFactor, ScopedTerm
from formulaic.transforms import TRANSFORMS

from .._booleans import counting
from .._limits import Width, declared_width, require_few_columns
from .grammar import FUNCTION, Aliases, as_written


class UnknownLevelError(ValueError):
    pass


def are_known(values: Any, levels: Iterable[Any]) -> bool:
    """By the matching that codes them, in which 1 is not True."""
    distinct = pd.Series(getattr(values, "__wrapped__", values)).unique()
    return bool((pd.Index(list(levels)).get_indexer(pd.Index(list(distinct))) >= 0).all())


def _require_known(values: object, levels: Iterable[Any] | None) -> None:
    """The library would only warn, and code an unknown level as the reference."""
    if levels is not None and not are_known(values, levels):
        raise UnknownLevelError("formula: a factor has a level outside its levels=")


def _categorical(data: object, *contrasts: object, levels: Any = None, **options: object) -> object:
    """The C of formulas."""
    factor = TRANSFORMS["C"](data, *contrasts, levels=levels, **options)
    metadata = factor.__formulaic_metadata__

    def encoder(values: object, encoder_state: dict[str, Any], **others: object) -> object:
        _require_known(values, encoder_state.get("categories") if levels is None else levels)
        return metadata.encoder(values, encoder_state=encoder_state, **others)

    return FactorValues(data, metadata=metadata, encoder=encoder)


# The library lacks these, and its exp10 is x ** 10.
_EXTRAS = {name: getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "tanh", "pi")}
_EXTRAS |= {"exp10": partial(np.power, 10.0), "C": _categorical}
FUNCTIONS = {**TRANSFORMS, **_EXTRAS}
_CONTEXT = _EXTRAS | {FUNCTION + name: function for name, function in FUNCTIONS.items()}


class _Materializer(PandasMaterializer):  # type: ignore[misc]
    INTERFACE_EXPLICIT_OVERRIDES = False
    aliases: Aliases
    declared: dict[str, Width]

    def _build_model_matrix(self, spec: Any, drop_rows: object) -> object:
        """By now the factors are computed, but not yet coded or crossed."""
        if not spec.structure:
            widths = {text: _width(factor.values) for text, factor in self.factor_cache.items()}
            require_few_columns(spec.formula, widths | self.declared, self.nrows)
        return super()._build_model_matrix(spec, drop_rows)

    @classmethod
    def _simplify_scoped_terms(cls, scoped_terms: Iterable[Any]) -> list[Any]:
        """Merges a:b with b, where a lacks a level, into a:b with every level of a.

        The library gives the same by a search, which takes minutes for a dozen factors.
        """
        kept: dict[frozenset[tuple[str, bool]], tuple[int, Any]] = {}
        for place, term in enumerate(sorted(scoped_terms, key=lambda term: len(term.factors))):
            while True:
                marks = [(part.factor.expr, part.reduced) for part in term.factors]
                key = frozenset(marks)
                lower = {key - {mark}: j for j, mark in enumerate(marks) if mark[1]}
                if not (found := lower.keys() & kept.keys()):
                    break
                first = min(found, key=lambda other: kept[other][0])
                parts, j = list(term.factors), lower[first]
                parts[j] = ScopedFactor(parts[j].factor, reduced=False)
                term = ScopedTerm(parts, scale=term.scale * kept.pop(first)[1].scale)
            kept[key] = place, term
        return [term for _, term in kept.values()]

    def _encode_categorical(
        self,
        values: object,
        metadata: object,
        encoder_state: dict[str, Any],
        spec: object,
        drop_rows: object,
        reduced_rank: bool = False,
    ) -> object:
        _require_known(values, encoder_state.get("categories"))
        encode = super()._encode_categorical
        return encode(values, metadata, encoder_state, spec, drop_rows, reduced_rank)

    def _flatten_encoded_evaled_factor(self, name: str, values: Any) -> Any:
        """The library drops a column whose level starts with two underscores."""
        if isinstance(values, dict) and hasattr(values, "__formulaic_metadata__"):
            if len(set(map(str, values))) < len(values):
                raise ValueError(f"two levels of {name} are written alike, among {list(values)}")
            columns = {_Level(level): column for level, column in values.items()}
            values = FactorValues(columns, metadata=values.__formulaic_metadata__)
        return super()._flatten_encoded_evaled_factor(as_written(name, self.aliases), values)


class _Level:
    """It prints as the level does, but is no string."""

    def __init__(self, level: object) -> None:
        self._level = level

    def __format__(self, form: str) -> str:
        return format(self._level, form)


def _width(factor: Any) -> Width:
    values, metadata = factor.__wrapped__, factor.__formulaic_metadata__
    shape, spans = getattr(values, "shape", ()), bool(metadata.spans_intercept)
    if isinstance(values, dict) or len(shape) == 2:
        return Width(shape[1] if shape else len(values), spans)
    if metadata.kind.value != "categorical":
        return Width()
    return Width(pd.Series(values).nunique(), spans)


def _declared_widths(terms: Any, data: Any, context: dict[str, Any]) -> dict[str, Width]:
    """Those that are known without computing a factor, if they alone do not pass the limit."""
    factors = {factor.expr: factor for term in terms for factor in term.factors}
    codes = [text for text, factor in factors.items() if factor.eval_method.value == "python"]
    names = ChainMap(data, context, TRANSFORMS)
    widths = {code: width for code in codes if (width := declared_width(code, names, FUNCTION))}
    labels = [name for name, dtype in data.dtypes.items() if name in factors and dtype.kind == "O"]
    levels = {name: Width(data[name].nunique(), True) for name in labels}
    require_few_columns(terms, widths | levels, len(data))
    return widths


def model_matrix(spec: object, data: pd.DataFrame, aliases: Aliases) -> Any:
    """For a formula, or for the spec of an earlier matrix."""
    data = counting(data)
    columns = {
        alias: data[text.strip("`")] for alias, text in aliases.items() if alias not in _CONTEXT
    }
    materializer = _Materializer(data, context=_CONTEXT | columns)
    materializer.aliases = aliases
    if not isinstance(spec, ModelSpec):
        materializer.declared = _declared_widths(spec, data, _CONTEXT | columns)
    return materializer.get_model_matrix(spec, na_action="ignore", output="numpy")
