"""Fisher information from any log-density."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base.checks import Array, as_floats, require_finite
from .._input.candidates import Candidates
from .._input.scenarios import Scenarios
from ._adapter import as_pandas
from ._assembly import assemble, try_out
from ._booleans import call_on
from ._calculus import derivatives as _derivatives
from ._calculus.quadrature import nodes
from ._guesses import Guesses, Theta, as_guesses
from ._spaces import Settings, as_space, describe, with_floats

LogDensity = Callable[[Array, pd.DataFrame, Any], ArrayLike]

# Pairs of a setting and a response: in one call, and a setting for a continuous response.
_AT_ONCE, _NODES = 100_000, 500
# The probabilities of the responses must sum to 1 within this.
_LOST_MASS = 1e-6
# The mean of the score must be 0 within this share of its standard deviation.
_BIAS = 1e-3


def likelihood(
    log_density: LogDensity,
    space: Settings,
    theta: Theta,
    *,
    outcomes: ArrayLike | None = None,
    interval: tuple[float, float] | None = None,
    probabilities: ArrayLike | None = None,
    n_guesses: int | None = None,
) -> Candidates | Scenarios:
    """Candidates whose information is the expected outer product of the score.

    Parameters
    ----------
    log_density : callable
        `log_density(y, x, theta)` gives ln p(y | x; theta), constants included, for an array of
        responses and a pandas frame with a row of settings for each. Its numbers are floats.
    space : Space or data frame
        The settings that a run may have.
    theta : array or dict
        The function gets it in the same form. Several guesses, one in each row, give `Scenarios`.
    outcomes : array, optional
        The values of a discrete response, as far as they have any probability.
    interval : (low, high), optional
        The range of a continuous response, which may be infinite and must not depend on theta.
    probabilities : array, optional
        Of the guesses.
    n_guesses : int, optional
        As in `glm`.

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
    rule, guesses = _as_rule(as_pandas(outcomes), as_pandas(interval)), as_guesses(theta, n_guesses)
    model, own = _Information(log_density, rule, guesses), as_space(space)
    try_out(model, own, guesses)
    return assemble(model, own, guesses, probabilities)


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


def _require_all_mass(mass: Array, settings: pd.DataFrame) -> None:
    totals = mass.sum(axis=1)
    if not (good := np.abs(totals - 1) <= _LOST_MASS).all():
        row = int(good.argmin())
        raise ValueError(
            f"the probabilities of the responses add up to {totals[row]:.9g} at "
            f"{describe(settings, row)}; log_density needs its constants, and outcomes or "
            "interval must cover every likely response"
        )


def _require_regular(root: Array, score: Array, parameter: str, settings: pd.DataFrame) -> None:
    """Where a response is impossible at the guess but not beside it, the score has a mean."""
    biased = np.abs((root * score).sum(axis=1)) > _BIAS * np.linalg.norm(score, axis=1).max()
    if biased.any():
        raise ValueError(
            f"the model has no finite information at {describe(settings, int(biased.argmax()))}, "
            f"because {parameter} is at the edge of its range; move the guess inside"
        )


@dataclass(frozen=True, eq=False)
class _Information:
    """Settings and a guess give the factors. It pickles whenever the user's function does."""

    log_density: LogDensity
    rule: Rule
    guesses: Guesses

    def __call__(self, settings: pd.DataFrame, theta: Array) -> Array:
        outcomes = getattr(self.rule, "args", ())
        size = max(_AT_ONCE // (len(outcomes[0]) if outcomes else _NODES), 200)
        settings, starts = with_floats(settings), range(0, len(settings), size)
        parts = [self._roots(settings.iloc[k : k + size], theta) for k in starts]
        roots = np.concatenate([root for root, _ in parts])
        # For each parameter, what each part found, with its setting numbered among all.
        found = [
            [
                about[j]._replace(worst=k + about[j].worst)
                for k, (_, about) in zip(starts, parts, strict=True)
            ]
            for j in range(len(theta))
        ]
        worst = [max(column, key=lambda about: about.error) for column in found]
        errors = np.array([about.error for about in worst])
        for j in map(int, _derivatives.unsettled(errors, roots)):
            where = describe(settings, worst[j].worst)
            raise _derivatives.refuse_unsettled(self.guesses.describe(theta, j), where)
        for j, column in enumerate(found):
            if rough := next((about for about in column if about.fault), None):
                place = self.guesses.describe(theta, j), describe(settings, rough.worst)
                _derivatives.warn_rough("the log-density", rough.fault, *place)
        return _derivatives.without_noise(roots[:, 0] if len(theta) == 1 else roots, errors)

    def _given(self, y: Array, theta: Array, x: pd.DataFrame) -> Array:
        given = self.log_density(y.copy(), x, self.guesses.spelled(theta))
        logs = as_floats(as_pandas(given), "the result of log_density")
        if logs.shape != y.shape:
            raise ValueError(f"log_density must give shape {y.shape}, as y has, not {logs.shape}")
        return logs

    def _roots(
        self, settings: pd.DataFrame, theta: Array
    ) -> tuple[Array, list[_derivatives.Derivative]]:
        """F of shape (n, d, d) with F'F each setting's information, and how its columns fared."""
        n, d = len(settings), len(theta)

        def density(y: Array) -> Array:
            x = settings.take(np.repeat(np.arange(n), y.shape[1])).reset_index(drop=True)
            return call_on(partial(self._given, y.ravel(), theta), x).reshape(y.shape)

        y, mass = self.rule(density, n)
        _require_all_mass(mass, settings)
        rows, columns = likely = np.nonzero(mass > 1e-40)
        x, root = settings.take(rows).reset_index(drop=True), np.sqrt(mass)
        responses, scale = y[likely], root[likely]

        def scaled(t: Array) -> Array:
            return np.asarray(scale * call_on(partial(self._given, responses, t), x))

        J, found = _derivatives.jacobian(scaled, theta, lambda ts: np.array([*map(scaled, ts)]))
        scores = np.zeros((n, max(y.shape[1], d), d))
        scores[rows, columns] = J
        for j in (j for j, about in enumerate(found) if about.at_edge):
            score = scores[:, : y.shape[1], j]
            _require_regular(root, score, self.guesses.describe(theta, j), settings)
        found = [about._replace(worst=int(rows[about.worst])) for about in found]
        return np.asarray(np.linalg.qr(scores, mode="r")), found
