"""What each criterion means, in `solve` and in `evaluate`."""

import numpy as np
import pandas as pd
import pytest
from problems import gaussian, mean_criterion, polynomial, quadratic
from reference import assert_solved, forms, moment_matrix, value_of

import fastma

both_methods = pytest.mark.parametrize("method", ["auto", "multiplicative"])


@both_methods
def test_i_optimality_averages_over_the_candidates(method):
    rows = polynomial(np.linspace(0, 2, 21), 2)
    root = np.linalg.cholesky(rows.T @ rows / 21)
    for criterion in ("i", fastma.IOptimal(), fastma.IOptimal(root @ root.T)):
        assert_solved(fastma.solve(rows, criterion, method=method), rows, 1, root)


def test_moments_may_be_singular():
    rows, root = gaussian(100, 4), gaussian(4, 2, 1)
    np.testing.assert_allclose(
        fastma.solve(rows, fastma.IOptimal(root @ root.T), tol=1e-8).value,
        fastma.solve(rows, fastma.AOptimal(root), tol=1e-8).value,
    )


@both_methods
@pytest.mark.parametrize("rank", [3, 8])
def test_g_optimality_reaches_the_rank(method, rank):
    rows = gaussian(60, rank) @ gaussian(rank, 8, 1)
    result = fastma.solve(rows, "G", method=method)
    largest = forms(rows, np.linalg.pinv(result.moment_matrix, 1e-12)).max()
    np.testing.assert_allclose(result.value, -largest, rtol=1e-9)
    np.testing.assert_allclose(result.value, -rank, rtol=1.01e-6)


@pytest.mark.parametrize("named", [fastma.DOptimal, fastma.AOptimal, fastma.EOptimal])
def test_subsets_by_number_and_by_name(named):
    frame = pd.DataFrame(gaussian(50, 4), columns=list("abcd"))
    K = np.eye(4)[:, [3, 1]]
    expected = fastma.solve(frame, named(K))
    for subset in ([3, 1], ["d", "b"], [-1, "b"]):
        assert fastma.solve(frame, named(subset=subset)).value == expected.value
    covariance = K.T @ np.linalg.pinv(expected.moment_matrix) @ K
    np.testing.assert_allclose(expected.information_matrix @ covariance, np.eye(2), atol=1e-7)


@both_methods
@pytest.mark.parametrize("criterion", "DGI")
def test_designs_that_ignore_units_do_so_here(method, criterion):
    rows = gaussian(40, 4)
    one, other = (
        fastma.solve(X, criterion, method=method) for X in (rows, rows * [1e-90, 1, 1e7, 1e120])
    )
    np.testing.assert_allclose(one.weights, other.weights, atol=1e-8)


@pytest.mark.parametrize("p", [0, 0.5, 1, 4, np.inf])
@pytest.mark.parametrize("K", [None, np.eye(4, 2)])
def test_evaluate(p, K):
    rows, counts = gaussian(30, 4), np.arange(30) % 4
    found = fastma.evaluate(rows, counts, mean_criterion(p, K))
    best = fastma.solve(rows, mean_criterion(p, K), tol=1e-8)
    np.testing.assert_allclose(found.value, value_of(rows, counts / counts.sum(), p, K))
    if p == 0:
        efficiency = np.exp((found.value - best.value) / len(best.information_matrix))
    else:
        efficiency = (found.value / best.value) ** (1 if p == np.inf else -1 / p)
    assert 0 < found.efficiency_bound <= efficiency + 1e-8
    np.testing.assert_allclose(found.sensitivity.max() * found.efficiency_bound, 1)


def test_sensitivities_for_d_are_the_scaled_variances():
    rows, w = gaussian(30, 4), np.full(30, 1 / 30)
    expected = forms(rows, np.linalg.inv(moment_matrix(rows, w))) / 4
    np.testing.assert_allclose(fastma.evaluate(rows, w).sensitivity, expected)


@pytest.mark.parametrize(
    ("rows", "criterion"),
    [
        (polynomial(np.linspace(-1, 1, 101), 2), fastma.COptimal([1, 0.5, 0.25])),
        (polynomial(np.linspace(-1, 1, 101), 4), fastma.DOptimal(subset=[1, 3])),
        (quadratic([-1, 0, 1], 2), "E"),
    ],
)
def test_evaluate_recognises_an_optimum_at_a_kink(rows, criterion):
    found = fastma.evaluate(rows, fastma.solve(rows, criterion, tol=1e-8).weights, criterion)
    np.testing.assert_allclose([found.efficiency_bound, found.sensitivity.max()], 1, atol=1e-7)


@pytest.mark.parametrize("criterion", ["D", "A", "E", "G", "I", fastma.COptimal([1, 1, 1])])
def test_a_design_outside_the_cone_is_worth_minus_infinity(criterion):
    found = fastma.evaluate(np.eye(3), [1, 1, 0], criterion)
    assert (found.value, found.efficiency_bound) == (-np.inf, 0)


def test_labelled_arguments_are_matched_by_name():
    frame = pd.DataFrame(np.eye(2), columns=["a", "b"])
    only_b = pd.DataFrame(np.diag([1, 0]), index=["b", "a"], columns=["b", "a"])
    for criterion in (
        fastma.COptimal(only_b.b),
        fastma.IOptimal(only_b),
        fastma.AOptimal(only_b.b),
    ):
        assert fastma.solve(frame, criterion).support.tolist() == [1]
    assert fastma.solve(frame, prior=2 * only_b).support.tolist() == [0]
    with pytest.raises(ValueError, match="has the labels"):
        fastma.solve(frame, fastma.COptimal(pd.Series({"a": 1, "z": 0})))
