"""Numerical derivatives of models that are noisy, rough, or defined on part of the line."""

import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import odeint, solve_ivp

import fastma
from fastma import models

TIMES = np.r_[0.25, 0.5, 1:121]
EARLY = models.grid(t=[0, 0.25, 0.5, 1, 2, 4])
T = EARLY.to_frame().t.to_numpy()
METHODS = ["RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA", "odeint"]


def rows(candidates):
    return candidates._table.rows


def oral(method, calls, **tolerances):
    def mean(x, theta):
        calls.append(theta)
        clearance, volume, rate = theta[:3]

        def change(t, y):
            return [-rate * y[0], rate * y[0] - clearance / volume * y[1]]

        t, start = x.t.to_numpy(), [70 * np.prod(theta[3:]), 0]
        if method == "odeint":
            return odeint(change, start, np.r_[0, t], tfirst=True, **tolerances)[1:, 1] / volume
        return solve_ivp(change, (0, t[-1]), start, method, t, **tolerances).y[1] / volume

    return mean


@pytest.mark.parametrize("tight", [False, pytest.param(True, marks=pytest.mark.stress)])
@pytest.mark.parametrize("method", METHODS)
def test_an_oral_dose_under_every_integrator(method, tight):
    calls, guess = [], np.array([0.15, 8, 1])
    mean = oral(method, calls, **({"rtol": 1e-8, "atol": 1e-10} if tight else {}))
    result = fastma.solve(models.nonlinear(mean, models.grid(t=TIMES), guess))
    assert result.value == pytest.approx(4.94995, abs=1e-4 if tight else 1e-2)
    assert {1, 6, 59} <= set(result.to_frame().t) <= {1, 6, 58, 59, 60}
    assert np.abs(np.array(calls) / guess - 1).max() < 0.3
    assert len(calls) < 130


def test_noise_does_not_separate_parameters_that_act_as_one():
    """Only clearance and volume per absorbed share can be known."""
    candidates = models.nonlinear(oral("odeint", []), models.grid(t=TIMES), [0.15, 8, 1, 0.8])
    with pytest.raises(fastma.NotEstimableError):
        fastma.solve(candidates)


@pytest.mark.parametrize("guess", [1e-300, 1e-20, -1e-12, 1e-6, 3])
@pytest.mark.parametrize("offset", [0, 1e9])
def test_a_parameter_keeps_its_sign(guess, offset):
    seen = []

    def mean(x, theta):
        seen.append(theta[0])
        return offset + (1 + theta[0]) * x.t

    np.testing.assert_allclose(rows(models.nonlinear(mean, EARLY, [guess]))[:, 0], T, 1e-7)
    assert set(np.sign(seen)) == {np.sign(guess)}


@pytest.mark.parametrize("guess", [0, 0.999, 1])
def test_a_model_may_check_its_parameters(guess):
    def mean(x, theta):
        if not 0 <= theta[0] <= 1:
            raise ValueError("not a share")
        return np.exp(-theta[0] * x.t)

    found = rows(models.nonlinear(mean, EARLY, [guess]))[:, 0]
    np.testing.assert_allclose(found, -T * np.exp(-guess * T), 1e-8)
    with pytest.raises(ValueError, match="not a share"):
        models.nonlinear(mean, EARLY, [2])


def test_a_probability_of_zero_has_no_finite_information():
    with pytest.raises(ValueError, match="edge of its range"):
        models.likelihood(
            lambda y, x, p: stats.bernoulli.logpmf(y, p[0]), EARLY, [0], outcomes=[0, 1]
        )


def lagged(x, theta):
    return theta["top"] * -np.expm1(-np.maximum(x.t - theta["lag"], 0))


def bolus(x, theta):
    return np.where(x.t >= theta["lag"], theta["top"] * np.exp(theta["lag"] - x.t), 0)


@pytest.mark.parametrize(("mean", "fault", "slope"), [(lagged, "kink", -1), (bolus, "jump", 2)])
@pytest.mark.parametrize("lag", [0, 0.5, 2])
def test_a_lag_at_a_sampling_time_is_named(mean, fault, slope, lag):
    guess, words = {"top": 2, "lag": lag}, rf"{fault} in parameter 'lag' .* t = {lag:.1f}"
    with pytest.warns(UserWarning, match=words) as caught:
        found = models.nonlinear(mean, EARLY, guess)
    assert [warning.filename for warning in caught] == [__file__]
    assert rows(found)[list(T).index(lag), 1] == pytest.approx(slope)
    with pytest.warns(UserWarning, match=words):
        models.nonlinear(mean, EARLY, [{"top": 2, "lag": 0.7}, guess])
    with pytest.warns(UserWarning, match=words):
        models.likelihood(
            lambda y, x, t: stats.poisson.logpmf(y, 1 + mean(x, t)),
            EARLY,
            guess,
            outcomes=range(30),
        )


def test_a_kink_is_found_in_noise_and_in_a_large_grid():
    rng, guess = np.random.default_rng(0), {"top": 2, "lag": 1}
    with pytest.warns(UserWarning, match="kink in parameter 'lag' .* t = 1.0"):
        models.nonlinear(lambda x, t: lagged(x, t) + 1e-6 * rng.random(len(x)), EARLY, guess)
    with pytest.warns(UserWarning, match="kink in parameter 'lag' .* t = 1.0"):
        models.nonlinear(lagged, models.grid(t=T, u=range(1_000), v=range(1_000)), guess)


@pytest.mark.parametrize("lag", [0.499, 0.500001, 0.7, 4.01])
def test_a_lag_between_sampling_times_is_smooth(lag):
    found = rows(models.nonlinear(lagged, EARLY, {"top": 2, "lag": lag}))[:, 1]
    np.testing.assert_allclose(found, -2 * np.exp(lag - T) * (lag < T), 1e-6, 1e-9)


@pytest.mark.parametrize("noise", [1e-12, 1e-8, 1e-4])
def test_noise_is_no_kink(noise):
    rng = np.random.default_rng(0)
    for _ in range(10):
        found = models.nonlinear(lambda x, t: np.exp(-t[0] * x.t) + noise * rng.random(6), EARLY, 1)
        np.testing.assert_allclose(rows(found)[:, 0], -T * np.exp(-T), atol=1e-5 + 100 * noise)


def test_an_infinite_slope_is_refused():
    with pytest.raises(ValueError, match=r"parameter 0 .* does not settle, as at t = 2"):
        models.nonlinear(lambda x, t: np.sqrt(np.maximum(x.t - t[0], 0)), EARLY, [2])


def decay(x, theta):
    return theta[0] * np.exp(-theta[1] * x.t)


def bernoulli(y, x, theta):
    return -np.logaddexp(0, (1 - 2 * y) * theta[0] * x.t)


def test_a_model_in_blocks_pickles():
    space, numbers = models.grid(t=T, u=range(1_000), v=range(1_000)), np.array([5, 4_000_000])
    curve = models.nonlinear(decay, space, [1, 2], covariance=4)
    again = pickle.loads(pickle.dumps(curve))._table.rows(numbers)
    np.testing.assert_allclose(again, np.array([[1, 0], [1, -2]]) * [[0.5], [np.exp(-4) / 2]])
    odds = models.likelihood(bernoulli, space, [0], outcomes=[0, 1])
    np.testing.assert_allclose(
        abs(pickle.loads(pickle.dumps(odds))._table.rows(numbers)), [[0], [1]]
    )


def test_a_model_in_memory_pickles_without_its_function():
    curve = models.nonlinear(lambda x, theta: decay(x, theta), EARLY, [1, 2])
    np.testing.assert_array_equal(rows(pickle.loads(pickle.dumps(curve))), rows(curve))
