"""The paper's theorems, as properties of the package's iterates."""

from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import FORMS, custom_mean, gaussian, in_form, iterate, mean_criterion, random_factors
from reference import matrix_power, moment_matrix, value_of

import fastma

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
orders = st.sampled_from([0, 0.1, 0.5, 0.9, 1])


@st.composite
def problems(draw, subsystems=True):
    """Factors, their form, K and a positive start."""
    form, seed = draw(st.sampled_from(FORMS)), draw(st.integers(0, 10**6))
    d = draw(st.integers(2, 6))
    n = draw(st.integers(d + 3, 40))
    s = draw(st.integers(0, d)) if subsystems else 0
    start = np.random.default_rng(seed).uniform(0.2, 1, n)
    K = gaussian(d, s, seed + 1) + 3 * np.eye(d, s) if s else None
    return random_factors(form, n, d, seed), form, K, start / start.sum()


@seeded
@given(problems(), orders, st.floats(0.01, 1))
def test_no_power_lowers_the_objective(problem, p, power):
    F, form, K, start = problem
    seen = [start]
    result = iterate(
        in_form(F, form), mean_criterion(p, K), 4, power=power, w0=start,
        callback=lambda state: seen.append(state.weights),
    )  # fmt: skip
    assert "lower" not in result.message
    assert len(seen) > 1
    for before, after in pairwise(value_of(F, w, p, K) for w in seen):
        assert after >= before - 1e-11 * (1 + abs(before))


@seeded
@given(problems(), orders, st.floats(0.05, 0.95))
def test_a_power_below_one_gains_strictly(problem, p, power):
    F, form, K, start = problem
    step = iterate(in_form(F, form), mean_criterion(p, K), 1, power=power, w0=start)
    assert value_of(F, step.weights, p, K) > value_of(F, start, p, K)


@seeded
@given(problems(subsystems=False), st.sampled_from([0, 0.1, 0.5, 0.9]))
def test_a_strictly_concave_psi_gains_strictly_at_power_one(problem, p):
    F, form, _, start = problem
    step = iterate(in_form(F, form), mean_criterion(p), 1, power=1, w0=start)
    assert value_of(F, step.weights, p) > value_of(F, start, p)


@seeded
@given(problems(), st.sampled_from([0.3, 1, 2]))
def test_phi_and_psi_have_one_gradient(problem, p):
    F, form, K, start = problem
    psi = fastma.Custom.from_psi(
        lambda V: np.trace(matrix_power(V, p)), lambda V: p * matrix_power(V, p - 1), K
    )
    built_in, *others = (
        fastma.evaluate(in_form(F, form), start, criterion)
        for criterion in (mean_criterion(p, K), custom_mean(p, K), psi)
    )
    for other in others:
        np.testing.assert_allclose(other.value, built_in.value, rtol=1e-9)
        np.testing.assert_allclose(other.sensitivity, built_in.sensitivity, rtol=1e-7, atol=1e-10)


@seeded
@given(problems(), st.sampled_from([0, 0.4, 1, 3]))
def test_sensitivities_are_the_numerical_gradient(problem, p):
    F, form, K, w = problem
    steps = 1e-6 * np.eye(len(w))
    gradient = np.array([value_of(F, w + h, p, K) - value_of(F, w - h, p, K) for h in steps])
    found = fastma.evaluate(in_form(F, form), w, mean_criterion(p, K)).sensitivity
    np.testing.assert_allclose(found, gradient / (gradient @ w), rtol=1e-5, atol=1e-7)


@seeded
@given(problems(subsystems=False), st.integers(1, 40))
def test_the_ergodic_mean_obeys_its_bound(problem, steps):
    F, form, _, start = problem
    result = iterate(in_form(F, form), "D", steps, w0=start, average=True)
    bound = F.shape[-1] * np.log(1 / start.min()) / result.n_iter
    np.testing.assert_allclose(result.mean_gap_bound, bound)
    reached = np.linalg.slogdet(moment_matrix(F, result.mean_weights))[1]
    assert fastma.solve(in_form(F, form)).value - reached <= bound
