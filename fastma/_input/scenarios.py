"""Several guesses at the parameters, each with its own information matrices."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import as_design
from .._base.labels import common_names
from .._base.stored import Stored
from .candidates import Candidates, as_table
from .table import Table


class Scenarios(Stored):
    """The same experiments under several guesses at the parameters.

    The criterion's value becomes its mean over the guesses, which gives a pseudo-Bayesian design.
    It takes every criterion but G.

    Parameters
    ----------
    candidates : list
        One set of candidates for each guess, in any form that is in memory. Candidate i is the
        same experiment in each. Named columns are matched by name.
    probabilities : array, optional
        By default equal. They are normalised for you, and a guess with none is left out.

    Examples
    --------
    >>> t = np.linspace(0, 5, 501)
    >>> decays = [(t * np.exp(-rate * t))[:, None] for rate in (0.5, 1.5)]
    >>> t[fastma.solve(fastma.Scenarios(decays)).support]
    array([1.])
    """

    def __init__(
        self, candidates: Iterable[ArrayLike | Candidates], probabilities: ArrayLike | None = None
    ) -> None:
        if not isinstance(candidates, Iterable) or hasattr(candidates, "columns"):
            raise TypeError("candidates must be a list with a set of candidates for each scenario")
        tables = [as_table(entry, f"candidates[{k}]") for k, entry in enumerate(candidates)]
        _require_alike(tables)
        if (names := common_names(table.names for table in tables)) is not None:
            tables = [table.in_order(names, f"candidates[{k}]") for k, table in enumerate(tables)]
        given = np.ones(len(tables)) if probabilities is None else probabilities
        shares = as_design(given, "probabilities", len(tables), "scenario")
        self._count, self._numbers = len(tables), np.flatnonzero(shares)
        self._tables = tuple(tables[k] for k in self._numbers)
        self._probabilities = shares[self._numbers]

    def __repr__(self) -> str:
        first = self._tables[0]
        size = (
            f"d = {first.d}, on {first.settings!r}"
            if first.is_unlisted
            else f"n = {first.n}, d = {first.d}"
        )
        return f"<Scenarios: {len(self._tables)} of {size}>"


def _require_alike(tables: list[Table]) -> None:
    if not tables:
        raise ValueError("candidates is empty; give at least one scenario")
    first = tables[0]
    for k, table in enumerate(tables):
        if table.is_unlisted != first.is_unlisted:
            raise ValueError(
                f"candidates[{k}] and candidates[0] must both be on a region, or neither"
            )
        if (table.n, table.d) != (first.n, first.d):
            raise ValueError(
                f"candidates[{k}] has n = {table.n} and d = {table.d}, but candidates[0] has "
                f"n = {first.n} and d = {first.d}; every scenario needs the same"
            )
