"""Compound, maximin and constrained designs, with published answers first."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import custom_mean, emax, gaussian, logistic, oral_dose, polynomial
from scipy import stats

import fastma
from fastma import models

SIX = {"x": [0, 10, 25, 50, 100, 150]}
X = np.linspace(-1, 1, 21)
DEGREES = [polynomial(X, degree) for degree in (1, 2, 3)]


def logistic_dose(gain):
    return fastma.COptimal(
        lambda t: t[2] - t[3] * np.log(1 / (gain / t[1] + 1 / (1 + np.exp(t[2] / t[3]))) - 1)
    )


def test_dette_target_dose():
    curve = models.nonlinear(logistic, models.region(x=(0, 150)), [0, 0.404082, 50, 10.881])
    design = fastma.solve(curve, logistic_dose(0.05)).to_frame()
    assert_allclose(design.x, [0, 37.29, 64.44, 150], atol=0.02)
    assert_allclose(design.weight, [0.401, 0.453, 0.099, 0.047], atol=1e-3)
    assert fastma.evaluate(curve, SIX, logistic_dose(0.05)).efficiency == pytest.approx(
        0.1853, abs=1e-4
    )


def test_dosefinding_four_models():
    line = models.nonlinear(lambda x, t: t[0] + t[1] * x.x, SIX, [0, 0.4 / 150])
    rising = models.nonlinear(
        lambda x, t: t[0] + t[1] * np.expm1(x.x / t[2]), SIX, [0, 0.4 / np.expm1(150 / 85), 85]
    )
    goals = [
        (line, fastma.COptimal(lambda t: 0.2 / t[1])),
        (
            models.nonlinear(emax, SIX, [0, 0.4 * 175 / 150, 25]),
            fastma.COptimal(lambda t: 0.2 * t[2] / (t[1] - 0.2)),
        ),
        (rising, fastma.COptimal(lambda t: t[2] * np.log1p(0.2 / t[1]))),
        (models.nonlinear(logistic, SIX, [0, 0.404082, 50, 10.881]), logistic_dose(0.2)),
    ]
    weights = fastma.solve(fastma.Compound(goals)).weights
    assert_allclose(weights, [0.34960, 0.09252, 0.00366, 0.26760, 0.13342, 0.15319], atol=2e-4)


def rivals(space):
    curves = [
        (emax, [60, 294, 25]),
        (emax, [60, 340, 107.14]),
        (logistic, [49.62, 290.51, 150, 45.51]),
    ]
    return [models.linear("x", space), *(models.nonlinear(f, space, theta) for f, theta in curves)]


def test_wong_and_zhou():
    result = fastma.solve(fastma.Maximin(rivals(models.grid(x=np.arange(201) * 2.5))))
    assert result.status == "optimal"
    assert result.value == pytest.approx(0.853804, abs=1e-6)
    assert result.to_frame().x.tolist() == [0, 20, 112.5, 205, 500]
    assert_allclose(result.support_weights, [0.2410, 0.1789, 0.1314, 0.1248, 0.3239], atol=1e-3)


def test_a_maximin_on_a_region():
    goals = fastma.Maximin(rivals(models.region(x=(0, 500))))
    result = fastma.solve(goals)
    assert (result.status, len(result.support)) == ("converged", 5)
    assert 0.8538 < result.value < 0.8539
    assert_allclose(
        fastma.evaluate(goals, result.to_frame()).efficiencies, result.efficiencies, 1e-6
    )


def test_atkinson_area():
    theta = {"a": stats.uniform(3.298, 2), "e": stats.uniform(0.04884, 0.02), "s": 21.8}
    curves = models.nonlinear(oral_dose, models.region(t=(0, 48)), theta, n_guesses=16)
    result = fastma.solve(curves, fastma.COptimal(lambda t: t["s"] * (1 / t["e"] - 1 / t["a"])))
    assert_allclose(result.to_frame(), [[0.2449, 0.0129], [1.495, 0.0387], [18.4903, 0.9484]], 3e-3)
    assert result.value == pytest.approx(-2463.3, abs=0.1)


def test_gao_floors():
    theta = np.array([5.25, 1.34, 1.75, 0.13])
    curve = models.nonlinear(
        lambda x, t: t[0] * np.exp(-t[1] * x.x) + t[2] * np.exp(-t[3] * x.x),
        models.grid(x=np.arange(501) * 0.03),
        theta,
    )
    goals = [
        (curve, fastma.AOptimal(np.diag(1 / theta))),
        (curve, "D"),
        (curve, fastma.IOptimal(over=models.region(x=(2, 10)))),
    ]
    result = fastma.solve(fastma.Compound(goals, [1, 0, 0], at_least=[None, 0.9, 0.8]))
    assert result.status == "optimal"
    assert result.value == pytest.approx(0.86942, abs=1e-5)
    assert (result.efficiencies[1:] > np.array([0.9, 0.8]) - 1e-8).all()


def test_floors_that_cannot_be_met_are_named():
    goals = fastma.Compound(DEGREES, at_least=[0.99, None, 0.99])
    with pytest.raises(fastma.InfeasibleError, match=r"goals\[0\].* and goals\[2\]"):
        fastma.solve(goals)


def test_scenarios_take_e_and_custom_criteria():
    sets = [gaussian(40, 3, seed) for seed in range(3)]
    result = fastma.solve(fastma.Scenarios(sets), "E")
    assert result.status == "optimal"
    assert result.value == pytest.approx(np.linalg.eigvalsh(result.moment_matrix)[:, 0].mean())
    own, built_in = (fastma.solve(fastma.Scenarios(sets), c) for c in (custom_mean(1), "A"))
    assert own.value == pytest.approx(built_in.value, 1e-5)


def test_lists_in_theta_are_crossed():
    space = models.grid(t=np.linspace(0, 48, 97))
    crossed = models.nonlinear(oral_dose, space, {"a": [3, 5], "e": [0.05, 0.07], "s": 20})
    listed = models.nonlinear(
        oral_dose, space, [{"a": a, "e": e, "s": 20} for a in (3, 5) for e in (0.05, 0.07)]
    )
    assert fastma.solve(crossed).value == pytest.approx(fastma.solve(listed).value)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_rule_has_the_moments_of_its_distributions(count):
    theta = {f"b{j}": (stats.norm(j, 0.5) if j % 2 else stats.uniform(j, 2)) for j in range(count)}
    guesses = models._guesses.as_guesses(theta)
    means = np.average(guesses.values, axis=0, weights=guesses.probabilities)
    assert_allclose(means, [law.mean() for law in theta.values()], atol=1e-9 if count < 4 else 5e-3)


@pytest.mark.parametrize(
    "goals",
    [
        fastma.Maximin(DEGREES[:2]),
        fastma.Compound(DEGREES[:2], [3, 1]),
        fastma.Compound(DEGREES[:2], [1, 0], at_least=[None, 0.9]),
    ],
    ids=repr,
)
def test_exact_designs_against_enumeration(goals):
    from campaign_proofs import every_design

    counts = np.zeros((210, 21))
    counts[:, ::5] = every_design(5, 6)
    found = [fastma.evaluate(goals, row) for row in counts]
    best = max(x.value for x in found if "floor" not in repr(x))
    design = fastma.exact_design(pickle.loads(pickle.dumps(goals)), 6)
    assert design.value >= best - 1e-9
    assert_allclose(design.efficiencies, fastma.evaluate(goals, design.counts).efficiencies, 1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fastma.Maximin([DEGREES[0], DEGREES[1][1:]]), r"goals\[1\] has 20 candidates"),
        (
            lambda: fastma.Maximin([models.linear("x", {"x": [0, k]}) for k in (1, 2)]),
            "other settings",
        ),
        (lambda: fastma.Maximin([]), "is empty"),
        (lambda: fastma.Compound(DEGREES, at_least=[0.5]), "each of the 3 goals"),
        (lambda: fastma.Compound(DEGREES, at_least=[90, None, None]), "lies from 0 to 1"),
        (lambda: fastma.solve(fastma.Maximin(DEGREES), "G"), "cannot be weighed"),
        (lambda: fastma.solve(DEGREES[0], fastma.COptimal(sum)), "no guess"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
