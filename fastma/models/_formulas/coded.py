"""A formula's columns as they are coded for tests: numbers from -1 to 1, labels by effects."""

from __future__ import annotations

from itertools import product
from math import inf
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._base.checks import Array
from .._spaces import as_space
from .terms import Terms
from .usual import blends_in

_TYPICAL = 3_000


class Term(NamedTuple):
    name: str
    columns: list[int]
    # With labels, or several columns: its rows at some settings. Their differences are its effects.
    values: Array | None


class Coding:
    """It leaves a mixture's shares, and any factor in which the model is no polynomial."""

    def __init__(self, terms: Terms, settings: pd.DataFrame) -> None:
        settings = settings.set_axis(names := list(map(str, settings.columns)), axis=1)
        numeric = [
            x for x in names if settings[x].dtype.kind in "iuf" and x not in terms._grammar.labels
        ]
        shares = {name for blend in blends_in(settings[numeric]) for name in blend}
        self._ranges = {
            name: (float(settings[name].min()), float(settings[name].max()))
            for name in numeric
            if name not in shares and terms.degree({name}) < inf and np.ptp(settings[name]) > 0
        }
        self._levels = {x: settings[x].drop_duplicates().array for x in names if x not in numeric}
        kept = pd.concat([settings.drop_duplicates(name)[:_TYPICAL] for name in settings])
        self._typical = self._coded(
            pd.concat([kept, settings[:: len(settings) // _TYPICAL + 1]], ignore_index=True)
        )
        self.formula = terms.formula

    def _coded(self, settings: pd.DataFrame) -> pd.DataFrame:
        settings = settings.set_axis(list(map(str, settings.columns)), axis=1)
        ranges = ((x, ends) for x, ends in self._ranges.items() if x in settings)
        return settings.assign(
            **{x: (2.0 * settings[x] - (a + b)) / (b - a) for x, (a, b) in ranges}
        )

    def matrix(self, formula: str, runs: pd.DataFrame) -> tuple[Array, tuple[str, ...], list[Term]]:
        terms, runs = Terms(formula, as_space(self._typical), True), self._coded(runs)
        plain, found = terms(runs), []
        X = plain.copy()
        for name, (variables, columns) in zip(terms.term_names(), terms.parts(), strict=True):
            labels, values = [x for x in self._levels if x in variables], None
            if labels:
                X[:, columns], values = self._by_effects(terms, runs, labels, columns)
            elif len(columns) > 1:
                values = terms(self._typical[:: len(self._typical) // 200 + 1])[:, columns]
            if labels and len(variables) > len(labels) and values is not None:
                values = np.vstack([values, -values])
            found.append(Term(name, columns, values if len(columns) > 1 else None))
        if np.linalg.matrix_rank(np.c_[X, plain]) > np.linalg.matrix_rank(
            X
        ) or np.linalg.matrix_rank(X) > np.linalg.matrix_rank(plain):
            return plain, terms.names, [term._replace(values=None) for term in found]
        return X, terms.names, found

    def _by_effects(
        self, terms: Terms, runs: pd.DataFrame, labels: list[str], columns: list[int]
    ) -> tuple[Array, Array]:
        """Less their means over each factor's levels, so that two levels are -1 and 1."""
        sizes = [len(self._levels[name]) for name in labels]
        high = runs[:1].assign(**dict.fromkeys(self._ranges.keys() & set(runs), 1.0))
        base, places = pd.concat([runs, high]), np.array(list(product(*map(range, sizes))))
        frame = base.iloc[np.tile(np.arange(len(base)), len(places))].reset_index(drop=True)
        for name, own in zip(labels, places.T, strict=True):
            frame[name] = self._levels[name].take(own.repeat(len(base)))
        values: Any = terms(frame)[:, columns].reshape(*sizes, len(base), -1)
        for axis in range(len(sizes)):
            values = values - values.mean(axis=axis, keepdims=True)
        values = values / np.abs(values[..., -1, :]).reshape(len(places), -1).max(axis=0).clip(
            1e-300
        )
        own = tuple(
            pd.Index(self._levels[name]).get_indexer(pd.Index(runs[name])) for name in labels
        )
        return values[(*own, np.arange(len(runs)))], values[..., -1, :].reshape(len(places), -1)
