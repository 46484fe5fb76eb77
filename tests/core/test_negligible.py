"""No weight below tol remains, unless the design needs it."""

import numpy as np
import pytest
from problems import custom_mean, gaussian, main_effects, mean_criterion, quadratic
from reference import assert_solved, proven_efficiency

import fastma

SETS = {
    "2^5": main_effects([-1, 1], 5),
    "2^9": main_effects([-1, 1], 9),
    "3^5 linear": main_effects([-1, 0, 1], 5),
    "3^4": quadratic([-1, 0, 1], 4),
    "3^5": quadratic([-1, 0, 1], 5),
    "11^3": quadratic(np.linspace(-1, 1, 11), 3),
}


def settings(rows):
    return [{}, {"prior": np.eye(rows.shape[1]) / 10}, {"bounds": (0, 0.1)}]


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("p", [0, 1, 2, np.inf])
@pytest.mark.parametrize("subsystem", [False, True])
def test_built_in_criteria(name, p, subsystem):
    rows = SETS[name]
    K = np.eye(rows.shape[1])[:, 1:3] if subsystem else None
    for setting in settings(rows):
        result = fastma.solve(rows, mean_criterion(p, K), **setting)
        assert_solved(result, rows, p, K, **setting)
        assert result.support_weights.min() >= 1e-6


@pytest.mark.parametrize("name", ["2^5", "3^5 linear"])
@pytest.mark.parametrize("subsystem", [False, True])
def test_e_in_any_order_of_the_rows(name, subsystem):
    K = np.eye(6)[:, 1:3] if subsystem else None
    for seed in range(60):
        rows = np.random.default_rng(seed).permutation(SETS[name])
        result = fastma.solve(rows, mean_criterion(np.inf, K))
        assert_solved(result, rows, np.inf, K)
        assert result.support_weights.min() >= 1e-6


@pytest.mark.parametrize("name", ["2^5", "3^5 linear", "11^3"])
@pytest.mark.parametrize("subsystem", [False, True])
def test_custom_criteria(name, subsystem):
    rows = SETS[name]
    K = np.eye(rows.shape[1])[:, 1:3] if subsystem else None
    for setting in settings(rows):
        result = fastma.solve(rows, custom_mean(0, K), **setting)
        best = fastma.solve(rows, mean_criterion(0, K), tol=1e-9, **setting)
        assert result.success
        assert result.support_weights.min() >= 1e-6
        size = len(best.information_matrix)
        assert np.exp((result.value - best.value) / size) >= result.efficiency_bound - 1e-9


@pytest.mark.parametrize("criterion", ["D", "G"])
@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_the_weights_alone_still_prove_a_regular_design(criterion, tol):
    rows = quadratic([-1, 0, 1], 6)
    result = fastma.solve(rows, criterion, tol=tol)
    variances = np.einsum("ij,ji->i", rows, np.linalg.solve(result.moment_matrix, rows.T))
    assert 28 / variances.max() >= result.efficiency_bound >= 1 - tol
    assert criterion == "D" or result.value == pytest.approx(-variances.max(), rel=1e-10)
    assert tol > 1e-6 or result.support_weights.min() >= tol


def test_rounding_spends_no_run_on_a_negligible_weight():
    weights = fastma.solve(SETS["2^5"]).weights
    assert weights[fastma.round_design(weights, 24) > 0].min() > 1e-3


def test_a_weight_that_makes_the_design_estimable_stays():
    result = fastma.solve([[1, 0], [0, 1e8]], "A")
    assert result.success
    assert 0 < result.weights[1] < 1e-6


def test_a_weight_that_a_bound_asks_for_stays():
    result = fastma.solve(gaussian(40, 3), bounds=(1e-9, 1))
    assert result.weights.min() == 1e-9


def test_a_start_with_negligible_weights_is_cleaned():
    rows = gaussian(30, 3)
    start = fastma.solve(rows, tol=1e-10).weights + 1e-10
    result = fastma.solve(rows, w0=start)
    assert result.support_weights.min() >= 1e-6
    assert proven_efficiency(rows, result.weights, result.certificate, 0) >= 1 - 1e-6
