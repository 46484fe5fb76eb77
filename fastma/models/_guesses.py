"""Guesses of a model's parameters: one, several, or a rule for a distribution."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base.checks import Array, as_count, as_floats, require_finite
from .._base.labels import labels_of
from .._regions.cells import gauss, grid_of
from ._adapter import as_pandas
from ._calculus import derivatives

Theta: TypeAlias = ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, float]]

# The default number of guesses for one distribution, for two, for three, and for more.
_SIZES = (11, 49, 125, 256)
_MOST_GUESSES = 100_000


@dataclass(frozen=True)
class Guesses:
    values: Array  # a row for each
    names: tuple[str, ...] | None
    several: bool
    probabilities: Array | None = None  # that a rule gives
    by_position: bool = False  # the caller gave an array, though the parameters have names

    def spelled(self, theta: Array) -> Any:
        """As the caller gave it: a dict by name, or an array."""
        return dict(zip(self.names, theta, strict=True)) if self.names else theta.copy()

    def describe(self, theta: Array, j: int) -> str:
        return f"parameter {self.names[j] if self.names else int(j)!r} (guess {theta[j]:g})"


class Guess(NamedTuple):
    """One of them. A function of the parameters gets it in the form that the caller used."""

    theta: Array
    names: tuple[str, ...] | None

    def gradient(self, function: Callable[[Any], ArrayLike], name: str) -> Array:
        """With a column for each number that the function gives."""
        guesses = Guesses(self.theta[None], self.names, False)

        def values(theta: Array) -> Array:
            return as_floats(function(guesses.spelled(theta)), f"the result of {name}").ravel()

        with np.errstate(all="ignore"):
            if not np.isfinite(values(self.theta)).all():
                raise ValueError(
                    f"{name} has no finite value at the guess {guesses.spelled(self.theta)}"
                )
            J, found = derivatives.jacobian(values, self.theta)
        errors = np.array([about.error for about in found])
        for j, about in enumerate(found):
            scaled = np.abs(J * np.where(self.theta, self.theta, 1)).max() / abs(self.theta[j] or 1)
            if about.fault or errors[j] > 1e-2 * scaled:
                raise ValueError(
                    f"{name} has no derivative in {guesses.describe(self.theta, j)}; make it "
                    "smooth "
                    "there, or tighten the tolerances of any solver in it"
                )
        return np.asarray(np.where(np.abs(J) > errors, J, 0).T)


def as_guesses(theta: Any, size: int | None = None) -> Guesses:
    theta = as_pandas(theta)
    if isinstance(theta, list | tuple):
        theta = [as_pandas(guess) for guess in theta]
    if isinstance(theta, pd.DataFrame) and _has_names(theta):
        theta = theta.to_dict("records")
    elif isinstance(theta, pd.Series) and labels_of(theta):
        theta = theta.to_dict()
    if isinstance(theta, Mapping) and any(map(_is_spread, theta.values())):
        return _by_rule(theta, size)
    if size is not None:
        raise ValueError("n_guesses is for a dict theta in which some value is a distribution")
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


def _is_spread(value: object) -> bool:
    return hasattr(value, "ppf") or hasattr(value, "icdf") or np.ndim(value) > 0  # type: ignore[arg-type]


def _by_rule(theta: Mapping[str, Any], size: int | None) -> Guesses:
    """Independent parameters: every combination of the lists, and of a rule's guesses."""
    laws = {
        name: _as_law(name, x)
        for name, x in theta.items()
        if hasattr(x, "ppf") or hasattr(x, "icdf")
    }
    lists = {
        name: as_floats(as_pandas(x), f"theta[{name!r}]")
        for name, x in theta.items()
        if name not in laws
    }
    for name, values in lists.items():
        if values.ndim > 1 or not values.size or not np.isfinite(values).all():
            raise ValueError(
                f"theta[{name!r}] must be a finite number, a list of them or a distribution"
            )
    if size is not None and not laws:
        raise ValueError("n_guesses is for a dict theta in which some value is a distribution")
    size = _SIZES[min(len(laws), 4) - 1] if size is None else as_count(size, "n_guesses", 1)
    if (count := prod(x.size for x in lists.values()) * (size if laws else 1)) > _MOST_GUESSES:
        raise ValueError(
            f"theta makes {count:,} guesses, and the limit is {_MOST_GUESSES:,}; give fewer"
        )
    nodes, weights = _rule(list(laws.values()), size)
    places = grid_of([np.arange(len(nodes)), *(np.arange(x.size) for x in lists.values())]).T
    columns = dict(zip(laws, nodes[places[0]].T, strict=True))
    columns |= {name: x.ravel()[j] for (name, x), j in zip(lists.items(), places[1:], strict=True)}
    values = np.column_stack([columns[name] for name in theta])
    require_finite(values, "theta")
    return Guesses(values, tuple(theta), True, weights[places[0]])


def _as_law(name: str, law: Any) -> Any:
    """Its quantile function, and its support."""
    if callable(law) or not hasattr(law, "support") or np.ndim(law.support()[0]):
        raise TypeError(
            f"theta[{name!r}] must be one frozen distribution, such as stats.norm(1, 0.2)"
        )
    if np.isnan(law.support()).any():
        raise ValueError(f"theta[{name!r}] is a distribution with invalid parameters")
    return law


def _quantiles(law: Any, shares: Array) -> Array:
    return np.asarray((law.ppf if hasattr(law, "ppf") else law.icdf)(shares), float)


def _rule(laws: list[Any], size: int) -> tuple[Array, Array]:
    """Gauss's in up to three dimensions, and beyond them Sobol's (1967) points."""
    if len(laws) > 3:
        from scipy.stats import qmc

        points = qmc.Sobol(len(laws), seed=0).random_base2(int(np.ceil(np.log2(size))))[:size]
        return np.column_stack(list(map(_quantiles, laws, points.T))), np.ones(size)
    rules = [_gauss(law, max(int(size ** (1 / len(laws)) + 1e-9), 1)) for law in laws]
    return grid_of([nodes for nodes, _ in rules]), grid_of([w for _, w in rules]).prod(axis=1)


def _gauss(law: Any, size: int) -> tuple[Array, Array]:
    """On a bounded range it is exact for polynomials. Otherwise it is Hermite's, in the quantiles,
    which needs no moments."""
    from scipy.special import ndtr

    if hasattr(getattr(law, "dist", None), "pmf"):
        low, high = _quantiles(law, np.array([1e-9, 1 - 1e-9]))
        values = np.asarray(
            getattr(law.dist, "xk", np.arange(low, min(high, low + 1e5) + 1)), float
        )
        return (
            (values, law.pmf(values))
            if len(values) <= size
            else _lanczos(values, law.pmf(values), size)
        )
    if np.isfinite(law.support()).all():
        shares, weights = gauss(max(800, 40 * size))
        return _lanczos(_quantiles(law, shares), weights, size)
    z, weights = np.polynomial.hermite_e.hermegauss(min(size, 200))
    return _quantiles(law, ndtr(z[np.abs(z) < 8])), weights[np.abs(z) < 8]


def _lanczos(values: Array, weights: Array, size: int) -> tuple[Array, Array]:
    """The Gauss rule of a discrete distribution (Golub and Welsch 1969)."""
    centred = (values - values.mean()) / np.ptp(values)
    basis = np.sqrt(weights / weights.sum())[None]
    for _ in range(size - 1):
        new = centred * basis[-1]
        for _ in range(2):
            new = new - basis.T @ (basis @ new)
        basis = np.vstack([basis, new / np.linalg.norm(new)])
    nodes, vectors = np.linalg.eigh(basis * centred @ basis.T)
    return values.mean() + np.ptp(values) * nodes, vectors[0] ** 2
