"""Pseudo-Bayesian designs."""

import numpy as np
import pytest
from problems import gaussian, in_form, iterate, mean_criterion, polynomial, random_factors
from reference import forms, moment_matrix, proven_mean_efficiency, value_of

import fastma

SETS = [random_factors(form, 3_000, 4, k) for k, form in enumerate(["rows", "ragged", "rows"])]
SHARES = np.array([0.5, 0.2, 0.3])
GUESSES = fastma.Scenarios(map(in_form, SETS, ["rows", "matrices", "factors"]), 10 * SHARES)


def test_icaod_examples():
    x = np.linspace(-5, 5, 2_001)
    sets = [
        np.column_stack([np.full_like(x, -b), x - a]) / (2 * np.cosh(b * (x - a) / 2))[:, None]
        for a in (0.5, 1.5)
        for b in (4, 5)
    ]
    result = fastma.solve(fastma.Scenarios(sets), tol=1e-9)
    masses = [result.weights[np.abs(x - point) < 0.011].sum() for point in (0.26, 1, 1.74)]
    np.testing.assert_allclose(masses, [0.275, 0.450, 0.275], atol=1e-3)
    np.testing.assert_allclose(result.value, -3.69061365, rtol=1e-6)


@pytest.mark.parametrize(("method", "tol"), [("auto", 1e-8), ("multiplicative", 1e-2)])
@pytest.mark.parametrize("p", [0, 0.5, 1, 3])
@pytest.mark.parametrize("K", [None, np.eye(4, 1), np.eye(4, 2)])
def test_the_value_is_the_mean_and_the_certificate_holds(method, tol, p, K):
    result = fastma.solve(GUESSES, mean_criterion(p, K), method=method, tol=tol)
    w = result.weights
    np.testing.assert_allclose(result.value, SHARES @ [value_of(F, w, p, K) for F in SETS])
    np.testing.assert_allclose(
        result.moment_matrix, [moment_matrix(F, w) for F in SETS], atol=1e-12
    )
    proven = proven_mean_efficiency(SETS, SHARES, w, result.certificate, p, K)
    assert 1 - tol <= result.efficiency_bound <= proven + 1e-12


def test_each_scenario_has_its_own_moments_for_i():
    result = fastma.solve(GUESSES, "I")
    means = [moment_matrix(F, np.full(3_000, 1 / 3_000)) for F in SETS]
    variances = np.trace(np.linalg.solve(result.moment_matrix, means), axis1=1, axis2=2)
    assert result.success
    np.testing.assert_allclose(result.value, -SHARES @ variances)


def test_multiplicative_steps_and_evaluation_use_the_mean_gradient():
    w = np.full(3_000, 1 / 3_000)
    g = SHARES @ [forms(F, np.linalg.inv(moment_matrix(F, w))) / 4 for F in SETS]
    np.testing.assert_allclose(fastma.evaluate(GUESSES, w).sensitivity, g)
    np.testing.assert_allclose(iterate(GUESSES, "D", 1).weights, w * g)


def test_a_prior_for_each_scenario():
    priors = np.eye(4) * np.array([1, 0, 3])[:, None, None]
    result = fastma.solve(GUESSES, "A", prior=priors, bounds=(0, 0.01))
    values = [value_of(F, result.weights, 1, None, P) for F, P in zip(SETS, priors, strict=True)]
    assert result.success
    np.testing.assert_allclose(result.value, SHARES @ values)


def test_many_scenarios_share_threads_and_give_the_same_bits():
    sets, shares = [gaussian(2_000, 4, seed) for seed in range(40)], np.full(40, 1 / 40)
    one, *others = (fastma.solve(fastma.Scenarios(sets), n_threads=k) for k in (1, 2, 5))
    assert proven_mean_efficiency(sets, shares, one.weights, one.certificate, 0, None) >= 1 - 1e-6
    for other in others:
        np.testing.assert_array_equal(other.weights, one.weights)
        np.testing.assert_array_equal(other.certificate, one.certificate)


def test_one_likely_scenario_is_the_plain_problem():
    rows = polynomial(np.linspace(-1, 1, 51), 3)
    result = fastma.solve(fastma.Scenarios([0 * rows, rows], [0, 1]))
    assert result.value == fastma.solve(rows).value
    assert result.certificate.shape == (1, 4, 4)


ROWS = gaussian(9, 2)


@pytest.mark.parametrize(
    ("sets", "probabilities", "criterion", "words"),
    [
        ([], None, "D", "empty"),
        ([ROWS, ROWS[1:]], None, "D", r"candidates\[1\] has n = 8"),
        ([ROWS, ROWS], [1, -1], "D", "probabilities has a negative"),
        ([ROWS, ROWS], [1], "D", "one weight for each scenario"),
        ([ROWS, ROWS], None, "G", "does not take Scenarios"),
        ([ROWS, ROWS * np.nan], None, "D", r"candidates\[1\] must be finite"),
        ([ROWS, ROWS, ROWS * [1, 0]], [0, 1, 1], "D", "in scenario 2, no design"),
    ],
)
def test_bad_scenarios(sets, probabilities, criterion, words):
    with pytest.raises(ValueError, match=words):
        fastma.solve(fastma.Scenarios(sets, probabilities), criterion)
