"""Nonlinear means with normal errors."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._candidates import Candidates
from .._checks import Array, Labels, as_floats, in_one_order, require_finite
from .._scenarios import Scenarios
from . import _derivatives
from ._assembly import Model, Theta, as_guesses, assemble
from ._spaces import Settings, Space, as_space, with_floats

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
        `mean(x, theta)` for a data frame x of n settings gives n means, or shape (n, r) for r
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
    matrix, responses = _as_covariance(covariance)

    def call(function: Any, labels: Labels, settings: pd.DataFrame, values: Array) -> object:  # noqa: ANN401
        return _by_labels(function(settings.copy(), guesses.spelled(values)), labels)

    def means(settings: pd.DataFrame, values: Array) -> Array:
        return _shaped(call(mean, responses, settings, values), len(settings), "mean", ())

    def rows(settings: pd.DataFrame, values: Array) -> Array:
        settings = with_floats(settings)
        if jacobian is None:
            J = _differences(means, settings, values, own)
        else:
            given = call(jacobian, guesses.names, settings, values)
            J = _shaped(given, len(settings), "jacobian", values.shape)
        J = J if matrix is None else _whitener(matrix, J.shape[1]) @ J
        return J[:, 0] if J.shape[1] == 1 else J

    return assemble(rows, own, guesses, probabilities)


def _differences(means: Model, settings: pd.DataFrame, theta: Array, space: Space) -> Array:
    """The errors in a block of the space are judged beside the derivatives on all of it."""
    J, errors = _derivatives.jacobian(partial(means, settings), theta)
    if _derivatives.unsettled(errors, J).size:
        typical = with_floats(space._typical())
        _derivatives.require_settled(
            errors, _derivatives.jacobian(partial(means, typical), theta)[0]
        )
    return _derivatives.without_noise(J + 0 * means(settings, theta)[..., None])


def _by_labels(result: object, labels: Labels) -> object:
    """A data frame whose columns have just these labels is put in their order."""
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
