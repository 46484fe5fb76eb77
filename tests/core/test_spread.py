"""Among the optimal designs, the one with the least sum of squared weights."""

import numpy as np
import pytest
from problems import custom_mean, gaussian, in_form, main_effects, mean_criterion, quadratic
from reference import assert_solved
from scipy.optimize import LinearConstraint, nnls

import fastma

CUBE = quadratic([-1, 0, 1], 3)


def least_for_its_moments(rows, w):
    """Least squares on the non-negative weights, with the moments weighted to hold."""
    i, j = np.triu_indices(rows.shape[1])
    features = 1e6 * np.vstack([(rows[:, i] * rows[:, j]).T, np.ones(len(rows))])
    return nnls(np.vstack([features, np.eye(len(w))]), np.r_[features @ w, 0 * w], maxiter=9999)[0]


@pytest.mark.parametrize("criterion", [*"DAEIG", fastma.PMean(3), custom_mean(1)])
def test_a_factorial_gets_equal_weights(criterion):
    result = fastma.solve(main_effects([-1, 1], 5), criterion, spread=True)
    assert result.success
    np.testing.assert_allclose(result.weights, 1 / 32, atol=1e-8)


@pytest.mark.parametrize("p", [0, 1, 2.5])
@pytest.mark.parametrize("form", ["rows", "matrices"])
def test_it_is_the_least_of_an_uneven_problem(p, form):
    rows = quadratic([-1, 0, 1], 4)[np.random.default_rng(0).integers(81, size=200)]
    result = fastma.solve(in_form(rows, form), mean_criterion(p), spread=True)
    assert_solved(result, rows, p)
    sparse = fastma.solve(rows, mean_criterion(p), tol=1e-11)
    np.testing.assert_allclose(result.weights, least_for_its_moments(rows, sparse.weights), 0, 2e-6)


@pytest.mark.parametrize("p", [0, 1, np.inf])
@pytest.mark.parametrize("K", [None, np.eye(10)[:, 1:4], np.eye(10, 1)])
@pytest.mark.parametrize(
    "setting",
    [
        {},
        {"prior": np.eye(10) / 10},
        {"bounds": (0.001, 0.06)},
        {"constraints": LinearConstraint(np.abs(CUBE[:, 1:4]).sum(axis=1), ub=1.9)},
    ],
)
def test_a_symmetric_problem_gets_a_symmetric_design(p, K, setting):
    result = fastma.solve(CUBE, mean_criterion(p, K), spread=True, **setting)
    assert_solved(result, CUBE, p, K, **setting)
    cube = result.weights.reshape(3, 3, 3)
    for image in (cube[::-1], cube.transpose(1, 0, 2), cube.transpose(1, 2, 0)):
        np.testing.assert_allclose(image, cube, atol=1e-6)


def test_a_subsystem_leaves_the_other_parameters_free():
    """Any design with equal weight on both ends of x is optimal for its slope."""
    rows = np.array([(1, x, z) for x in (-1, 0, 1) for z in (0, 1, 5)])
    result = fastma.solve(rows, fastma.COptimal([0, 1, 0]), spread=True)
    np.testing.assert_allclose(result.weights, np.repeat([1, 0, 1], 3) / 6, atol=1e-7)


@pytest.mark.parametrize("criterion", ["D", "E"])
def test_a_unique_optimum_stays(criterion):
    rows = gaussian(500, 4)
    spread, plain = (fastma.solve(rows, criterion, tol=1e-9, spread=x) for x in (True, False))
    np.testing.assert_array_equal(spread.support, plain.support)
    np.testing.assert_allclose(spread.weights, plain.weights, atol=1e-5)


def test_scenarios_share_weight_among_repeats():
    sets = [np.repeat(gaussian(20, 2, k), 3, axis=0) for k in range(3)]
    w = fastma.solve(fastma.Scenarios(sets), spread=True).weights.reshape(20, 3)
    np.testing.assert_allclose(w, w[:, ::-1], atol=1e-8)


def test_blocks_give_the_design_of_the_rows():
    rows = quadratic(np.linspace(-1, 1, 41), 3)
    blocks = fastma.Candidates.from_blocks(lambda a, b: rows[a:b], len(rows))
    result, expected = fastma.solve(blocks, spread=True), fastma.solve(rows, spread=True)
    assert_solved(result, rows, 0)
    assert len(result.support) == 27
    np.testing.assert_allclose(result.weights, expected.weights, atol=1e-7)


def test_a_design_that_a_limit_left_unspread_says_so():
    start = fastma.solve(gaussian(300, 5), tol=1e-3)
    with pytest.warns(fastma.ConvergenceWarning, match="kept it from being spread"):
        fastma.solve(gaussian(300, 5), w0=start, tol=1e-2, max_iter=0, spread=True)


def test_the_multiplicative_method_is_not_spread():
    with pytest.raises(ValueError, match="spread applies only"):
        fastma.solve(CUBE, method="multiplicative", spread=True)
