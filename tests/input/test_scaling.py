"""Constraints whose rows have offsets, or entries of very different sizes."""

import numpy as np
import pytest
from problems import gaussian, mean_criterion
from reference import proven_efficiency
from scipy import sparse
from scipy.optimize import LinearConstraint

import fastma

X = np.arange(-64, 65) / 64
PARABOLA = np.vander(X, 3)


def best_within(cost, budget):
    """max g @ w under one budget: at one candidate, or two. A solver's tolerance would swamp it."""
    cheap = cost <= budget
    share = (budget - cost[cheap, None]) / (cost[~cheap] - cost[cheap, None])
    return lambda g: max(g[cheap].max(), (g[cheap, None] * (1 - share) + share * g[~cheap]).max())


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("offset", [2020, 1.7e9, -1.7e9])
@pytest.mark.parametrize("least", [-np.inf, -0.25])
@pytest.mark.parametrize("criterion", "DAE")
def test_an_offset_changes_nothing(criterion, least, offset, form):
    moved = LinearConstraint(form([offset + X]), offset + least, offset - 0.25)
    found = fastma.solve(PARABOLA, criterion, constraints=moved)
    known = fastma.solve(PARABOLA, criterion, constraints=LinearConstraint(X, least, -0.25))
    assert found.value == pytest.approx(known.value, rel=1e-6)
    assert X @ found.weights == pytest.approx(-0.25, abs=1e-9)


def test_the_mean_and_variance_of_raw_years():
    years, totals = 2020 + 2 * X, [2020, 2020**2 + 1]
    found = fastma.solve(PARABOLA, constraints=LinearConstraint([years, years**2], totals, totals))
    np.testing.assert_allclose([X, X**2] @ found.weights, [0, 0.25], atol=1e-9)


def test_a_row_that_is_constant_but_for_rounding_binds_nothing():
    ones = (0.1 * X + 0.7) + (0.3 - 0.1 * X)
    assert np.ptp(ones) > 0
    found = fastma.solve(PARABOLA, constraints=LinearConstraint(ones, 1, 1))
    assert found.value == fastma.solve(PARABOLA).value


@pytest.mark.parametrize("seed", range(40))
def test_prohibitive_costs(seed):
    rng = np.random.default_rng(seed)
    rows, cost, p = gaussian(200, 3, seed), rng.uniform(1, 3, 200), rng.choice([0, 1, np.inf])
    dear = rng.permutation(200)[: rng.choice([1, 20, 150])]
    cost[dear] = 10 ** rng.uniform(3, 12 if seed % 2 else 30, len(dear))
    rows *= cost[:, None] ** (0.4 * (seed % 2))  # then they may be worth their price
    form, sign = rng.choice([np.array, sparse.csr_array]), rng.choice([1, -1])
    budget = LinearConstraint(form([sign * cost]), *sorted([sign * -np.inf, sign * 1.8]))
    found = fastma.solve(rows, mean_criterion(p), constraints=budget)
    assert cost @ found.weights <= 1.8 + 1e-9
    claim = rows, found.weights, found.certificate, p, None, None, best_within(cost, 1.8)
    assert 1 - 1e-6 <= found.efficiency_bound <= proven_efficiency(*claim) + 1e-12


@pytest.mark.parametrize(
    ("limits", "lower", "error", "words"),
    [
        ((-np.inf, 0.9), 0, fastma.InfeasibleError, "designs give from 1 to 1e"),
        ((-np.inf, 1.8), 1e-6, fastma.InfeasibleError, "constraints and the bounds together"),
        ((3.5, np.inf), 0, ValueError, "cannot be met accurately"),
    ],
)
def test_a_huge_entry_hides_no_miss(limits, lower, error, words):
    cost = np.where(X == 0.5, 1e20, 2 + X)
    with pytest.raises(error, match=words):
        fastma.solve(PARABOLA, bounds=(lower, 1), constraints=LinearConstraint(cost, *limits))


def test_infeasibility_that_rounding_may_explain_is_doubted():
    def message(rows, totals):
        with pytest.raises(fastma.InfeasibleError) as caught:
            fastma.solve(PARABOLA, constraints=LinearConstraint(rows, totals, totals))
        return str(caught.value)

    assert "nearly parallel" in message([X, X + 1e-10 * X**2], [0.3, 0.3 + 1.1e-10])
    assert "nearly parallel" not in message([X, X**2], [0.9, 0.1])
