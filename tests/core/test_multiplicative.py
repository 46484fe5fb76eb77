"""The multiplicative method: the paper's examples, and the guards around its theorem."""

import numpy as np
import pytest
from problems import custom_mean, gaussian, iterate, mean_criterion
from reference import algorithm_1, assert_solved, assert_true_result, value_of

import fastma

DROPPED = np.array([[1.0, 1], [2, 0], [0, 4]])


def solve(*arguments, **options):
    return fastma.solve(*arguments, method="multiplicative", **options)


def test_example_1_cycles_at_power_one():
    with pytest.warns(fastma.ConvergenceWarning, match="smaller power"):
        result = solve(np.eye(2), "A", power=1, w0=[0.3, 0.7])
    assert (result.status, result.n_iter) == ("stalled", 1)
    np.testing.assert_allclose(result.weights, [0.7, 0.3])


def test_example_1_ends_in_one_update_at_power_one_half():
    result = solve(np.eye(2), "A", power=0.5, w0=[0.01, 0.99])
    assert (result.status, result.n_iter) == ("optimal", 1)
    np.testing.assert_allclose([*result.weights, result.value], [0.5, 0.5, -4])


@pytest.mark.parametrize("power", [0.1, 0.3, 0.75, 0.95])
def test_example_1_contracts(power):
    w = iterate(np.eye(2), "A", 5, power=power, w0=[0.2, 0.8]).weights
    np.testing.assert_allclose(np.log(w[0] / w[1]), (1 - 2 * power) ** 5 * np.log(0.25))


def test_example_2_reaches_the_singular_optimum():
    result = solve(np.eye(3), fastma.COptimal([1, 1, 0]), w0=[0.2, 0.3, 0.5])
    assert_solved(result, np.eye(3), 1, np.array([[1.0], [1], [0]]))
    assert list(result.support) == [0, 1]
    np.testing.assert_allclose([*result.weights, result.value], [0.5, 0.5, 0, -4])


def test_example_2_stops_where_the_criterion_needs_a_regular_matrix():
    c = np.array([1.0, 1, 0])
    criterion = fastma.Custom(
        lambda M: -c @ np.linalg.solve(M, c), lambda M: np.outer(*[np.linalg.solve(M, c)] * 2)
    )
    with pytest.warns(fastma.ConvergenceWarning, match="singular"):
        result = solve(np.eye(3), criterion, w0=[0.2, 0.3, 0.5])
    assert (result.status, result.n_iter) == ("singular", 0)
    np.testing.assert_allclose(result.weights, [0.2, 0.3, 0.5])


def test_a_dropped_coordinate_stays_in_the_bound():
    with pytest.warns(fastma.ConvergenceWarning):
        result = solve(DROPPED, fastma.COptimal([5, 1]), w0=[1, 1, 0])
    assert result.status == "stalled"
    np.testing.assert_allclose(result.value, -9)
    assert result.efficiency_bound <= 7.5625 / 9


def test_a_vanishing_gradient_never_gives_a_wrong_optimum(recwarn):
    result = solve(DROPPED, fastma.COptimal([5, 1]))
    assert result.efficiency_bound <= 7.5625 / -result.value + 1e-12
    assert result.success == (not recwarn)


@pytest.mark.parametrize(
    ("p", "subsystem", "power"),
    [(0, False, 1), (0, True, 0.5), (1, False, 0.5), (0.25, False, 0.8), (3, True, 0.25)],
)
def test_default_powers(p, subsystem, power):
    rows, K = gaussian(40, 4), gaussian(4, 2, 1) if subsystem else None
    expected = algorithm_1(rows, p, power, 4, K)[-1]
    np.testing.assert_allclose(iterate(rows, mean_criterion(p, K), 4).weights, expected, rtol=1e-9)


def test_a_chosen_power_that_would_lose_stalls():
    rows = gaussian(30, 4)
    with pytest.warns(fastma.ConvergenceWarning, match="lower the criterion"):
        result = solve(rows, fastma.PMean(2), power=1, history=True)
    assert result.status == "stalled"
    assert (np.diff(result.history.value) >= 0).all()
    assert value_of(rows, algorithm_1(rows, 2, 1, 1, w=result.weights)[-1], 2) < result.value


def test_a_default_power_that_would_lose_is_halved():
    rows = gaussian(30, 4)
    result = solve(rows, custom_mean(6), tol=1e-4, history=True)
    assert result.success
    assert result.n_passes > result.n_iter + 1
    assert (np.diff(result.history.value) >= -1e-12 * abs(result.value)).all()


def test_history_and_mean_follow_the_iterates():
    rows, start = gaussian(25, 3), np.arange(1.0, 26)
    iterates = algorithm_1(rows, 0, 1, 6, w=start)
    result = iterate(rows, "D", 6, w0=start, history=True, average=True)
    assert (result.status, result.n_iter, result.n_passes) == ("max_iter", 6, 7)
    np.testing.assert_allclose(result.mean_weights, iterates[:-1].mean(axis=0))
    np.testing.assert_allclose(result.history.value, [value_of(rows, w, 0) for w in iterates])
    bounds = [fastma.evaluate(rows, w).efficiency_bound for w in iterates]
    np.testing.assert_allclose(result.history["efficiency_bound"], bounds)


def test_no_tolerance_runs_to_a_fixed_point():
    result = solve(np.eye(3), tol=0, w0=[1, 2, 3])
    assert result.n_iter <= 2
    np.testing.assert_allclose(result.weights, 1 / 3)


def test_candidates_need_only_span_the_subsystem():
    mixing = gaussian(3, 5, 1)
    rows, K = gaussian(30, 3) @ mixing, mixing.T @ gaussian(3, 2, 2)
    assert_solved(solve(rows, fastma.AOptimal(K), tol=1e-4), rows, 1, K, 1e-4)


def test_a_singular_start_inside_the_cone_is_taken():
    rows, K = np.eye(4), np.eye(4, 2)
    assert_solved(solve(rows, fastma.DOptimal(K), w0=[1, 3, 0, 0]), rows, 0, K)


@pytest.mark.parametrize("steps", [0, 1, 50])
def test_every_iterate_has_a_true_bound(steps):
    rows, K = gaussian(60, 5), gaussian(5, 1, 3)
    assert_true_result(iterate(rows, fastma.COptimal(K), steps), rows, 1, K)
