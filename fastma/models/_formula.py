"""Linear and generalised linear models, from a formula."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from .._base.checks import MOST_COLUMNS, Array
from .._base.labels import as_spelled
from .._input.candidates import Candidates
from .._input.scenarios import Scenarios
from .._input.unlisted import Unlisted
from ._assembly import assemble, candidates_of, checked_rows
from ._formulas.grammar import parse
from ._formulas.terms import Terms
from ._guesses import Guesses, Theta, as_guesses
from ._limits import too_large
from ._spaces import Settings, Space, as_space, count_columns, describe


def _require_few_in_dot(formula: str, columns: int) -> None:
    """Before a wide frame is converted, which takes a while."""
    if columns > MOST_COLUMNS and (grammar := parse(formula)).has_dot:
        count = columns - len(grammar.responses)
        if count - len(grammar.named) > MOST_COLUMNS:
            raise too_large("the formula's dot", count, "terms", "name the factors that you need")


def _spaces(space: Settings, like: Settings | None, formula: str) -> tuple[Space, Terms]:
    _require_few_in_dot(formula, count_columns(space if like is None else like))
    own = as_space(space)
    if like is None:
        return own, Terms(formula, own, for_others=not own._is_stored)
    return own, Terms(formula, as_space(like), for_others=True)


def linear(formula: str, space: Settings, *, like: Settings | None = None) -> Candidates:
    """The candidates of a linear model.

    Parameters
    ----------
    formula : str
        In formulaic's grammar, such as "a * b + I(a**2)". It can run any Python code, so never
        take one from a source that you do not trust.
    space : Space or data frame
        The settings that a run may have.
    like : Space or data frame, optional
        Code the factors as on this space. Runs already made need the candidates' coding.

    Examples
    --------
    >>> candidates = models.linear("x + I(x**2)", models.grid(x=np.linspace(-1, 1, 21)))
    >>> fastma.solve(candidates, "A").to_frame().round(3).values
    array([[-1.  ,  0.25],
           [ 0.  ,  0.5 ],
           [ 1.  ,  0.25]])
    """
    own, terms = _spaces(space, like, formula)
    return candidates_of(Unlisted(own, partial(checked_rows, terms), terms.names, terms))


def _logit(eta: Array) -> Array:
    return np.asarray(-np.abs(eta) - 2 * np.log1p(np.exp(-np.abs(eta))))


def _probit(eta: Array) -> Array:
    eta = eta.clip(-1e3, 1e3)
    return np.asarray(-(eta**2) - np.log(2 * np.pi) - log_ndtr(eta) - log_ndtr(-eta))


def _cloglog(eta: Array) -> Array:
    rate = np.exp(eta.clip(-40, 40))
    return np.asarray(np.minimum(eta, 40) - rate + np.log(rate / -np.expm1(-rate)))


def _gamma(eta: Array) -> Array:
    return np.asarray(-2 * np.log(eta))


# The logarithm of each family's weight, (d mean / d eta)^2 / variance.
FAMILIES: dict[str, Callable[[Array], Array]] = {
    "logit": _logit,
    "probit": _probit,
    "cloglog": _cloglog,
    "poisson": np.positive,
    "gamma": _gamma,
    "gamma-log": np.zeros_like,
}


def glm(
    formula: str,
    space: Settings,
    family: str,
    theta: Theta,
    *,
    probabilities: ArrayLike | None = None,
    like: Settings | None = None,
    n_guesses: int | None = None,
) -> Candidates | Scenarios:
    """The candidates of a generalised linear model, at a guess of its coefficients.

    Parameters
    ----------
    formula, space, like
        As in `linear`.
    family : {"logit", "probit", "cloglog", "poisson", "gamma", "gamma-log"}
        Poisson has the log link, and "gamma" the inverse link. The dispersion is 1.
    theta : array or dict
        A coefficient for each of the formula's columns, which have interactions last. Several
        guesses, one in each row, give `Scenarios`.
    probabilities : array, optional
        Of the guesses.
    n_guesses : int, optional
        In a dict, a value may be a list of guesses or a frozen `scipy.stats` distribution. This is
        the most guesses that stand for the distributions.

    Examples
    --------
    >>> candidates = models.glm("x", models.grid(x=np.linspace(-5, 5, 1001)), "logit", [0, 1])
    >>> fastma.solve(candidates).to_frame().x.round(1).unique()
    array([-1.5,  1.5])
    """
    if family not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}")
    own, terms = _spaces(space, like, formula)
    guesses = _in_order(as_guesses(theta, n_guesses), terms)
    if terms.sampled:
        warnings.warn(
            f"on a region or so large a grid, {terms.sampled[0]} is scaled by a sample of the "
            "settings, which "
            "changes what theta means; write it with numbers of your own",
            stacklevel=2,
        )
    model = partial(_weighted_rows, terms, family)
    return assemble(model, own, guesses, probabilities, terms, FAMILIES[family])


def _in_order(guesses: Guesses, terms: Terms) -> Guesses:
    names = terms.names
    labels = [as_spelled(label, names) for label in guesses.names or names]
    if guesses.values.shape[1] != len(names) or set(labels) != set(names):
        given = labels if guesses.names else guesses.values.shape[1]
        raise ValueError(f"theta must have a value for each of {list(names)}, but has {given}")
    if terms.reordered and not guesses.names:
        warnings.warn(
            f"theta is taken in the order {list(names)}, with interactions last and not as "
            "written; give it by name to be sure",
            stacklevel=3,
        )
    order = [labels.index(name) for name in names]
    return Guesses(
        guesses.values[:, order], names, guesses.several, guesses.probabilities, not guesses.names
    )


def _weighted_rows(
    terms: Terms, family: str, settings: pd.DataFrame, theta: Array, columns: Array | None = None
) -> Array:
    rows = terms(settings) if columns is None else columns
    eta = rows @ theta
    if family == "gamma" and (eta <= 0).any():
        where = describe(settings, int(np.argmax(eta <= 0)))
        raise ValueError(
            f"the gamma family's inverse link needs a positive predictor, not at {where}"
        )
    return np.asarray(rows * np.exp(FAMILIES[family](eta) / 2)[:, None])
