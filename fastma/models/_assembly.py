"""From a model's rows at each guess of theta to candidates that know their settings."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base.checks import Array, Indices, first, require_width
from .._blocks.sources import Loaded
from .._input.candidates import Candidates
from .._input.scenarios import Scenarios
from .._input.unlisted import Link, Unlisted
from ._adapter import as_pandas
from ._formulas.terms import Terms
from ._guesses import Guess, Guesses
from ._kept import KeptModel
from ._spaces import MOST_STORED, Space, describe

# Settings and a guess give rows (n, d) or factors (n, r, d).
Model: TypeAlias = Callable[..., Array]


def checked_rows(model: Callable[..., Array], settings: pd.DataFrame, *known: Array) -> Array:
    with np.errstate(all="ignore"):
        rows = model(settings, *known)
    if not np.isfinite(rows).all():
        row = first(~np.isfinite(rows))[0]
        raise ValueError(f"the model has no finite information at {describe(settings, row)}")
    return rows


def candidates_of(model: Unlisted, listed: tuple[Any, ...] | None = None) -> Candidates:
    """`listed` has a stored space's settings, and any columns of its formula on them."""
    space, terms = model.space, model.terms
    if not space._is_numbered:
        if terms is None:  # a fault in the caller's function shows at once
            model(space._example())
        return Candidates(model.stand_in())
    if not space._is_stored:
        take = partial(_allowed_rows, model.rows, space, space._typical()[:1].copy())
        return Candidates(
            Loaded(partial(_block, take), len(space), None, take, model.names, space, model)
        )
    table = model.table(*(listed or [space.to_frame()]))
    require_width(table.rows, "rows")
    kept = KeptModel(model.rows, space, terms, model.link is None)
    coding = None if terms is None else terms.coding
    return Candidates(
        table._replace(copied=True, settings=space, coding=coding, model=kept, guess=model.guess)
    )


def _block(take: Callable[[Indices], Array], start: int, stop: int) -> Array:
    return take(np.arange(start, stop))


def _allowed_rows(
    model: Callable[[pd.DataFrame], Array], space: Space, example: pd.DataFrame, numbers: Indices
) -> Array:
    """A setting that a filter forbids gets a row of zeros, as wide as the example's."""
    settings = space.take(numbers)
    allowed = space._allowed(settings)
    with np.errstate(all="ignore"):
        rows = checked_rows(model, settings[allowed]) if allowed.any() else model(example)[:0]
    if rows.ndim != 2:
        raise ValueError(f"beyond {MOST_STORED:,} settings, a model must give one row for each")
    if allowed.all():
        return rows
    filled = np.zeros((len(numbers), rows.shape[1]))
    filled[allowed] = rows
    return filled


def assemble(
    model: Model,
    space: Space,
    guesses: Guesses,
    probabilities: ArrayLike | None,
    terms: Terms | None = None,
    log_weight: Callable[[Array], Array] | None = None,
) -> Candidates | Scenarios:
    if probabilities is not None and (not guesses.several or guesses.probabilities is not None):
        raise ValueError("probabilities are for several guesses of theta, one in each row")
    listed: list[Any] = [space.to_frame()] if space._is_stored else []
    listed += [terms(listed[0])] if listed and terms else []
    sets, spelling = [], None if guesses.by_position else guesses.names
    for theta in guesses.values:
        link = None if log_weight is None else Link(log_weight, theta)
        rows = partial(checked_rows, partial(_at, model, theta))
        own = Unlisted(space, rows, guesses.names, terms, link, Guess(theta, spelling))
        sets.append(candidates_of(own, tuple(listed)))
    given = guesses.probabilities if probabilities is None else as_pandas(probabilities)
    return Scenarios(sets, given) if guesses.several else sets[0]


def try_out(model: Model, space: Space, guesses: Guesses) -> None:
    """Blocks may be computed on a cluster, where no one sees a warning, so try each level here."""
    if space._is_numbered and not space._is_stored and len(settings := space._landmark_settings()):
        for theta in guesses.values:
            with np.errstate(all="ignore"):
                model(settings, theta)


def _at(model: Model, theta: Array, settings: pd.DataFrame, *known: Array) -> Array:
    return model(settings, theta, *known)
