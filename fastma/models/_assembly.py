"""From a model's rows at each guess of theta to candidates that know their settings."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base.checks import Array, Indices, as_floats, first, require_finite
from .._base.labels import Labels, labels_of
from .._blocks.sources import Loaded
from .._input.candidates import Candidates, as_table
from .._input.scenarios import Scenarios
from ._adapter import as_pandas
from ._formulas.terms import Terms
from ._kept import KeptModel
from ._spaces import MOST_STORED, Space, describe

Theta: TypeAlias = ArrayLike | Mapping[str, float] | Sequence[Mapping[str, float]]
# Settings and a guess give rows (n, d) or factors (n, r, d).
Model: TypeAlias = Callable[[pd.DataFrame, Array], Array]


@dataclass(frozen=True)
class Guesses:
    values: Array  # a row for each
    names: tuple[str, ...] | None
    several: bool

    def spelled(self, theta: Array) -> Any:  # noqa: ANN401
        """As the caller gave it: a dict by name, or an array."""
        return dict(zip(self.names, theta, strict=True)) if self.names else theta.copy()

    def describe(self, theta: Array, j: int) -> str:
        return f"parameter {self.names[j] if self.names else int(j)!r} (guess {theta[j]:g})"


def as_guesses(theta: Any) -> Guesses:  # noqa: ANN401
    theta = as_pandas(theta)
    if isinstance(theta, list | tuple):
        theta = [as_pandas(guess) for guess in theta]
    if isinstance(theta, pd.DataFrame) and _has_names(theta):
        theta = theta.to_dict("records")
    elif isinstance(theta, pd.Series) and labels_of(theta):
        theta = theta.to_dict()
    names = None
    if isinstance(theta, Mapping):
        names, theta = tuple(theta), list(theta.values())
    elif isinstance(theta, Sequence) and theta and isinstance(theta[0], Mapping):
        names = tuple(theta[0])
        if any(not isinstance(guess, Mapping) or set(guess) != set(names) for guess in theta):
            raise ValueError(f"every guess in theta must have the names {list(names)}")
        theta = [[guess[name] for name in names] for guess in theta]
    values = np.atleast_1d(as_floats(theta, "theta"))
    if values.ndim > 2 or values.size == 0:
        raise ValueError(f"theta must be a vector, or a row for each guess, not {values.shape}")
    require_finite(values, "theta")
    return Guesses(np.atleast_2d(values), names, values.ndim == 2)


def _has_names(frame: pd.DataFrame) -> bool:
    """Columns that were given no names are numbered by pandas, and by polars as column_0 and on."""
    if not frame.columns.is_unique:
        raise ValueError(f"theta has two columns of one name, among {list(frame.columns)}")
    return any(name not in (j, f"column_{j}") for j, name in enumerate(frame.columns))


def checked_rows(model: Callable[[pd.DataFrame], Array], settings: pd.DataFrame) -> Array:
    with np.errstate(all="ignore"):
        rows = model(settings)
    if not np.isfinite(rows).all():
        row = first(~np.isfinite(rows))[0]
        raise ValueError(f"the model has no finite information at {describe(settings, row)}")
    return rows


def candidates_of(
    model: Callable[[pd.DataFrame], Array], space: Space, names: Labels, terms: Terms | None
) -> Candidates:
    if len(space) > MOST_STORED:
        take = partial(_allowed_rows, model, space, space._typical()[:1].copy())
        return Candidates(Loaded(partial(_block, take), len(space), None, take, names, space))
    rows = checked_rows(model, space.to_frame())
    plain = Candidates.from_rows(rows) if rows.ndim == 2 else Candidates.from_factors(rows)
    coding = None if terms is None else terms.coding
    table = as_table(plain)._replace(names=names, settings=space, coding=coding)
    return Candidates(table._replace(model=KeptModel(partial(checked_rows, model), space, terms)))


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
) -> Candidates | Scenarios:
    if probabilities is not None and not guesses.several:
        raise ValueError("probabilities are for several guesses of theta, one in each row")
    models = [partial(_at, model, theta) for theta in guesses.values]
    sets = [candidates_of(one, space, guesses.names, terms) for one in models]
    return Scenarios(sets, as_pandas(probabilities)) if guesses.several else sets[0]


def try_out(model: Model, space: Space, guesses: Guesses) -> None:
    """Blocks may be computed on a cluster, where no one sees a warning, so try each level here."""
    if len(space) > MOST_STORED and len(settings := space._landmark_settings()):
        for theta in guesses.values:
            with np.errstate(all="ignore"):
                model(settings, theta)


def _at(model: Model, theta: Array, settings: pd.DataFrame) -> Array:
    return model(settings, theta)
