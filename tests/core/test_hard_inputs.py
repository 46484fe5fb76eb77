"""Inputs of kinds that have broken other tools, and the limits."""

import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from problems import gaussian, polynomial, quadratic
from reference import assert_solved

import fastma
from fastma import models


def test_a_quadratic_on_raw_integers():
    rows = quadratic(range(1, 12), 3)
    assert_solved(fastma.solve(rows.astype(int), "A"), rows, 1)


def test_natural_units_give_the_coded_design():
    def design(**levels):
        space = models.grid({name: np.linspace(*ends, 11) for name, ends in levels.items()})
        return fastma.solve(models.linear("a * b + I(a**2) + I(b**2)", space), tol=1e-10)

    natural, coded = design(a=(0.001, 0.002), b=(500, 5000)), design(a=(-1, 1), b=(-1, 1))
    assert (
        natural.support.tolist() == coded.support.tolist() == [0, 5, 10, 55, 60, 65, 110, 115, 120]
    )
    np.testing.assert_allclose(natural.weights, coded.weights, atol=1e-9)


@pytest.mark.full
@pytest.mark.parametrize("criterion", "DA")
@pytest.mark.parametrize(
    "rows", [polynomial(np.arange(1990.0, 2026), 3), polynomial(np.linspace(0, 1, 201), 12)]
)
def test_ill_conditioned_powers_in_high_precision(rows, criterion):
    from precise import proven_precisely

    result = fastma.solve(rows, criterion)
    p = {"D": 0, "A": 1}[criterion]
    proven = proven_precisely([rows], [1], result.weights, [result.certificate], p)
    assert 1 - 1e-6 <= result.efficiency_bound <= proven


def test_an_intercept_beside_a_mixture_or_all_dummies():
    blends = models.linear("a + b + c", models.mixture(["a", "b", "c"], 10))
    dummies = np.column_stack([np.ones(3), np.eye(3)])
    for candidates, words in ((blends, "'Intercept', 'a', 'b', 'c'"), (dummies, "0, 1, 2, 3")):
        with pytest.raises(fastma.NotEstimableError, match=f"{words} depend on each other"):
            fastma.solve(candidates)
        np.testing.assert_allclose(
            fastma.solve(candidates, fastma.COptimal([0, 1, -1, 0])).value, -4
        )


def test_a_large_categorical_model():
    sizes = {"a": 9, "b": 9, "c": 7, "d": 2}
    space = models.grid({name: list("123456789"[:size]) for name, size in sizes.items()})
    candidates = models.linear("(a + b + c + d)**2", space)
    result = fastma.solve(candidates)
    assert result.success
    np.testing.assert_allclose(
        result.value, fastma.evaluate(candidates, np.ones(1134)).value, atol=3e-4
    )


@pytest.mark.parametrize("factors", [2, 3, 5])
def test_a_full_two_level_model_gets_uniform_weights(factors):
    names = "abcde"[:factors]
    candidates = models.linear("*".join(names), models.grid(dict.fromkeys(names, (-1, 1))))
    np.testing.assert_allclose(fastma.solve(candidates, "A").weights, 2.0**-factors, rtol=1e-6)


@pytest.mark.parametrize("factors", [2, 3, 4])
def test_main_effects_on_a_two_level_factorial_get_uniform_weights(factors):
    rows = [(1, *signs) for signs in product([-1, 1], repeat=factors)]
    result = fastma.solve(rows, "A")
    np.testing.assert_allclose(result.moment_matrix, np.eye(factors + 1), atol=1e-6)
    np.testing.assert_allclose(result.weights, 2.0**-factors, rtol=1e-6)


@pytest.mark.parametrize("method", ["auto", "multiplicative"])
@pytest.mark.parametrize("size", [1e-150, 1e150])
@pytest.mark.parametrize("n", [30, 30_000])
def test_extreme_magnitudes(method, size, n):
    rows, tol = gaussian(n, 4), 1e-9 if method == "auto" else 1e-2
    plain, scaled = (fastma.solve(X, method=method, tol=tol) for X in (rows, size * rows))
    np.testing.assert_allclose(scaled.weights, plain.weights, atol=1e-7)
    np.testing.assert_allclose(scaled.value, plain.value + 8 * np.log(size))
    np.testing.assert_allclose(scaled.moment_matrix / size**2, plain.moment_matrix, atol=1e-6)


@pytest.mark.parametrize("p", [1e-6, 200])
@pytest.mark.parametrize("rows", [gaussian(500, 4), polynomial(np.linspace(-1, 1, 101), 3)])
def test_extreme_orders(p, rows):
    assert_solved(fastma.solve(rows, fastma.PMean(p)), rows, p)
    tiny = fastma.solve(1e-9 * rows, fastma.PMean(p))
    assert tiny.success
    assert not np.isnan(tiny.value)


CAPPED = """
import resource, numpy as np, fastma
from fastma import models
wide, levels = np.ones((10, 1_000_000), "f4"), range(100)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 50_000_000,) * 2)
for call in (
    lambda: fastma.solve(wide),
    lambda: fastma.exact_design(wide, 5),
    lambda: fastma.enclosing_ellipsoid(wide),
    lambda: fastma.Candidates.from_rows(wide),
    lambda: fastma.exact_design(np.eye(2), 10**12),
    lambda: models.mixture(list("abcdefgh"), 100),
    lambda: models.linear("C(a) * C(b) * C(c)", models.grid(a=levels, b=levels, c=range(2))),
):
    try:
        call()
    except ValueError as error:
        print(error)
"""


@pytest.mark.full
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_limits_are_met_before_allocating():
    command = [sys.executable, "-c", CAPPED]
    lines = subprocess.check_output(command, text=True, cwd=Path(__file__).parents[1]).splitlines()
    assert len(lines) == 7
    assert all("limit" in line or "at most" in line for line in lines)
    assert "transposed" in lines[0]
