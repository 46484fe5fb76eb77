"""Published optima on continuous regions."""

import numpy as np
import pytest
from numpy.polynomial import Legendre
from numpy.testing import assert_allclose
from problems import cube, oral_dose, usual

import fastma
from fastma import models

ORAL = models.nonlinear(oral_dose, models.region(t=(0, 48)), {"a": 4.298, "e": 0.05884, "s": 21.8})
TWO = [-1, 1]


def peak_time(t):
    return np.log(t["a"] / t["e"]) / (t["a"] - t["e"])


@pytest.mark.parametrize("degree", [1, 2, 3, 6])
def test_guest(degree):
    result = fastma.solve(models.linear(f"poly(x, {degree})", models.region(x=(-1, 1))))
    assert (result.status, result.proven) == ("optimal", True)
    assert_allclose(
        result.to_frame().x, [-1, *Legendre.basis(degree).deriv().roots(), 1], atol=2e-5
    )
    assert_allclose(result.weights, 1 / (degree + 1), atol=1e-6)


def test_atkinson_d():
    result = fastma.solve(ORAL)
    assert (result.status, result.proven, result.success) == ("converged", False, True)
    assert "no proof" in str(result)
    assert_allclose(result.to_frame().t, [0.2288, 1.3886, 18.417], 2e-4)
    assert result.value == pytest.approx(7.38869, abs=1e-5)


def test_atkinson_time_of_the_peak():
    result = fastma.solve(ORAL, fastma.COptimal(peak_time))
    assert_allclose(result.to_frame(), [[0.1793, 0.6062], [3.5671, 0.3938]], 5e-4)
    assert result.value == pytest.approx(-0.02814, abs=5e-6)
    assert (
        fastma.evaluate(ORAL, result.to_frame(), fastma.COptimal(peak_time)).efficiency > 1 - 1e-6
    )


def test_atkinson_height_of_the_peak():
    height = fastma.COptimal(
        lambda t: t["s"] * (np.exp(-t["e"] * peak_time(t)) - np.exp(-t["a"] * peak_time(t)))
    )
    result = fastma.solve(ORAL, height)
    assert_allclose(result.to_frame(), [[1.0122, 1]], atol=1e-4)
    assert result.value == pytest.approx(-1)


def test_antoine_subsystem():
    """optedr's vignette has 5.1479. The closed form has W(1/e) for Lambert's function."""
    from scipy.special import lambertw

    curve = models.nonlinear(
        lambda x, t: t[0] * np.exp(x.x / t[1]), models.region(x=(0.94, 30)), [10.4963, -3.294]
    )
    design = fastma.solve(curve, fastma.DOptimal(subset=[0])).to_frame()
    assert_allclose(design.x, [0.94, 0.94 + 3.294 * (1 + lambertw(1 / np.e).real)], atol=3e-4)
    assert design.weight.iloc[0] == pytest.approx(0.6042, abs=2e-4)


def test_icaod():
    guesses = [[-a * b, b] for a in (0.5, 1.5) for b in (4, 5)]
    result = fastma.solve(models.glm("x", models.region(x=(-5, 5)), "logit", guesses))
    assert result.proven
    assert_allclose(result.to_frame(), [[0.26, 0.275], [1, 0.449], [1.739, 0.275]], atol=2e-3)
    # The parameters a and b have the Jacobian b.
    assert result.value + np.log(20) == pytest.approx(-3.690613, abs=2e-6)


def test_forlion():
    space = models.region(v=(25, 45), a=TWO, b=TWO, c=TWO, d=TWO)
    result = fastma.solve(
        models.glm(
            "v + a + b + c + d + c:d", space, "logit", [-7.5, 0.35, 1.5, -0.2, -0.15, 0.25, 0.4]
        )
    )
    assert result.proven
    assert np.exp(result.value) == pytest.approx(1.26896e-5, 1e-5)


def test_ten_factors():
    ranges = [(50, 90), (30, 55), (0, 10), (18, 48), (0.125, 0.425), (5, 15)]
    space = models.region(dict(zip("abcdefghij", [TWO] * 4 + ranges, strict=True)))
    theta = [3, 0.5, 0.75, 1.25, 0.8, 0.5, 0.8, -0.4, -1, 2.65, 0.65]
    result = fastma.solve(models.glm(" + ".join("abcdefghij"), space, "logit", theta))
    assert result.success
    assert result.value >= -35.91580


@pytest.mark.parametrize(("k", "value"), [(2, -4.47178), (3, -7.45540)])
def test_quadratics_on_the_cube(k, value):
    result = fastma.solve(usual(cube(k), "quadratic"))
    assert result.status == "optimal"
    assert result.value == pytest.approx(value, abs=1e-5)
    assert set(result.to_frame().iloc[:, :k].values.ravel()) == {-1, 0, 1}


def test_scheffe():
    design = fastma.solve(usual(models.mixture(list("abc")), "quadratic")).to_frame()
    assert_allclose(np.sort(design.values[:, :3]).sum(axis=0), [0, 1.5, 4.5], atol=1e-6)
    assert_allclose(design.weight, 1 / 6, atol=1e-6)
