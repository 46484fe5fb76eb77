"""Priors, bounds and linear constraints."""

import numpy as np
import pytest
from problems import (
    EIGHT,
    FORMS,
    custom_mean,
    gaussian,
    in_form,
    iterate,
    mean_criterion,
    polynomial,
    quadratic,
    random_factors,
)
from reference import algorithm_1, assert_feasible, assert_solved, assert_true_result, value_of
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

import fastma

ROWS = gaussian(400, 4)
COSTS = np.random.default_rng(1).uniform(0, 1_000, (3, 400))
BUDGETS = LinearConstraint(COSTS, [-np.inf, 600, 450], [350, np.inf, 450])
ORDERS = [0, 0.5, 1, np.inf]
EARLIER = gaussian(2, 4, 5)


def test_picos_manual():
    halves = LinearConstraint(np.kron(np.eye(2), np.ones(4)), ub=0.5)
    result = fastma.solve(fastma.Candidates.from_factors(EIGHT), "A", constraints=halves)
    expected = [0, 0, 0.297, 0.203, 0.0654, 0.119, 0.0902, 0.225]
    np.testing.assert_allclose(result.weights, expected, atol=1e-3)
    np.testing.assert_allclose(result.value, -1.17566268, rtol=1e-6)
    assert list(result.support) == [2, 3, 4, 5, 6, 7]


def test_cdsampling_vignette():
    x = np.array(
        [list(row) for row in ["1000", "1010", "1001", "1100", "1110", "1101"]], dtype=float
    )
    rows = x / (2 * np.cosh(x @ [0, 3, 3, 3] / 2))[:, None]
    result = fastma.solve(rows, bounds=(0, np.array([50, 40, 10, 200, 150, 50]) / 200))
    np.testing.assert_allclose(result.weights, [0.25, 0.2, 0.05, 0.5, 0, 0], atol=1e-14)
    np.testing.assert_allclose(np.exp(result.value), 2.88132583e-08, rtol=1e-6)


@pytest.mark.parametrize("p", ORDERS)
@pytest.mark.parametrize("K", [None, np.eye(4, 1), np.eye(4, 2)])
@pytest.mark.parametrize(
    "setting",
    [
        {"prior": EARLIER.T @ EARLIER},
        {"bounds": (0, 0.01)},
        {"bounds": (0.001, 0.3)},
        {"constraints": BUDGETS},
        {"prior": np.eye(4), "bounds": (0, 0.02), "constraints": BUDGETS},
    ],
)
def test_every_criterion(p, K, setting):
    result = fastma.solve(ROWS, mean_criterion(p, K), tol=1e-8, **setting)
    assert_solved(result, ROWS, p, K, 1e-8, **setting)


@pytest.mark.parametrize("form", FORMS)
def test_every_form(form):
    F, setting = random_factors(form, 400, 4), {"prior": np.eye(4), "constraints": BUDGETS}
    assert_solved(fastma.solve(in_form(F, form), "A", **setting), F, 1, **setting)


def test_a_custom_criterion():
    setting = {"prior": np.eye(4), "bounds": (0, 0.02), "constraints": BUDGETS}
    own = fastma.solve(ROWS, custom_mean(1), **setting)
    assert_feasible(own.weights, (0, 0.02), BUDGETS)
    np.testing.assert_allclose(own.value, fastma.solve(ROWS, "A", **setting).value, rtol=2e-6)


@pytest.mark.parametrize("n", [3, 60_000])
@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_a_prior_makes_up_for_missing_directions(n, size):
    rows, prior = gaussian(n, 5) * [1, 1, 1, 0, 0], size * np.diag([0, 0, 1, 2, 3.0])
    assert_solved(fastma.solve(rows, prior=prior), rows, 0, prior=prior)
    moments = fastma.IOptimal(rows.T @ rows / n)
    values = [fastma.solve(rows, c, prior=prior).value for c in ("I", moments)]
    np.testing.assert_allclose(*values, rtol=2e-6)


def test_the_multiplicative_method_adds_the_prior_to_every_candidate():
    F = np.concatenate([ROWS[:, None], np.broadcast_to(EARLIER, (400, 2, 4))], axis=1)
    result = iterate(ROWS, "A", 5, prior=EARLIER.T @ EARLIER)
    np.testing.assert_allclose(result.weights, algorithm_1(F, 1, 0.5, 5)[-1], rtol=1e-10)
    assert_true_result(result, ROWS, 1, prior=EARLIER.T @ EARLIER)
    found = fastma.evaluate(ROWS, result.weights, "A", prior=EARLIER.T @ EARLIER)
    np.testing.assert_allclose(found.value, value_of(F, result.weights, 1))


@pytest.mark.parametrize("k", [50, 4_000])
def test_caps_pick_a_subsample(k):
    rows = gaussian(30_000, 5)
    result = fastma.solve(rows, bounds=Bounds(0, 1 / k))
    g = ((rows @ result.certificate) ** 2).sum(axis=1)
    assert result.success
    assert np.sort(g)[-k:].mean() <= (1 + 1e-6) * (g @ result.weights)
    assert (result.weights == 1 / k).sum() >= k - 16
    assert len(result.support) <= k + 16


MANY = 12_100
UNEVEN = np.random.default_rng(2).random(MANY)
STRATA = LinearConstraint(np.arange(MANY) % 4 == np.arange(4)[:, None], 0.25, 0.25)


@pytest.mark.parametrize(
    "rows",
    [gaussian(MANY, 4), quadratic(np.linspace(-1, 1, 110), 2), np.resize(ROWS[:9], (MANY, 4))],
    ids=["gaussian", "grid", "ties"],
)
@pytest.mark.parametrize(
    ("p", "setting"),
    [
        (1, {"bounds": (0, 1 / 3_000)}),
        (np.inf, {"bounds": (0, 1 / 2_000)}),
        (0, {"bounds": (UNEVEN / 1e5, UNEVEN / 1_500)}),
        (0, {"bounds": (0, 1 / 9_000), "constraints": STRATA}),
    ],
)
def test_thousands_at_their_caps(rows, p, setting):
    assert_solved(fastma.solve(rows, mean_criterion(p, None), **setting), rows, p, **setting)


@pytest.mark.parametrize("bounds", [(0, 1 / 400), (1 / 400, 1), (1 / 400, 1 / 400)])
@pytest.mark.parametrize("criterion", "DE")
def test_bounds_that_leave_one_design(bounds, criterion):
    result = fastma.solve(ROWS, criterion, bounds=bounds)
    np.testing.assert_allclose(result.weights, 1 / 400, rtol=1e-11)


def test_the_least_eigenvalue_under_caps_on_thousands_of_repeats():
    rows, bounds = np.repeat(quadratic([-1, 0, 1], 2), 1_200, axis=0), (0, 1 / 2_000)
    result = fastma.solve(rows, "E", bounds=bounds)
    assert_solved(result, rows, np.inf, bounds=bounds)
    assert result.value == pytest.approx(0.2)


def test_hundreds_of_sparse_equalities_that_depend_on_each_other():
    rows, cells = gaussian(6_000, 4), np.arange(6_000)
    margins = [sparse.coo_array((np.ones(6_000), (k, cells))) for k in (cells // 50, cells % 50)]
    constraints = [LinearConstraint(B, 1 / B.shape[0], 1 / B.shape[0]) for B in margins]
    result = fastma.solve(rows, constraints=constraints)
    limits = np.r_[np.full(120, 1 / 120), np.full(50, 1 / 50)]
    together = LinearConstraint(sparse.vstack(margins), limits, limits)
    assert_solved(result, rows, 0, constraints=together)


@pytest.mark.parametrize("criterion", ["D", "E", fastma.COptimal([1, 1, 0, 0])])
def test_forbidding_candidates_is_leaving_them_out(criterion):
    out = np.linalg.norm(ROWS, axis=1) > 2
    expected = fastma.solve(ROWS[~out], criterion, tol=1e-8).value
    for setting in ({"bounds": (0, 1 - out)}, {"constraints": LinearConstraint(out, ub=0)}):
        result = fastma.solve(ROWS, criterion, tol=1e-8, **setting)
        assert not result.weights[out].any()
        np.testing.assert_allclose(result.value, expected, rtol=1e-7)


@pytest.mark.parametrize("share", [1e-3, 1e-7])
def test_a_needed_candidate_under_a_tight_limit(share):
    limit = LinearConstraint([1, 0, 0], ub=share)
    result = fastma.solve(np.eye(3), constraints=limit)
    np.testing.assert_allclose(result.weights, [share, *[(1 - share) / 2] * 2], rtol=1e-5)


@pytest.mark.parametrize("limit", [{"max_iter": 0}, {"time_limit": 0}])
def test_a_run_cut_short_is_still_feasible(limit):
    rows = gaussian(5_000, 4)
    rare = LinearConstraint(np.linalg.norm(rows, axis=1) < 0.6, lb=0.3)
    with pytest.warns(fastma.ConvergenceWarning):
        result = fastma.solve(rows, constraints=rare, **limit)
    assert_true_result(result, rows, 0, constraints=rare)


def test_the_callback_sees_only_feasible_designs():
    seen = []
    fastma.solve(ROWS, bounds=(0, 0.1), constraints=BUDGETS, callback=seen.append, w0=np.ones(400))
    assert seen
    for state in seen:
        assert_feasible(state.weights, (0, 0.1), BUDGETS)
        np.testing.assert_allclose(state.value, value_of(ROWS, state.weights, 0))


X = np.linspace(-1, 1, 400)
LEFT, RIGHT = X < 0, X > 0


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ({"bounds": (0, 0.002)}, "upper bounds add up to 0.8"),
        ({"bounds": (0.01, 1)}, "lower bounds add up to 4"),
        ({"bounds": (np.eye(400)[7] / 2, 0.1)}, "candidate 7"),
        ({"constraints": LinearConstraint(X, lb=2)}, "from 2 to inf.*from -1 to 1"),
        ({"constraints": LinearConstraint(X, lb=0.9), "bounds": (0, 0.01)}, "and the bounds"),
        (
            {"constraints": LinearConstraint([LEFT, X**2, RIGHT], lb=[0.6, 0.1, 0.5])},
            "meets row 0 of constraints and row 2 of constraints together",
        ),
        (
            {"constraints": [LinearConstraint(LEFT, lb=0.5), LinearConstraint(RIGHT, 0.5 + 1e-8)]},
            r"constraints\[0\] and constraints\[1\]",
        ),
    ],
)
def test_an_empty_region_is_explained(setting, words):
    with pytest.raises(fastma.InfeasibleError, match=words):
        fastma.solve(polynomial(X, 2), **setting)


@pytest.mark.parametrize(
    "setting", [{"bounds": (0, X**2 == 1)}, {"constraints": LinearConstraint(X**2, lb=1)}]
)
def test_a_region_of_singular_designs(setting):
    with pytest.raises(fastma.NotEstimableError, match=r"bounds allow|meets constraints"):
        fastma.solve(polynomial(X, 2), **setting)
    slope = fastma.solve(polynomial(X, 2), fastma.COptimal([0, 1, 0]), **setting)
    np.testing.assert_allclose([*slope.support_weights, slope.value], [0.5, 0.5, -1], atol=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"prior": np.eye(3)}, r"prior must have shape \(4, 4\)"),
        ({"prior": -np.eye(4)}, "prior is not positive semidefinite"),
        ({"prior": np.diag([1, 1, np.inf, 1])}, "prior must be finite.*row 2, column 2"),
        ({"prior": np.tri(4)}, "prior is not symmetric"),
        ({"prior": np.eye(4), "criterion": "G"}, "'G' does not take a prior"),
        ({"bounds": (0, 0.1), "criterion": "G"}, "'G' does not take bounds"),
        ({"bounds": (0, 0.1), "method": "multiplicative"}, "cannot keep to bounds"),
        ({"bounds": 0.1}, "bounds must be a pair"),
        ({"bounds": (0, [1, 1])}, r"upper must be a number or have shape \(400,\)"),
        ({"bounds": (np.nan, 1)}, "lower has NaN"),
        ({"constraints": {"type": "eq"}}, "LinearConstraint"),
        ({"constraints": LinearConstraint(np.ones(3), ub=1)}, "must have 400 columns"),
        ({"constraints": LinearConstraint(np.where(X > 0, np.nan, 1))}, "NaN at row 0, column 200"),
        ({"constraints": LinearConstraint(sparse.eye(2_001, 400), ub=1)}, "more than 2,000 rows"),
    ],
)
def test_bad_settings(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fastma.solve(ROWS, **options)
