"""Nonlinear means with normal errors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base.checks import Array, as_floats, require_finite
from .._base.labels import Labels, in_one_order
from .._input.candidates import Candidates
from .._input.scenarios import Scenarios
from ._adapter import as_pandas
from ._assembly import Guesses, Theta, as_guesses, assemble, try_out
from ._booleans import call_on
from ._calculus import derivatives as _derivatives
from ._spaces import Settings, Space, as_space, describe, with_floats

Function = Callable[[pd.DataFrame, Any], ArrayLike]


def nonlinear(
    mean: Function | None,
    space: Settings,
    theta: Theta,
    *,
    jacobian: Function | None = None,
    covariance: ArrayLike | None = None,
    probabilities: ArrayLike | None = None,
) -> Candidates | Scenarios:
    """The candidates of a nonlinear mean, linearised at a guess of its parameters.

    Parameters
    ----------
    mean : callable
        `mean(x, theta)` for a pandas frame x of n settings gives n means, or shape (n, r) for r
        responses. The numbers in x are floats. It may be None if there is a `jacobian`.
    space : Space or data frame
    theta : array or dict
        The functions get it in the same form. Several guesses, one in each row, give `Scenarios`.
    jacobian : callable, optional
        `jacobian(x, theta)`, of shape (n, d) or (n, r, d). By default it is found numerically.
    covariance : number or array of shape (r, r), optional
        Of the errors in one run. By default the identity.
    probabilities : array, optional
        Of the guesses.

    Examples
    --------
    >>> def emax(x, theta):
    ...     return theta[0] + theta[1] * x.dose / (x.dose + theta[2])
    >>> candidates = models.nonlinear(emax, models.grid(dose=np.arange(91) / 10), [1, 2, 3])
    >>> fastma.solve(candidates).to_frame().dose.values
    array([0. , 1.8, 9. ])
    """
    if not callable(mean if jacobian is None else jacobian):
        raise TypeError("mean, or else jacobian, must be a function of the settings and theta")
    guesses, own = as_guesses(theta), as_space(space)
    model = _Linearised(mean, jacobian, guesses, own, *_as_covariance(as_pandas(covariance)))
    if jacobian is None:
        try_out(model, own, guesses)
    return assemble(model, own, guesses, probabilities)


@dataclass(frozen=True, eq=False)
class _Linearised:
    """Settings and a guess give the rows. It pickles whenever the user's functions do."""

    mean: Function | None
    jacobian: Function | None
    guesses: Guesses
    space: Space
    covariance: Array | None
    responses: Labels

    def __call__(self, settings: pd.DataFrame, theta: Array) -> Array:
        settings = with_floats(settings)
        if self.jacobian is None:
            J = self._differences(settings, theta)
        else:
            J = call_on(partial(self._given_jacobian, theta), settings)
        if self.covariance is not None:
            J = _whitener(self.covariance, J.shape[1]) @ J
        return J[:, 0] if J.shape[1] == 1 else J

    def _given_jacobian(self, theta: Array, x: pd.DataFrame) -> Array:
        assert self.jacobian is not None
        n, given = len(x), self.jacobian(x, self.guesses.spelled(theta))
        return _shaped(_by_labels(given, self.guesses.names), n, "jacobian", theta.shape)

    def _given_mean(self, theta: Array, x: pd.DataFrame) -> Array:
        assert self.mean is not None
        n, given = len(x), self.mean(x, self.guesses.spelled(theta))
        return _shaped(_by_labels(given, self.responses), n, "mean", ())

    def _means(self, settings: pd.DataFrame, theta: Array) -> Array:
        """In units of each response's standard deviation, so that errors and kinks compare."""
        means = call_on(partial(self._given_mean, theta), settings)
        return means / self._deviations(means.shape[1])

    def _deviations(self, r: int) -> Array:
        if self.covariance is None or self.covariance.shape != (r, r):
            return np.ones(r)
        variances = np.diag(self.covariance)
        # A power of 2 adds no rounding.
        return np.asarray(np.ldexp(1.0, np.frexp(variances)[1] // 2))

    def _differences(self, settings: pd.DataFrame, theta: Array) -> Array:
        """The errors in a block of the space are judged beside the derivatives on all of it."""
        J, found = _derivatives.jacobian(partial(self._means, settings), theta)
        errors, r = np.array([about.error for about in found]), J.shape[1]

        def place(j: int) -> tuple[str, str]:
            return self.guesses.describe(theta, j), describe(settings, found[j].worst // r)

        if (doubted := _derivatives.unsettled(errors, J)).size:
            typical = with_floats(self.space._typical())
            if not typical.equals(settings):
                everywhere, _ = _derivatives.jacobian(partial(self._means, typical), theta)
                doubted = np.intersect1d(doubted, _derivatives.unsettled(errors, everywhere))
            for j in doubted:
                raise _derivatives.refuse_unsettled(*place(j))
        for j, about in enumerate(found):
            if about.fault:
                _derivatives.warn_rough("the mean", about.fault, *place(j))
        return _derivatives.without_noise(J, errors) * self._deviations(r)[:, None]


def _by_labels(result: object, labels: Labels) -> object:
    """A data frame whose columns have just these labels is put in their order."""
    result = as_pandas(result)
    if labels and isinstance(result, pd.DataFrame) and set(result.columns) == set(labels):
        return result[list(labels)]
    return result


def _shaped(result: object, n: int, name: str, tail: tuple[int, ...]) -> Array:
    """Of shape (n, r, *tail)."""
    values = as_floats(result, f"the result of {name}")
    shaped = values[:, None] if values.ndim == 1 + len(tail) else values
    if shaped.ndim != 2 + len(tail) or (len(shaped), *shaped.shape[2:]) != (n, *tail):
        end = "".join(f", {size}" for size in tail)
        raise ValueError(
            f"{name} must give shape ({n}{end or ','}) or ({n}, r{end}), not {values.shape}"
        )
    return shaped


def _as_covariance(given: ArrayLike | None) -> tuple[Array | None, Labels]:
    """The matrix, and the responses that its labels name."""
    if given is None:
        return None, None
    matrix = as_floats(given, "covariance")
    return in_one_order(matrix, given, "covariance") if matrix.ndim == 2 else (matrix, None)


def _whitener(matrix: Array, r: int) -> Array:
    matrix = matrix * np.eye(r) if matrix.ndim == 0 else matrix
    if matrix.shape != (r, r):
        raise ValueError(f"covariance must have shape ({r}, {r}) for this mean, not {matrix.shape}")
    require_finite(matrix, "covariance")
    size = np.sqrt(np.abs(np.diag(matrix)))
    if (np.abs(matrix - matrix.T) > 1e-8 * np.outer(size, size)).any():
        raise ValueError("covariance is not symmetric")
    try:
        return np.asarray(np.linalg.inv(np.linalg.cholesky(matrix)))
    except np.linalg.LinAlgError:
        raise ValueError("covariance is not positive definite") from None
