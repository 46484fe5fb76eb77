"""Rounding, and exact designs."""

from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pandas as pd
import pytest
from problems import (
    EIGHT,
    FORMS,
    gaussian,
    in_form,
    main_effects,
    mean_criterion,
    polynomial,
    quadratic,
    random_factors,
)
from reference import matrices_of, value_of

import fastma
from fastma import models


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
@pytest.mark.parametrize(
    ("p", "K"),
    [
        *((p, None) for p in (0, 0.5, 1, 3, np.inf)),
        (1, np.eye(3, 1)),
        *((p, np.eye(3, 2)) for p in (0, 3, np.inf)),
    ],
)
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
    ratio = ideal.value / best
    efficiency = {0: np.exp((best - ideal.value) / s), np.inf: 1 / ratio}.get(p)
    efficiency = efficiency or ratio ** (1 / p)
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
    ],
)
def test_bad_requests(options, words):
    with pytest.raises(ValueError, match=words):
        fastma.exact_design(gaussian(9, 3), **options)


def test_too_few_runs_name_the_parameters():
    with pytest.raises(fastma.NotEstimableError, match="3 parameters; 3 runs are enough"):
        fastma.exact_design(gaussian(9, 3), 2)
    sets = fastma.Scenarios([np.eye(4)[:, :2], np.eye(4)[:, 2:]])
    with pytest.raises(ValueError, match=r"2 parameters in each of 2 scenarios.*4 runs are enough"):
        fastma.exact_design(sets, 3)
    assert fastma.exact_design(sets, 4).efficiency_bound > 0.999


@pytest.mark.parametrize(
    ("criterion", "runs", "scale"),
    [
        pytest.param(fastma.PMean(60), 200, 353, marks=pytest.mark.full),
        pytest.param(fastma.PMean(60), 5, 1e-3, marks=pytest.mark.full),
        ("A", 6, 1e200),
    ],
)
def test_a_value_that_overflows_changes_nothing(criterion, runs, scale):
    plain, scaled = (fastma.exact_design(x * gaussian(60, 4), runs, criterion) for x in (1, scale))
    np.testing.assert_array_equal(scaled.counts, plain.counts)
    assert scaled.efficiency_bound == pytest.approx(plain.efficiency_bound, abs=1e-8)
    assert plain.efficiency_bound < 0.999


@pytest.mark.parametrize("verb", [fastma.solve, lambda rows: fastma.exact_design(rows, 6)])
def test_rows_too_small_to_invert(verb):
    with pytest.raises(ValueError, match="multiply it by a large number"):
        verb(1e-310 * gaussian(60, 4))


@pytest.mark.stress
@pytest.mark.parametrize("seed", [0, 1])
def test_a_longer_search_is_never_worse(seed, monkeypatch):
    monkeypatch.setattr("fastma._exact.driver._PATIENT", 2)
    rows = main_effects([-1, 1], 13)
    short, long = (fastma.exact_design(rows, 14, seed=seed, time_limit=t) for t in (None, 1e6))
    assert long.value >= short.value


SAMPLES = pd.DataFrame({"sample": [f"S{k}" for k in range(1, 7)], "x": np.arange(6)})


def chosen(samples, made, runs):
    candidates = models.linear("x", samples)
    existing = models.linear("x", made, like=samples)
    design = fastma.exact_design(candidates, runs, existing=existing, replicates=False)
    assert design.efficiency_bound > 0.9
    return design.run_sheet()["sample"].tolist()


@pytest.mark.parametrize(
    "made",
    [
        SAMPLES.take([0, 5]),
        SAMPLES.take([5, 0, 0, 5]).assign(y=1.5),
        {"x": [0, 5]},
        {"x": [1e-17, 5.00000001]},
    ],
)
def test_an_earlier_run_uses_up_its_candidate(made):
    assert chosen(SAMPLES, made, 2) == ["S2", "S5"]


def test_earlier_runs_are_matched_on_the_settings():
    twins = SAMPLES.assign(x=[0, 0, 2, 3, 5, 5], y=np.nan)
    assert chosen(twins, twins.take([1, 5]).assign(y=[7, 8]), 2) == ["S1", "S5"]
    assert chosen(twins, twins.take([0, 4]), 2) == ["S2", "S6"]
    assert chosen(twins, {"x": [0, 0, 5, 5]}, 2) == ["S3", "S4"]
    assert chosen(SAMPLES, {"sample": ["T1", "T2"], "x": [0, 5]}, 2) == ["S1", "S6"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("count", [1, 2])
def test_earlier_runs_without_settings_are_matched_on_their_information(form, count):
    F = random_factors(form, 12, 3)
    every = fastma.Scenarios([in_form(F**k, form) for k in (1, 3)[:count]])
    first = fastma.exact_design(every, 4, replicates=False).support
    made = fastma.Scenarios([in_form(F[first] ** k, form) for k in (1, 3)[:count]])
    more = fastma.exact_design(every, 8, existing=made, replicates=False).support
    assert sorted([*first, *more]) == list(range(12))


def test_as_few_runs_as_possible_are_repeated():
    with pytest.warns(UserWarning, match="2 of the 4 new runs must repeat"):
        assert chosen(SAMPLES, SAMPLES.take([0, 1, 4, 5]), 4) == ["S1", "S3", "S4", "S6"]
    with pytest.warns(UserWarning, match="leave 0 of the 6"):
        assert chosen(SAMPLES, SAMPLES, 2) == ["S1", "S6"]


@pytest.mark.parametrize(
    ("criterion", "factors", "runs"),
    [
        pytest.param("E", 7, 40, marks=pytest.mark.full),
        pytest.param(fastma.PMean(60), 6, 32, marks=pytest.mark.stress),
    ],
)
def test_a_sharp_criterion_climbs_out_of_a_singular_rounding(criterion, factors, runs):
    rows = quadratic([-1, 0, 1], factors)

    def least_eigenvalue(criterion):
        return np.linalg.eigvalsh(
            rows.T * fastma.exact_design(rows, runs, criterion).counts @ rows
        )[0]

    assert least_eigenvalue(criterion) > 1.1 * least_eigenvalue("A")
