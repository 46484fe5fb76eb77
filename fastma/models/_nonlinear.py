"""Nonlinear means with normal errors."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base.checks import Array, as_floats, require_finite
from .._base.labels import Labels, in_one_order
from .._input.candidates import Candidates
from .._input.scenarios import Scenarios
from ._adapter import as_pandas
from ._assembly import assemble, try_out
from ._booleans import call_on
from ._calculus import derivatives as _derivatives
from ._guesses import Guesses, Theta, as_guesses
from ._spaces import Settings, Space, as_space, describe, with_floats

Function = Callable[[pd.DataFrame, Any], ArrayLike]

_MANY_GUESSES = 8


def nonlinear(
    mean: Function | None,
    space: Settings,
    theta: Theta,
    *,
    jacobian: Function | None = None,
    covariance: ArrayLike | None = None,
    variance: Callable[[Array], ArrayLike] | None = None,
    probabilities: ArrayLike | None = None,
    n_guesses: int | None = None,
) -> Candidates | Scenarios:
    """The candidates of a nonlinear mean, linearised at a guess of its parameters.

    Parameters
    ----------
    mean : callable
        `mean(x, theta)` for a pandas frame x of n settings gives n means, or shape (n, r) for r
        responses. The numbers in x are floats. It may be None if there is a `jacobian`.
    space : Space or data frame
        The settings that a run may have.
    theta : array or dict
        The functions get it in the same form. Several guesses, one in each row, give `Scenarios`.
    jacobian : callable, optional
        `jacobian(x, theta)`, of shape (n, d) or (n, r, d). By default it is found numerically.
    covariance : number or array of shape (r, r), optional
        Of the errors in one run. By default the identity.
    variance : callable, optional
        In place of `covariance`: `variance(mean)` gives the variance at each setting's mean, in
        the same shape, or for r responses of shape (n, r, r). The information is J' V^-1 J.
    probabilities : array, optional
        Of the guesses.
    n_guesses : int, optional
        As in `glm`.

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
    if variance is not None and not (callable(variance) and callable(mean) and covariance is None):
        raise TypeError(
            "variance must be a function of the means; it needs mean, and no covariance"
        )
    guesses, own = as_guesses(theta, n_guesses), as_space(space)
    model = _Linearised(
        mean, jacobian, guesses, own, *_as_covariance(as_pandas(covariance)), variance
    )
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
    variance: Callable[[Array], ArrayLike] | None = None

    def __call__(self, settings: pd.DataFrame, theta: Array) -> Array:
        settings = with_floats(settings)
        if self.jacobian is None:
            J = self._differences(settings, theta)
        else:
            J = call_on(partial(self._given_jacobian, theta), settings)
        if self.covariance is not None:
            J = _whitener(self.covariance, J.shape[1]) @ J
        if self.variance is not None:
            means = call_on(partial(self._given_mean, theta), settings)
            J = _over_deviations(
                J, self.variance(means[:, 0] if means.shape[1] == 1 else means), settings
            )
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

    @cached_property
    def _is_hurried(self) -> bool:
        """Whether it is called often, and the mean takes a column of values for each parameter."""
        if len(self.guesses.values) < _MANY_GUESSES and self.space._is_numbered:
            return False
        few, theta = with_floats(self.space._typical().iloc[[0, -1]]), self.guesses.values[0]
        thetas = theta * (1 + 1e-3 * np.sin(np.arange(7 * len(theta))).reshape(7, -1))
        with suppress(Exception):
            each = [self._means(few, one) for one in thetas]
            return np.allclose(self._means_at_once(few, thetas), each, 1e-13, 0) and bool(
                np.ptp(each, axis=0).any()
            )
        return False

    def _means_at_once(self, settings: pd.DataFrame, thetas: Array) -> Array:
        """In one call, which costs far more than its arithmetic does."""
        repeated = settings.take(np.tile(np.arange(len(settings)), len(thetas)))
        means = self._means(repeated.reset_index(drop=True), thetas.T.repeat(len(settings), axis=1))
        return means.reshape(len(thetas), len(settings), -1)

    def _deviations(self, r: int) -> Array:
        if self.covariance is None or self.covariance.shape != (r, r):
            return np.ones(r)
        variances = np.diag(self.covariance)
        # A power of 2 adds no rounding.
        return np.asarray(np.ldexp(1.0, np.frexp(variances)[1] // 2))

    def _differences(self, settings: pd.DataFrame, theta: Array) -> Array:
        """The errors in a block of the space are judged beside the derivatives on all of it."""
        at_once = partial(self._means_at_once, settings) if self._is_hurried else None
        J, found = _derivatives.jacobian(partial(self._means, settings), theta, at_once)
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


def _over_deviations(J: Array, given: ArrayLike, settings: pd.DataFrame) -> Array:
    V, (n, r, _) = as_floats(as_pandas(given), "the result of variance"), J.shape
    if V.shape not in ((), (n, r), (n, r, r), (n,) if r == 1 else (r,)):
        raise ValueError(
            f"variance must give the shape of the means, or ({n}, {r}, {r}), not {V.shape}"
        )
    V = (
        V
        if V.ndim == 3
        else np.broadcast_to(V[:, None] if V.shape == (n,) and r == 1 else V, (n, r))
    )
    least = np.linalg.eigvalsh(np.nan_to_num(V))[:, 0] if V.ndim == 3 else V.min(axis=1)
    if not (least > 0).all():
        raise ValueError(
            f"variance is not positive at {describe(settings, int((least > 0).argmin()))}; add a "
            "constant to it, or leave out that setting"
        )
    return np.asarray(
        np.linalg.solve(np.linalg.cholesky(V), J) if V.ndim == 3 else J / np.sqrt(V)[..., None]
    )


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
