"""Problems one step aside from the plain ones. Counts of steps and calls stand in for times."""

import numpy as np
import pytest
from problems import gaussian, mean_criterion, quadratic, soft_minimum
from reference import assert_solved
from scipy import sparse
from scipy.optimize import LinearConstraint

import fastma


@pytest.mark.parametrize("p", [0, 1, np.inf])
@pytest.mark.parametrize("first", [0, 14])
def test_many_ties_need_no_interior_method(p, first):
    rows = quadratic([-1, 0, 1], 6)
    K = np.eye(28)[:, first:]
    result = fastma.solve(rows, mean_criterion(p, K))
    assert_solved(result, rows, p, K)
    assert result._n_newton_steps == 0
    assert len(result.support) <= 28 * 29 // 2 + 1


def test_e_needs_few_interior_steps():
    rows = gaussian(20_000, 15)
    result = fastma.solve(rows, "E")
    assert_solved(result, rows, np.inf)
    assert result._n_newton_steps < 45


@pytest.mark.parametrize("p", [2, 7, 16, 40.5, 300])
@pytest.mark.parametrize("bounds", [(0, 1), (0, 0.05)])
def test_sharp_means(p, bounds):
    rows = gaussian(400, 5) / 1.3
    assert_solved(fastma.solve(rows, fastma.PMean(p), bounds=bounds), rows, p, bounds=bounds)


def test_e_with_many_parameters():
    rows, w = gaussian(400, 120), np.full(400, 1 / 400)
    values, vectors = np.linalg.eigh(rows.T @ rows / 400)
    found = fastma.evaluate(rows, w, "E")
    assert found.value == pytest.approx(values[0], rel=1e-12)
    np.testing.assert_allclose(
        found.sensitivity, (rows @ vectors[:, 0]) ** 2 / values[0], atol=1e-8
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_sharp_custom_criterion_takes_few_calls(seed):
    calls = []
    result = fastma.solve(gaussian(201, 5, seed), soft_minimum(3e3, calls))
    assert result.success
    assert len(calls) < 600


@pytest.mark.parametrize("noise", [1e-7, 1e-5])
def test_near_ties(noise):
    rows = gaussian(1_500, 9)
    rows *= (1 + noise * gaussian(1_500, 1, 1)) / np.linalg.norm(rows, axis=1, keepdims=True)
    result = fastma.solve(rows, tol=5e-8)
    assert_solved(result, rows, 0, tol=5e-8)
    assert len(result.support) <= 46
    assert result.n_iter < 100


def strata(n, count, slack):
    member = sparse.csr_array((np.ones(n), (np.arange(n) % count, np.arange(n))))
    matrix = sparse.vstack([member, np.random.default_rng(1).random((1, n))])
    return LinearConstraint(
        matrix, np.r_[np.full(count, 1 / count - slack), 0], np.r_[np.full(count, 1 / count), 0.4]
    )


@pytest.mark.parametrize("p", [0, 1, np.inf])
@pytest.mark.parametrize("slack", [0, 1e-3])
def test_many_strata(p, slack):
    rows, setting = gaussian(1_200, 3), {"bounds": (0, 0.005)}
    setting["constraints"] = strata(1_200, 60, slack)
    assert_solved(fastma.solve(rows, mean_criterion(p), **setting), rows, p, **setting)


@pytest.mark.full
def test_no_time_for_a_feasible_design():
    """One step on these would take seconds, so none is begun."""
    costs = np.random.default_rng(0).random((2_000, 6_000))
    totals = costs @ np.random.default_rng(1).dirichlet(np.full(6_000, 0.02))
    with pytest.raises(TimeoutError, match="before any design was found"):
        fastma.solve(
            gaussian(6_000, 3), constraints=LinearConstraint(costs, totals, totals), time_limit=0
        )
