"""Problems with published answers. Each test names its source."""

import numpy as np
import pytest
from problems import EIGHT, polynomial, quadratic, two_exponentials
from reference import assert_solved

import fastma

both_methods = pytest.mark.parametrize("method", ["auto", "multiplicative"])


def assert_masses(x, result, expected, radius, atol=1e-3):
    """The weight within `radius` of each expected point."""
    masses = [result.weights[np.abs(x - point) <= radius].sum() for point in expected]
    np.testing.assert_allclose(masses, list(expected.values()), atol=atol)


@both_methods
@pytest.mark.parametrize(
    ("criterion", "weights", "value"),
    [
        ("D", [0.227, 0.0338, 0.0165, 0.0544, 0.318, 0.351], 8.02991096),
        ("A", [0.249, 0.142, 0.0851, 0.121, 0.132, 0.270], -1.15774894),
        (fastma.PMean(3), [0.248, 0.166, 0.108, 0.141, 0.0783, 0.260], -0.085142992),
        (fastma.COptimal([1, 2, 3, 4, 5]), [0, 0, 0.128, 0, 0.872, 0], -5.36661565),
    ],
)
def test_picos_manual(method, criterion, weights, value):
    result = fastma.solve(fastma.Candidates.from_factors(EIGHT), criterion, method=method, tol=1e-7)
    np.testing.assert_allclose(result.weights, [0, 0, *weights], atol=1e-3)
    np.testing.assert_allclose(result.value, value, rtol=1e-6)


def two_arcs():
    angle = np.r_[np.linspace(3 * np.pi / 4, np.pi, 10), np.linspace(0, -np.pi / 2, 10)]
    return np.repeat([3, 1.5], 10)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


@pytest.mark.parametrize(
    ("method", "criterion", "weights", "value"),
    [
        *((m, "D", {0: 0.5, 9: 0.5}, 2 * np.log(3.18198052)) for m in ("auto", "multiplicative")),
        *(
            (m, "A", {0: 0.2966, 9: 0.3780, 19: 0.3254}, -0.849527923)
            for m in ("auto", "multiplicative")
        ),
        ("auto", "E", {9: 0.2, 19: 0.8}, 1.8),
    ],
)
def test_boyd_and_vandenberghe(method, criterion, weights, value):
    result = fastma.solve(two_arcs(), criterion, method=method, tol=1e-7)
    assert_masses(np.arange(20), result, weights, 0)
    np.testing.assert_allclose(result.value, value, rtol=1e-6)


def test_atkinson_chaloner_herzberg_and_juritz():
    a, e, s = 4.298, 0.05884, 21.80
    t = np.linspace(0, 48, 240_001)
    slow, fast = np.exp(-e * t), np.exp(-a * t)
    rows = np.column_stack([s * t * fast, -s * t * slow, slow - fast])
    result = fastma.solve(rows, tol=1e-9)
    assert_masses(t, result, dict.fromkeys([0.2288, 1.3886, 18.417], 1 / 3), 0.002)
    np.testing.assert_allclose(result.value, 7.38869, atol=1e-5)
    area = np.array([[s / a**2], [-s / e**2], [1 / e - 1 / a]])
    result = fastma.solve(rows, fastma.COptimal(area), tol=1e-8)
    assert_solved(result, rows, 1, area, 1e-8)
    assert_masses(t, result, {0.2327: 0.0135, 17.633: 0.9865}, 0.01, 1e-4)
    np.testing.assert_allclose(result.value, -2194, atol=0.5)


def test_yang_biedermann_and_tang():
    x = np.linspace(0, 1, 10_001)
    rows = np.column_stack([np.exp(x / 2), x * np.exp(x / 2), np.exp(x), x * np.exp(x)])
    result = fastma.solve(rows, fastma.COptimal([0.5, 1, 1, 1]), tol=1e-8)
    assert_masses(x, result, {0: 0.3508, 0.3011: 0.4438, 0.7926: 0.1491, 1: 0.0563}, 3e-4, 1e-4)
    np.testing.assert_allclose(result.value, -190.431977, rtol=1e-6)


@both_methods
def test_cvxdesign_readme(method):
    x = np.linspace(-1, 1, 101)
    result = fastma.solve(polynomial(x, 2), fastma.COptimal([0.3, 0.4, 0.3]), method=method)
    assert_masses(x, result, {-1: 0.125, 1: 0.875}, 0)
    np.testing.assert_allclose(result.value, -0.16, rtol=2e-6)


@both_methods
def test_algdesign_vignette(method):
    rows = quadratic(range(-2, 3), 3)
    d, i = (fastma.solve(rows, letter, method=method, tol=1e-7).value for letter in "DI")
    np.testing.assert_allclose([np.exp(d / 10), -i], [3.79582565, 7.56666521], rtol=1e-6)


def test_ldod_manual():
    x = np.linspace(-5, 5, 10_001)
    rows = polynomial(x, 1) / (2 * np.cosh((0.9 + 0.8 * x) / 2))[:, None]
    assert_masses(x, fastma.solve(rows, tol=1e-9), {-3.054: 0.5, 0.804: 0.5}, 0.0015)
    x = np.linspace(0, 9, 901)
    rows = np.column_stack([np.ones_like(x), x / (x + 3), -2 * x / (x + 3) ** 2])
    assert_masses(x, fastma.solve(rows, tol=1e-9), dict.fromkeys([0, 1.8, 9], 1 / 3), 1e-9)


@pytest.mark.parametrize(("degree", "value"), [(2, 1 / 5), (3, 1 / 25), (4, 1 / 129)])
def test_e_optimal_polynomials_sit_on_chebyshev_points(degree, value):
    x = np.r_[np.cos(np.arange(degree + 1) * np.pi / degree), np.linspace(-0.99, 0.99, 200)]
    result = fastma.solve(polynomial(x, degree), "E", tol=1e-8)
    np.testing.assert_allclose(result.value, value, rtol=1e-8)


# The figures below are not published. They were computed independently of this package.


@both_methods
def test_the_three_level_square(method):
    values = [fastma.solve(quadratic([-1, 0, 1], 2), c, method=method).value for c in "DA"]
    np.testing.assert_allclose(values, [-4.47177642, -17.8921718], rtol=2e-6)


@pytest.mark.parametrize(
    ("criterion", "value"), [("D", -20.511946), ("A", -53848.279), (fastma.PMean(0.25), -23.371985)]
)
def test_two_exponentials(criterion, value):
    result = fastma.solve(two_exponentials(10_000), criterion, tol=1e-8)
    np.testing.assert_allclose(result.value, value, rtol=1e-6)


def test_the_number_of_multiplicative_updates():
    result = fastma.solve(two_exponentials(20), method="multiplicative", tol=1 - 1 / (1 + 1e-6))
    assert result.n_iter == 4238
