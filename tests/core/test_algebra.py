"""The core's own decompositions, on both sides of the size at which they replace LAPACK's."""

import numpy as np
import pytest
from problems import gaussian
from reference import value_of

import fastma
from fastma._core.python.algebra import eigh, span, triangle

SPECTRA = {
    "spread": lambda d: np.linspace(-1, 2, d),
    "graded": lambda d: np.logspace(-20, 0, d),
    "repeated": lambda d: np.arange(d) % 3 - 1.0,
    "zero": np.zeros,
    "huge": lambda d: np.linspace(1, 2, d) * 1e200,
}


@pytest.mark.stress
@pytest.mark.parametrize("rotated", [False, True])
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_eigenvectors(spectrum, rotated):
    d = 1_005
    expected = SPECTRA[spectrum](d)
    Q = np.linalg.qr(gaussian(d, d))[0] if rotated else np.eye(d)
    matrix, size = Q * expected @ Q.T, np.abs(expected).max()
    values, vectors = eigh(matrix)
    np.testing.assert_allclose(values, np.sort(expected), rtol=0, atol=5e-13 * size)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(d), rtol=0, atol=1e-13)
    np.testing.assert_allclose(matrix @ vectors, vectors * values, rtol=0, atol=5e-13 * size)


@pytest.mark.parametrize("d", [6, pytest.param(675, marks=pytest.mark.full)])
def test_rank_and_null_space(d):
    rows = gaussian(2 * d, d // 2) @ gaussian(d // 2, d, seed=1)
    rows[:, 1] = 0
    root, null = span(rows, None, 2)
    assert (len(root), len(null)) == (d // 2, d - d // 2)
    np.testing.assert_allclose(root.T @ root, rows.T @ rows / len(rows), rtol=0, atol=1e-12 * d)
    np.testing.assert_allclose(rows @ null.T, 0, atol=1e-11)
    R = triangle(rows)
    np.testing.assert_allclose(R.T @ R, rows.T @ rows, rtol=0, atol=1e-12 * d * d)


@pytest.mark.stress
def test_a_large_subsystem():
    rows, w, K = gaussian(2_000, 720), np.full(2_000, 5e-4), gaussian(720, 660, seed=1)
    found = fastma.evaluate(rows, w, fastma.PMean(0.5, K))
    assert found.value == pytest.approx(value_of(rows, w, 0.5, K), rel=1e-12)
    assert w @ found.sensitivity == pytest.approx(1, rel=1e-12)
