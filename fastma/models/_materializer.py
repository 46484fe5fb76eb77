"""Formulaic's evaluation of a formula, with every level kept and every unknown level refused."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from formulaic.materializers import PandasMaterializer
from formulaic.materializers.types import FactorValues
from formulaic.transforms import TRANSFORMS

from ._booleans import counting
from ._grammar import FUNCTION, Aliases, as_written


class UnknownLevelError(ValueError):
    pass


def are_known(values: Any, levels: Iterable[Any]) -> bool:  # noqa: ANN401
    """By the matching that codes them, in which 1 is not True."""
    distinct = pd.Series(getattr(values, "__wrapped__", values)).unique()
    return bool((pd.Index(list(levels)).get_indexer(pd.Index(list(distinct))) >= 0).all())


def _require_known(values: object, levels: Iterable[Any] | None) -> None:
    """The library would only warn, and code an unknown level as the reference."""
    if levels is not None and not are_known(values, levels):
        raise UnknownLevelError("formula: a factor has a level outside its levels=")


def _categorical(data: object, *contrasts: object, levels: Any = None, **options: object) -> object:  # noqa: ANN401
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

    def _flatten_encoded_evaled_factor(self, name: str, values: Any) -> Any:  # noqa: ANN401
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


def model_matrix(spec: object, data: pd.DataFrame, aliases: Aliases) -> Any:  # noqa: ANN401
    """For a formula's text, or for the spec of an earlier matrix."""
    data = counting(data)
    columns = {
        alias: data[text.strip("`")] for alias, text in aliases.items() if alias not in _CONTEXT
    }
    materializer = _Materializer(data, context=_CONTEXT | columns)
    materializer.aliases = aliases
    return materializer.get_model_matrix(spec, na_action="ignore", output="numpy")
