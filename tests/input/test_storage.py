"""Rows that are read in place in other forms than float64: float32, and sparse."""

import pickle
import tracemalloc
from itertools import combinations

import numpy as np
import pytest
from problems import gaussian, iterate, mean_criterion
from reference import algorithm_1, assert_solved, matrices_of, value_of
from scipy import sparse

import fastma


def edges(pairs, nodes, spread=0.5):
    """Weighted, with the first node grounded."""
    ends = np.array(pairs)
    weights = np.random.default_rng(0).lognormal(0, spread, (len(ends), 1)) * [1, -1]
    starts = np.arange(0, ends.size + 1, 2)
    return sparse.csr_array((weights.ravel(), ends.ravel(), starts), (len(ends), nodes))[:, 1:]


def scattered(n, d, share):
    return sparse.csr_array(gaussian(n, d) * (np.random.default_rng(1).random((n, d)) < share))


SPARSE = {
    "complete graph": edges(list(combinations(range(25), 2)), 25),
    "long graph": edges([(i, j) for i in range(40) for j in range(max(i - 3, 0), i)], 40, 2),
    "scattered, with empty rows": scattered(3_000, 30, 0.05),
    "odd units": sparse.csr_array(scattered(900, 24, 0.08) * np.logspace(-8, 8, 24)),
    "nearly dense": scattered(5_000, 6, 0.8),
}


@pytest.mark.parametrize("p", [0, 1, 2.5, np.inf])
@pytest.mark.parametrize("name", SPARSE)
def test_sparse_rows(name, p):
    rows = SPARSE[name]
    dense, d = rows.toarray(), rows.shape[1]
    for K, setting in [(None, {}), (np.eye(d, 2), {}), (None, {"bounds": (0, 0.02)})]:
        assert_solved(fastma.solve(rows, mean_criterion(p, K), **setting), dense, p, K, **setting)


@pytest.mark.parametrize("name", SPARSE)
def test_the_other_verbs_take_sparse_rows(name):
    rows = SPARSE[name]
    dense, (n, d) = rows.toarray(), rows.shape
    w = np.random.default_rng(0).dirichlet(np.ones(n))
    assert fastma.evaluate(rows, w).value == pytest.approx(value_of(dense, w, 0), abs=1e-9)
    scaled = dense / np.abs(dense).max(axis=0)
    np.testing.assert_allclose(
        iterate(rows, "D", 3).weights, algorithm_1(scaled, 0, 1, 3)[-1], 1e-7
    )
    for criterion in "IG":
        expected = fastma.solve(dense, criterion).value
        assert fastma.solve(rows, criterion).value == pytest.approx(expected, rel=3e-6)
    design = fastma.exact_design(rows, d + 2, replicates=False, existing=rows[:2], time_limit=0.02)
    prior = dense[:2].T @ dense[:2] / (d + 2)
    assert design.value == pytest.approx(value_of(dense, design.counts / (d + 2), 0, None, prior))
    assert "rank" in repr(fastma.evaluate(rows, np.eye(1, n)[0]))


def doubled(rows):
    """Each entry in two halves, out of order."""
    halves = rows.data.repeat(2) / 2, rows.indices.repeat(2).astype(np.int64), 2 * rows.indptr
    return sparse.csr_array(halves, rows.shape)


@pytest.mark.parametrize(
    "form",
    [
        *(sparse.csc_array, sparse.coo_matrix, sparse.lil_array, sparse.dok_array, doubled),
        lambda rows: pickle.loads(pickle.dumps(fastma.Candidates.from_rows(rows))),
        lambda rows: fastma.Scenarios([rows, rows.toarray()]),
    ],
)
def test_every_sparse_format(form):
    rows = SPARSE["complete graph"]
    assert fastma.solve(form(rows)).value == pytest.approx(fastma.solve(rows).value, abs=1e-4)


def test_bad_sparse_rows():
    rows = SPARSE["complete graph"].copy()
    rows.data[30] = np.nan
    with pytest.raises(ValueError, match="has nan at row 27, column 0"):
        fastma.solve(rows)
    rows.indices[5] = 99
    with pytest.raises(ValueError, match="not a valid sparse matrix"):
        fastma.solve(rows)
    with pytest.raises(TypeError, match="must be real"):
        fastma.solve(sparse.eye(3) * 1j)
    with pytest.raises(fastma.NotEstimableError, match="column 3 is zero"):
        fastma.solve(sparse.eye(3, 4))


SINGLES = {
    "C": lambda x: x,
    "Fortran": np.asfortranarray,
    "strided": lambda x: np.repeat(x, 2, axis=1)[:, ::2],
    "reversed": lambda x: x[::-1].copy()[::-1],
}


@pytest.mark.parametrize("d", [1, 3, 4, 9])
@pytest.mark.parametrize("layout", SINGLES)
def test_float32_gives_the_bits_of_its_float64(layout, d):
    rows = gaussian(20_011, d).astype(np.float32)
    single, double = fastma.solve(SINGLES[layout](rows), "A"), fastma.solve(rows.astype(float), "A")
    assert np.array_equal(single.weights, double.weights)
    assert single.efficiency_bound == double.efficiency_bound


@pytest.mark.parametrize("form", [np.float32, sparse.csr_array])
def test_no_dense_copy_is_made(form):
    rows = form(scattered(20_000, 50, 0.04).toarray())
    tracemalloc.start()
    fastma.solve(rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000 * 50


@pytest.mark.parametrize("d", [1, 2, 5, 13, 65])
def test_many_matrices_of_mixed_ranks(d):
    n = 70 if d > 20 else 9_001
    F = gaussian(3 * n, d).reshape(n, 3, d) * (np.arange(3) < np.arange(n)[:, None] % 4)[..., None]
    A = matrices_of(F * np.logspace(-5, 5, d))
    A[7, 0, -1] *= 1 + 1e-12
    table = fastma.Candidates.from_matrices(A)._table
    found = (
        np.add.reduceat(table.rows[:, :, None] * table.rows[:, None], table.starts[:-1])
        if d > 1
        else table.rows[:, :, None] ** 2
    )
    size = np.sqrt(np.einsum("nii->ni", A))
    assert (np.abs(found - A) <= 1e-11 * size[:, :, None] * size[:, None]).all()
    for entry, error in [(np.nan, "NaN at candidate 67"), (-1e12, "matrix 67 is not")]:
        A[67, -1, 0] = entry
        with pytest.raises(ValueError, match=error):
            fastma.Candidates.from_matrices(A)
