"""Linear and generalised linear models, from a formula."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, model_matrix
from formulaic.errors import FormulaicError
from formulaic.parser.algos.tokenize import tokenize
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from .._candidates import Candidates
from .._checks import MOST_COLUMNS, Array
from .._scenarios import Scenarios
from ._assembly import Guesses, Theta, as_guesses, assemble, candidates_of, describe
from ._spaces import MOST_STORED, Settings, Space, as_space

_SAMPLE = 100_000


class Terms:
    """A formula, with its codings and other state fixed on one space."""

    def __init__(self, formula: str, space: Space) -> None:
        self.formula = _right_side(formula)
        n = len(space)
        numbers = np.random.default_rng(0).integers(n, size=_SAMPLE)
        settings = space.to_frame() if n <= MOST_STORED else space.take(numbers)
        _require_size(self.formula, settings)
        self._spec = _evaluated(partial(model_matrix, self.formula), settings).model_spec
        self.names = tuple(map(str, self._spec.column_names))
        if not self.names:
            raise ValueError(f"formula {formula!r} has no terms")

    def __call__(self, settings: pd.DataFrame) -> Array:
        _require_known_levels(self._spec, settings)
        return np.asarray(_evaluated(self._spec.get_model_matrix, settings), dtype=float)


def _require_size(formula: str, settings: pd.DataFrame) -> None:
    """Before the library builds them, count the columns that the categorical factors bring."""
    try:
        terms = [list(map(str, term.factors)) for term in Formula(formula)]
    except (FormulaicError, SyntaxError):
        return
    numeric, width = set(settings.select_dtypes("number")), 0
    for term in terms:
        names = [_factor_name(f) for f in term if f.startswith("C(") or f not in numeric]
        width += prod(max(settings[name].nunique() - 1, 1) for name in names if name in settings)
    if width > MOST_COLUMNS:
        raise ValueError(
            f"formula has {width:,} columns or more, and the limit is {MOST_COLUMNS:,}"
        )


def _factor_name(factor: str) -> str:
    return factor[2:].split(",")[0].strip("`)") if factor.startswith("C(") else factor


def _right_side(formula: object) -> str:
    if not isinstance(formula, str):
        raise TypeError(f"formula must be a string, not {formula!r}")
    try:
        tokens = list(tokenize(formula))
    except FormulaicError as error:
        raise ValueError(f"formula {formula!r}: {str(error).splitlines()[0]}") from error
    for base, operator, power in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if operator.token in ("**", "^") and base.kind.value == "name" and base.token != ".":
            raise ValueError(
                f"in a formula, {base}{operator}{power} means only {base}; for a power, "
                f"write I({base}**{power})"
            )
    for token in tokens:
        if token.kind.value == "operator" and "~" in token.token:
            return formula[formula.index("~", token.source_start or 0) + 1 :]
    return formula


def variables(formula: str) -> set[str] | None:
    """The columns that a formula uses, or None if only a table can tell."""
    try:
        return {str(name) for name in Formula(_right_side(formula)).required_variables}
    except (FormulaicError, SyntaxError):
        return None


def _evaluated(build: Callable[..., Any], settings: pd.DataFrame) -> Any:  # noqa: ANN401
    # Powers of whole numbers would overflow unseen.
    settings = settings.astype(dict.fromkeys(settings.select_dtypes("integer"), float))
    try:
        with np.errstate(all="ignore"):
            return build(settings, context={}, na_action="ignore", output="numpy")
    except (FormulaicError, SyntaxError) as error:
        reason = str(error).splitlines()[0]
        raise ValueError(f"formula: {reason} (the factors are {list(settings.columns)})") from error


def _require_known_levels(spec: Any, settings: pd.DataFrame) -> None:  # noqa: ANN401
    """The formula library would code a missing or unknown level as zeros."""
    for factor, (kind, state) in spec.encoder_state.items():
        name = _factor_name(factor)
        if kind.value == "categorical" and name in settings and "categories" in state:
            unknown = ~settings[name].isin(state["categories"]).to_numpy()
            if unknown.any():
                raise ValueError(
                    f"factor {name!r} has a missing or unknown level at "
                    f"{describe(settings, int(unknown.argmax()))}"
                )


def _spaces(space: Settings, like: Settings | None, formula: str) -> tuple[Space, Terms]:
    own = as_space(space)
    return own, Terms(formula, own if like is None else as_space(like))


def linear(formula: str, space: Settings, *, like: Settings | None = None) -> Candidates:
    """The candidates of a linear model.

    Parameters
    ----------
    formula : str
        In formulaic's grammar, such as "a * b + I(a**2)". It can run any Python code, so never
        take one from a source that you do not trust.
    space : Space or data frame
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
    return candidates_of(terms, own, terms.names)


def _logit(eta: Array) -> Array:
    return np.asarray(-np.abs(eta) - 2 * np.log1p(np.exp(-np.abs(eta))))


def _probit(eta: Array) -> Array:
    eta = eta.clip(-1e3, 1e3)
    return np.asarray(-(eta**2) - np.log(2 * np.pi) - log_ndtr(eta) - log_ndtr(-eta))


def _cloglog(eta: Array) -> Array:
    rate = np.exp(eta.clip(-40, 40))
    return np.asarray(np.minimum(eta, 40) - rate + np.log(rate / -np.expm1(-rate)))


# The logarithm of each family's weight, (d mean / d eta)^2 / variance.
FAMILIES: dict[str, Callable[[Array], Array]] = {
    "logit": _logit,
    "probit": _probit,
    "cloglog": _cloglog,
    "poisson": np.positive,
    "gamma": lambda eta: -2 * np.log(eta),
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
) -> Candidates | Scenarios:
    """The candidates of a generalised linear model, at a guess of its coefficients.

    Parameters
    ----------
    formula, space, like
        As in `linear`.
    family : {"logit", "probit", "cloglog", "poisson", "gamma", "gamma-log"}
        Poisson has the log link, and "gamma" the inverse link. The dispersion is 1.
    theta : array or dict
        A coefficient for each of the formula's columns. Several guesses, one in each row, give
        `Scenarios`.
    probabilities : array, optional
        Of the guesses.

    Examples
    --------
    >>> candidates = models.glm("x", models.grid(x=np.linspace(-5, 5, 1001)), "logit", [0, 1])
    >>> fastma.solve(candidates).to_frame().x.round(1).unique()
    array([-1.5,  1.5])
    """
    if family not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}")
    own, terms = _spaces(space, like, formula)
    guesses = _in_order(as_guesses(theta), terms.names)
    return assemble(partial(_weighted_rows, terms, family), own, guesses, probabilities)


def _in_order(guesses: Guesses, names: tuple[str, ...]) -> Guesses:
    if guesses.values.shape[1] != len(names) or set(guesses.names or names) != set(names):
        given = list(guesses.names) if guesses.names else f"{guesses.values.shape[1]} numbers"
        raise ValueError(f"theta must have a value for each of {list(names)}, but has {given}")
    order = [(guesses.names or names).index(name) for name in names]
    return Guesses(guesses.values[:, order], names, guesses.several)


def _weighted_rows(terms: Terms, family: str, settings: pd.DataFrame, theta: Array) -> Array:
    rows = terms(settings)
    eta = rows @ theta
    if family == "gamma" and (eta <= 0).any():
        where = describe(settings, int(np.argmax(eta <= 0)))
        raise ValueError(
            f"the gamma family's inverse link needs a positive predictor, not at {where}"
        )
    return np.asarray(rows * np.exp(FAMILIES[family](eta) / 2)[:, None])
