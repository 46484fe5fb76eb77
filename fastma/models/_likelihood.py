"""Fisher information from any log-density."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._candidates import Candidates
from .._checks import Array, as_floats, require_finite
from .._scenarios import Scenarios
from ._assembly import Theta, as_guesses, assemble
from ._derivatives import jacobian, require_settled, without_noise
from ._quadrature import nodes
from ._spaces import Settings, as_space, describe, with_floats

LogDensity = Callable[[Array, pd.DataFrame, Any], ArrayLike]

_SETTINGS_AT_ONCE = 200
# The probabilities of the responses must sum to 1 within this.
_LOST_MASS = 1e-6


def likelihood(
    log_density: LogDensity,
    space: Settings,
    theta: Theta,
    *,
    outcomes: ArrayLike | None = None,
    interval: tuple[float, float] | None = None,
    probabilities: ArrayLike | None = None,
) -> Candidates | Scenarios:
    """Candidates whose information is the expected outer product of the score.

    Parameters
    ----------
    log_density : callable
        `log_density(y, x, theta)` gives ln p(y | x; theta), constants included, for an array of
        responses and a data frame with a row of settings for each. Its numbers are floats.
    space : Space or data frame
    theta : array or dict
        The function gets it in the same form. Several guesses, one in each row, give `Scenarios`.
    outcomes : array, optional
        The values of a discrete response, as far as they have any probability.
    interval : (low, high), optional
        The range of a continuous response, which may be infinite and must not depend on theta.
    probabilities : array, optional
        Of the guesses.

    Examples
    --------
    >>> def exponential(y, x, theta):
    ...     log_rate = theta[0] + theta[1] * x.stress
    ...     return log_rate - y * np.exp(log_rate)
    >>> space = models.grid(stress=[0, 1, 2, 3])
    >>> candidates = models.likelihood(exponential, space, [0, 1], interval=(0, np.inf))
    >>> fastma.solve(candidates).support
    array([0, 3])
    """
    if not callable(log_density):
        raise TypeError("log_density must be a function of the response, the settings and theta")
    rule, guesses = _as_rule(outcomes, interval), as_guesses(theta)

    def evaluate(settings: pd.DataFrame, values: Array, rows: Any, y: Array) -> Array:  # noqa: ANN401
        x = settings.take(rows).reset_index(drop=True)
        given = log_density(y.copy(), x, guesses.spelled(values))
        logs = as_floats(given, "the result of log_density")
        if logs.shape != y.shape:
            raise ValueError(f"log_density must give shape {y.shape}, as y has, not {logs.shape}")
        return logs

    def model(settings: pd.DataFrame, values: Array) -> Array:
        settings, starts = with_floats(settings), range(0, len(settings), _SETTINGS_AT_ONCE)
        parts = [settings.iloc[start : start + _SETTINGS_AT_ONCE] for start in starts]
        found = [_roots(partial(evaluate, part), rule, part, values) for part in parts]
        roots = np.concatenate([root for root, _ in found])
        require_settled(np.max([errors for _, errors in found], axis=0), roots)
        return without_noise(roots)

    return assemble(model, as_space(space), guesses, probabilities)


Rule = Callable[[Callable[[Array], Array], int], tuple[Array, Array]]


def _as_rule(outcomes: ArrayLike | None, interval: object) -> Rule:
    if (outcomes is None) == (interval is None):
        raise ValueError("give outcomes for a discrete response, or interval for a continuous one")
    if outcomes is not None:
        values = as_floats(outcomes, "outcomes")
        require_finite(values, "outcomes")
        if values.ndim != 1 or not 0 < len(np.unique(values)) == len(values):
            raise ValueError("outcomes must be a vector of distinct values")
        return partial(_every_outcome, values)
    ends = as_floats(interval, "interval")
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ValueError(f"interval must be a pair (low, high) with low < high, not {interval}")
    return partial(nodes, low=ends[0], high=ends[1])


def _every_outcome(values: Array, density: Callable[[Array], Array], n: int) -> tuple[Array, Array]:
    y = np.tile(values, (n, 1))
    return y, np.exp(density(y))


def _roots(
    evaluate: Callable[..., Array], rule: Rule, settings: pd.DataFrame, theta: Array
) -> tuple[Array, Array]:
    """F of shape (n, d, d) with F'F the information at each setting, and its columns' errors."""
    n, d = len(settings), len(theta)

    def density(y: Array) -> Array:
        return evaluate(theta, np.repeat(np.arange(n), y.shape[1]), y.ravel()).reshape(y.shape)

    y, mass = rule(density, n)
    totals = mass.sum(axis=1)
    if not (good := np.abs(totals - 1) <= _LOST_MASS).all():
        row = int(good.argmin())
        raise ValueError(
            f"the probabilities of the responses add up to {totals[row]:.9g} at "
            f"{describe(settings, row)}; log_density needs its constants, and outcomes or "
            "interval must cover every likely response"
        )
    rows, columns = np.nonzero(mass > 1e-40)
    root, scores = np.sqrt(mass[rows, columns]), np.zeros((n, max(y.shape[1], d), d))
    J, errors = jacobian(lambda t: root * evaluate(t, rows, y[rows, columns]), theta)
    scores[rows, columns] = J
    return np.asarray(np.linalg.qr(scores, mode="r")), errors
