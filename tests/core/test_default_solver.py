"""The default solver, with every certificate checked by independent code."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from problems import (
    FORMS,
    custom_mean,
    gaussian,
    in_form,
    mean_criterion,
    polynomial,
    quadratic,
    random_factors,
    soft_minimum,
    two_exponentials,
)
from reference import assert_solved, assert_true_result

import fastma

ORDERS = [0, 0.3, 1, 2, 2.5, np.inf]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("subsystem", [False, True])
@pytest.mark.parametrize("p", ORDERS)
@pytest.mark.parametrize("form", FORMS)
def test_random_problems(form, p, subsystem, seed):
    rng = np.random.default_rng(seed)
    d = rng.integers(1, 9)
    F = random_factors(form, d + int(10 ** rng.uniform(0, 3.7)), d, seed)
    K = gaussian(d, rng.integers(1, d + 1), seed + 1) if subsystem else None
    tol = 1e-8 if subsystem or p == np.inf else 1e-10
    result = fastma.solve(in_form(F, form), mean_criterion(p, K), tol=tol)
    assert_solved(result, F, p, K, tol)
    assert len(result.support) <= d * (d + 1) // 2 + 1


@pytest.mark.parametrize("p", ORDERS)
@pytest.mark.parametrize("subset", [[0], [1], [0, 2], [1, 3]])
def test_singular_optima(p, subset):
    rows = polynomial(np.linspace(-1, 1, 2001), 4)
    K = np.eye(5)[:, subset]
    assert_solved(fastma.solve(rows, mean_criterion(p, K), tol=1e-8), rows, p, K, 1e-8)


def test_one_candidate_can_be_the_whole_optimum():
    rows = polynomial(np.linspace(-1, 1, 501), 3)
    result = fastma.solve(rows, fastma.COptimal(rows[123]), tol=1e-8)
    assert_solved(result, rows, 1, rows[123][:, None], 1e-8)
    assert list(result.support) == [123]


def test_the_dropped_coordinate_is_taken_back():
    result = fastma.solve([[1, 1], [2, 0], [0, 4]], fastma.COptimal([5, 1]), tol=1e-10)
    assert list(result.support) == [1, 2]
    np.testing.assert_allclose([*result.support_weights, result.value], [10 / 11, 1 / 11, -7.5625])


@pytest.mark.parametrize("p", ORDERS)
@pytest.mark.parametrize("n", [30, 30_000])
def test_candidates_need_only_span_the_subsystem(p, n):
    mixing = gaussian(4, 7, 1)
    rows, K = gaussian(n, 4) @ mixing, mixing.T @ gaussian(4, 2, 2)
    assert_solved(fastma.solve(rows, mean_criterion(p, K), tol=1e-8), rows, p, K, 1e-8)


def test_a_least_eigenvalue_of_full_multiplicity():
    rows = gaussian(3_000, 6)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    result = fastma.solve(rows, "E", tol=1e-8)
    assert_solved(result, rows, np.inf, tol=1e-8)
    np.testing.assert_allclose(result.moment_matrix, np.eye(6) / 6, atol=1e-7)


def hard_to_sample(shape, n=100_000, d=6):
    rows = gaussian(n, d)
    if shape == "sorted":
        return rows[np.argsort(np.linalg.norm(rows, axis=1))]
    if shape == "lone direction":
        rows[:, -1] = 0
        rows[77_777, -1] = 1e-3
    if shape == "one giant":
        rows[4_321] *= 1e5
    if shape == "mostly zero":
        rows[np.arange(n) % 4_999 > 0] = 0
    if shape == "repeats":
        return rows[np.arange(n) % 17]
    if shape == "boundary":
        return rows / np.linalg.norm(rows, axis=1, keepdims=True) * (1 + 1e-4 * gaussian(n, 1, 1))
    return rows


@pytest.mark.parametrize("p", [0, 1, np.inf])
@pytest.mark.parametrize(
    "shape", ["sorted", "lone direction", "one giant", "mostly zero", "repeats", "boundary"]
)
def test_shapes_that_defeat_a_sample(shape, p):
    rows = hard_to_sample(shape)
    result = fastma.solve(rows, mean_criterion(p))
    assert_solved(result, rows, p)
    assert len(result.support) <= 22


@pytest.mark.parametrize("p", [0, 1])
@pytest.mark.parametrize(
    "rows", [gaussian(3_000, 60), quadratic([-1, 0, 1], 6)], ids=["gaussian", "factorial"]
)
def test_large_supports(rows, p):
    result, d = fastma.solve(rows, mean_criterion(p), tol=1e-9), rows.shape[1]
    assert_solved(result, rows, p, tol=1e-9)
    assert len(result.support) <= d * (d + 1) // 2 + 1


@pytest.mark.parametrize(("factors", "steps"), [(6, 3), (3, 21)])
def test_a_least_eigenvalue_that_many_designs_share(factors, steps):
    rows = quadratic(np.linspace(-1, 1, steps), factors)
    result = fastma.solve(rows, "E")
    assert_solved(result, rows, np.inf)
    assert result.value == pytest.approx(0.2)


def test_a_weight_that_should_vanish_is_exactly_zero():
    assert list(fastma.solve(np.r_[np.ones(30_000), 2][:, None]).support) == [30_000]


def test_a_fine_grid_leaves_no_dust():
    result = fastma.solve(polynomial(np.linspace(-1, 1, 100_001), 7))
    assert len(result.support) <= 16


@pytest.mark.parametrize("criterion", ["D", "A", "I", fastma.PMean(2)])
@pytest.mark.parametrize("rows", [gaussian(50_000, 8), two_exponentials(50_000), gaussian(90, 4)])
def test_a_restart_from_the_optimum_takes_one_pass(rows, criterion):
    first = fastma.solve(rows, criterion)
    again = fastma.solve(rows, criterion, w0=first.weights)
    assert (again.status, again.n_passes) == ("optimal", 1)


@pytest.mark.parametrize("criterion", ["E", fastma.COptimal(np.arange(8))])
def test_a_restart_at_a_kink_takes_one_pass(criterion):
    rows = gaussian(50_000, 8)
    again = fastma.solve(rows, criterion, w0=fastma.solve(rows, criterion).weights)
    assert (again.status, again.n_passes) == ("optimal", 1)


@pytest.mark.parametrize("start", [np.eye(500)[7], np.ones(500), 10.0 ** -np.arange(500)])
def test_any_start_will_do(start):
    rows = gaussian(500, 5)
    assert_solved(fastma.solve(rows, "A", w0=start), rows, 1)


def test_the_same_input_gives_the_same_bits():
    rows = gaussian(60_000, 9)
    first, second = fastma.solve(rows, "A"), fastma.solve(rows.copy(), "A")
    assert np.array_equal(first.weights, second.weights)
    assert first.value == second.value


@pytest.mark.parametrize("p", [0, 1, np.inf])
def test_a_tolerance_below_rounding_stalls_with_a_true_bound(p):
    rows = polynomial(np.linspace(0, 1, 300), 6)
    with pytest.warns(fastma.ConvergenceWarning, match="rounding"):
        result = fastma.solve(rows, mean_criterion(p), tol=1e-16)
    assert result.status == "stalled"
    assert result.efficiency_bound > 1 - 1e-8
    assert_true_result(result, rows, p)


@pytest.mark.parametrize("p", [0, 1, 3])
@pytest.mark.parametrize("K", [None, np.eye(5, 2)])
@pytest.mark.parametrize("form", ["rows", "matrices"])
def test_custom_criteria_match_the_built_in_ones(p, K, form):
    candidates = in_form(random_factors(form, 2_000, 5), form)
    own = fastma.solve(candidates, custom_mean(p, K), tol=1e-7)
    assert own.success
    np.testing.assert_allclose(
        own.value, fastma.solve(candidates, mean_criterion(p, K), tol=1e-8).value, rtol=1e-6
    )


MEMORY = """
import resource, numpy as np, fastma
rows = np.empty((2_000_000, 10), order="{}")
np.random.default_rng(0).standard_normal(out=rows.ravel("K"))
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
before = peak()
assert fastma.solve(rows).success
print((peak() - before) / len(rows))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's count of resident memory")
@pytest.mark.parametrize("order", "CF")
def test_rows_are_not_copied(order):
    code = MEMORY.format(order)
    shown = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[1])
    assert float(shown) < 16  # bytes a candidate, where a copy would take 80


@pytest.mark.stress
@pytest.mark.parametrize("bounds", [None, (0, 0.05)])
@pytest.mark.parametrize("seed", range(4))
def test_a_custom_run_cut_short_returns_its_best(seed, bounds):
    rows, criterion = gaussian(201, 3, seed), soft_minimum(3e3)
    results = [fastma.solve(rows, criterion, tol=0, max_iter=k, bounds=bounds) for k in range(6)]
    assert (np.diff([result.value for result in results]) > -1e-12).all()
    for result in results if bounds is None else []:
        own = fastma.evaluate(rows, result.weights, criterion)
        np.testing.assert_allclose(result.value, own.value)
        np.testing.assert_allclose(result.efficiency_bound, own.efficiency_bound, rtol=1e-6)
