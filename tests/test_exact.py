"""Rounding, and exact designs."""

from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pytest
from problems import EIGHT, gaussian, in_form, mean_criterion, polynomial, quadratic, random_factors
from reference import matrices_of, value_of

import fastma


def test_efficient_rounding_as_in_optedr():
    weights = [0.1, 0.0001, 0.2, 0.134, 0.073, 0.2111, 0.2818]
    assert fastma.round_design(weights, 21).tolist() == [2, 1, 4, 3, 2, 4, 5]


@pytest.mark.parametrize("runs", range(4, 14))
def test_no_rounding_has_a_larger_least_ratio(runs):
    w = np.random.default_rng(runs).dirichlet(np.full(4, 0.7))
    counts = fastma.round_design(np.r_[w, 0], runs)
    others = [c for c in product(range(1, runs), repeat=4) if sum(c) == runs]
    assert (counts.sum(), counts[-1]) == (runs, 0)
    assert (counts[:4] / w).min() == (others / w).min(axis=1).max()


def test_too_few_runs_to_round():
    with pytest.raises(ValueError, match="use exact_design"):
        fastma.round_design([1, 1, 1], 2)


@pytest.mark.parametrize(
    ("criterion", "counts"), [("A", [0, 0, 5, 3, 2, 2, 3, 5]), ("D", [0, 0, 5, 1, 0, 1, 6, 7])]
)
def test_picos_manual(criterion, counts):
    assert fastma.exact_design(matrices_of(EIGHT), 20, criterion).counts.tolist() == counts


@pytest.mark.parametrize("runs", [8, 12])
@pytest.mark.parametrize("seed", range(2))
def test_orthogonal_two_level_designs(runs, seed):
    rows = np.array([(1, *signs) for signs in product([-1, 1], repeat=runs - 1)])
    design = fastma.exact_design(rows, runs, seed=seed)
    assert np.array_equal((rows.T * design.counts) @ rows, runs * np.eye(runs))
    assert design.efficiency_bound > 1 - 1e-8


@pytest.mark.parametrize("form", ["rows", "matrices"])
@pytest.mark.parametrize(("p", "K"), [(0, None), (1, None), (1, np.eye(3, 1)), (0, np.eye(3, 2))])
@pytest.mark.parametrize(
    ("runs", "replicates", "made"), [(3, True, 0), (4, False, 0), (2, True, 2)]
)
def test_the_optimum_of_an_enumeration(form, p, K, runs, replicates, made):
    F, earlier = random_factors(form, 9, 3, runs), gaussian(made, 3, 7)
    prior = earlier.T @ earlier / runs
    design = fastma.exact_design(
        in_form(F, form), runs, mean_criterion(p, K), replicates=replicates, existing=earlier
    )
    choices = (combinations_with_replacement if replicates else combinations)(range(9), runs)
    best = max(value_of(F, np.bincount(c, minlength=9) / runs, p, K, prior) for c in choices)
    np.testing.assert_allclose([design.value, value_of(F, design.counts / runs, p, K, prior)], best)
    assert design.counts.sum() == runs
    assert replicates or design.counts.max() == 1
    bounds = None if replicates else (0, 1 / runs)
    ideal = fastma.solve(
        in_form(F, form), mean_criterion(p, K), prior=prior, bounds=bounds, tol=1e-9
    )
    s = len(ideal.information_matrix)
    efficiency = ideal.value / best if p else np.exp((best - ideal.value) / s)
    np.testing.assert_allclose(design.efficiency_bound, efficiency, rtol=1e-8)


def test_a_saturated_design_on_a_large_grid():
    rows = quadratic(np.linspace(-1, 1, 101), 2)
    design = fastma.exact_design(rows, 6)
    # Box and Draper's six points give det(X'X) = 267.7, and three levels alone give 256.
    assert 267.6 < np.exp(design.value) * 6**6 < 267.8


def test_a_singular_design_is_taken_only_if_it_estimates_c():
    rows = polynomial(np.linspace(-1, 1, 41), 3)
    assert fastma.exact_design(rows, 5, fastma.COptimal(rows[7])).counts[7] == 5
    between = fastma.exact_design(rows, 5, fastma.COptimal(polynomial([0.333], 3)[0]))
    assert len(between.support) >= 4
    assert np.isfinite(between.value)


def test_many_runs_and_scenarios():
    sets = [gaussian(300, 3, k) for k in range(2)]
    design = fastma.exact_design(fastma.Scenarios(sets), 500, "I", time_limit=0.3)
    assert design.counts.sum() == 500
    assert design.efficiency_bound > 0.999


def test_a_seed_repeats():
    first, second = (fastma.exact_design(gaussian(200, 6), 8, "I", seed=5) for _ in range(2))
    assert np.array_equal(first.counts, second.counts)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"runs": 2}, "no design of 2 runs"),
        ({"runs": 0}, "runs must be at least 1"),
        ({"runs": 10, "replicates": False}, "only 9"),
        ({"runs": 4, "existing": np.eye(2)}, "existing must have 3 columns"),
        ({"runs": 4, "existing": [[1, np.nan, 0]]}, "existing must be finite"),
        ({"runs": 4, "criterion": "G"}, "does not take"),
    ],
)
def test_bad_requests(options, words):
    with pytest.raises(ValueError, match=words):
        fastma.exact_design(gaussian(9, 3), **options)
