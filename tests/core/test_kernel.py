"""The kernel against NumPy, on both sides of every tile edge and on every instruction set."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from problems import FORMS, gaussian, in_form, iterate, mean_criterion, random_factors
from reference import algorithm_1, assert_solved, assert_true_result

import fastma
from fastma._core.runtime import simd

# Vectors have 2, 4 or 8 lanes, register blocks 3 or 5 rows, tiles 32 rows and panels 256.
SIZES = [7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 255, 256, 257, 511, 513, 2049]
WIDTHS = [*range(1, 18), 24, 25, 31, 32, 33, 63, 64, 65, 95, 96, 97]


def assert_same_iterates(F, form, p, power, K=None):
    result = iterate(in_form(F, form), mean_criterion(p, K), 3, power=power)
    assert result.n_iter == 3 or F.shape[-1] == 1
    expected = algorithm_1(F, p, power, result.n_iter, K)[-1]
    np.testing.assert_allclose(result.weights, expected, rtol=1e-10, atol=1e-18)
    assert_true_result(result, F, p, K)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("n", SIZES)
def test_iterates_across_sizes(form, n):
    F = random_factors(form, n, 4, seed=n)
    assert_same_iterates(F, form, 0, 1)
    assert_same_iterates(F, form, 1, 0.5)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("d", WIDTHS)
def test_iterates_across_widths(form, d):
    F = random_factors(form, 2 * d + 37, d, seed=d)
    assert_same_iterates(F, form, 0, 1)
    assert_same_iterates(F, form, 0.5, 0.7)
    assert_same_iterates(F, form, 1, 0.5, gaussian(d, (d + 1) // 2))


@pytest.mark.parametrize("d", [130, 360, 367])
def test_iterates_across_bands_of_columns(d):
    assert_same_iterates(gaussian(2 * d, d), "rows", 0, 1)


def test_factors_taller_than_a_panel():
    assert_same_iterates(gaussian(5 * 300, 4).reshape(5, 300, 4), "factors", 1, 0.5)


def test_large_copies_are_streamed():
    rows = gaussian(110_000, 20).astype(np.float32)
    expected = algorithm_1(rows.astype(float), 0, 1, 2)[-1]
    np.testing.assert_allclose(iterate(rows, "D", 2).weights, expected, rtol=1e-10)


@pytest.mark.parametrize("method", ["auto", "multiplicative"])
@pytest.mark.parametrize(
    "lay_out",
    [
        np.asfortranarray,
        lambda X: np.repeat(X, 2, axis=0)[::2],
        lambda X: np.repeat(X, 3, axis=1)[:, ::3],
        lambda X: X[::-1].copy()[::-1],
        lambda X: X[:, ::-1].copy()[:, ::-1],
    ],
)
def test_layout_changes_no_bit(lay_out, method):
    rows = gaussian(5003, 7)
    one, other = (fastma.solve(X, method=method, tol=1e-2) for X in (rows, lay_out(rows)))
    assert np.array_equal(one.weights, other.weights)


@pytest.mark.parametrize(("method", "tol"), [("auto", 1e-8), ("multiplicative", 0.1)])
@pytest.mark.parametrize(("n", "d"), [(150_000, 10), (3_000, 50)])
def test_threads_change_no_bit(method, tol, n, d):
    rows = gaussian(n, d)
    one, *others = (fastma.solve(rows, "A", method=method, tol=tol, n_threads=k) for k in (1, 2, 5))
    for other in others:
        assert np.array_equal(one.weights, other.weights)
        assert np.array_equal(one.certificate, other.certificate)


@pytest.mark.parametrize("p", [0, 1, 2, np.inf])
def test_default_solver(p):
    rows = gaussian(20_000, 13)
    assert_solved(fastma.solve(rows, mean_criterion(p)), rows, p)


def test_no_weight_is_subnormal():
    weights = iterate(gaussian(2_000, 5), "D", 3_000).weights
    assert (weights == 0).any()
    assert weights[weights > 0].min() >= np.finfo(float).tiny


def run_with(isa, *arguments):
    return subprocess.run(
        [sys.executable, *arguments],
        env={**os.environ, "FASTMA_ISA": isa, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        cwd=Path(__file__).parents[1],
        capture_output=True,
        text=True,
    )


def test_other_instruction_sets():
    code = "import fastma, pytest; fastma.show_config(); raise SystemExit(pytest.main())"
    options = ["-q", "--assert=plain", "-p", "no:cacheprovider", "-k", "not instruction_set"]
    others = [isa for isa in simd.SUPPORTED if isa != simd.IN_USE]
    if not others:
        pytest.skip("this machine has one instruction set")
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda isa: run_with(isa, "-c", code, *options, __file__), others))
    for isa, run in zip(others, runs, strict=True):
        assert f"instruction set: {isa}" in run.stdout
        assert run.returncode == 0, run.stdout


def test_unknown_instruction_set_is_refused():
    assert "FASTMA_ISA is 'mmx'" in run_with("mmx", "-c", "import fastma").stderr
