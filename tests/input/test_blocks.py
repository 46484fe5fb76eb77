"""Candidates in blocks: loaders, mapped files, large grids and Dask."""

import os
import tracemalloc
from functools import partial

import numpy as np
import pytest
from problems import custom_mean, gaussian, mean_criterion, polynomial
from reference import assert_solved, assert_true_result, forms
from scipy import sparse

import fastma
from fastma import models

ROWS = gaussian(150_000, 5)


def blocks(rows):
    return fastma.Candidates.from_blocks(lambda start, stop: rows[start:stop], len(rows))


@pytest.mark.parametrize("p", [0, 0.5, 1, np.inf])
@pytest.mark.parametrize("K", [None, np.eye(5, 1), np.eye(5, 2)])
@pytest.mark.parametrize("prior", [None, np.diag([0, 0, 1, 2, 3.0])])
def test_the_certificate_covers_every_block(p, K, prior):
    result = fastma.solve(blocks(ROWS), mean_criterion(p, K), prior=prior)
    assert_solved(result, ROWS, p, K, prior=prior)
    assert result.n_passes <= 6


def test_i_g_and_custom_criteria():
    rows = ROWS[:, :3] @ gaussian(3, 6, 1)
    for letter in "IG":
        result = fastma.solve(blocks(rows), letter)
        np.testing.assert_allclose(result.value, fastma.solve(rows, letter).value, rtol=2e-6)
    np.testing.assert_allclose(
        -result.value, forms(rows, np.linalg.pinv(result.moment_matrix, 1e-12)).max()
    )
    own = fastma.solve(blocks(ROWS), custom_mean(1))
    np.testing.assert_allclose(own.value, fastma.solve(ROWS, "A").value, rtol=2e-6)


def test_rows_that_defeat_a_sample():
    lone = ROWS * [1, 1, 1, 0, 0]
    lone[77_777, 3], lone[77_778, 4] = 1e-9, 1e9
    for rows in (lone, ROWS[np.argsort(np.linalg.norm(ROWS, axis=1))]):
        assert_solved(result := fastma.solve(blocks(rows)), rows, 0)
        assert result.n_passes <= 6
    with pytest.raises(fastma.NotEstimableError, match="columns 0, 2 depend"):
        fastma.solve(blocks(ROWS[:, [0, 1, 0]]))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("mode", ["r", "r+", "c"])
def test_mapped_files(tmp_path, dtype, mode):
    np.save(tmp_path / "rows.npy", ROWS.astype(dtype))
    mapped = np.load(tmp_path / "rows.npy", mmap_mode=mode)
    if mode != "r":
        mapped[9] *= 100
    expected = np.array(mapped, dtype=float)
    assert_solved(fastma.solve(mapped), expected, 0)
    assert np.array_equal(mapped, expected)


def line(n, start, stop):
    return polynomial(2 * np.arange(start, stop) / (n - 1) - 1, 2)


def test_memory_does_not_grow_with_n():
    peaks = []
    for n in (2_000_001, 12_000_001):
        tracemalloc.start()
        assert fastma.solve(fastma.Candidates.from_blocks(partial(line, n), n), tol=1e-4).success
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 4 * 10_000_000  # under half of one number for each added row


@pytest.mark.stress
def test_numbers_beyond_32_bits():
    n, far = 2**31 + 10, 2**31 + 3

    def load(start, stop):
        rows = np.broadcast_to(1.0, (stop - start, 1))
        return rows + (np.arange(start, stop) == far)[:, None] if start <= far < stop else rows

    assert fastma.solve(fastma.Candidates.from_blocks(load, n)).support.tolist() == [far]


def test_a_large_grid_is_never_stored(monkeypatch):
    space = models.grid(a=np.linspace(0, 1, 301), b=np.linspace(0, 1, 301))
    expected = fastma.solve(models.linear("a * b", space.where(lambda s: s.a + s.b <= 1.5)))
    monkeypatch.setattr(models._spaces, "MOST_STORED", 1_000)
    result = fastma.solve(models.linear("a * b", space.where(lambda s: s.a + s.b <= 1.5)))
    np.testing.assert_allclose(result.value, expected.value, atol=1e-5)
    assert result.to_frame().eval("a + b").max() == 1.5


@pytest.mark.parametrize(
    "form",
    [
        lambda r: r,
        lambda r: (r.support, r.support_weights),
        lambda r: dict(zip(r.support, r.support_weights, strict=True)),
        lambda r: sparse.csr_array(r.weights[None]),
        lambda r: sparse.dok_array(r.weights[None]),
        lambda r: r.weights,
    ],
)
def test_a_run_resumes_from_its_time_limit(form):
    with pytest.warns(fastma.ConvergenceWarning, match="time_limit"):
        first = fastma.solve(blocks(ROWS), time_limit=0)
    assert "weights" not in vars(first)
    assert_true_result(first, ROWS, 0)
    done = fastma.solve(blocks(ROWS), w0=form(first))
    for candidates in (blocks(ROWS), ROWS):
        again = fastma.solve(candidates, w0=form(done))
        assert (again.status, again.n_passes) == ("optimal", 1)


def test_callbacks_and_history():
    seen = []
    result = fastma.solve(blocks(ROWS), callback=seen.append, history=True)
    assert len(result.history) == len(seen) + 1 == result.n_iter + 1 > 1
    assert np.array_equal(seen[-1].weights, result.weights)


def faulty(fault, start, stop):
    rows = gaussian(stop - start, 3, start)
    if stop - start > 1_000 and start <= 100_000 < stop:
        if fault == "raises":
            raise OSError("disk gone")
        rows[100_000 - start, 1] = np.nan
        return rows if fault == "nan" else rows[1:]
    return rows


FAULTS = [
    ("raises", "rows 65536 to 131071 failed to load: OSError: disk gone"),
    ("nan", "rows 65536 to 131071 .* NaN at row 100000, column 1"),
    ("short", r"rows 65536 to 131071 must have shape \(65536, 3\)"),
]


@pytest.mark.parametrize(("fault", "words"), FAULTS)
def test_a_faulty_loader(fault, words):
    with pytest.raises((ValueError, RuntimeError), match=words):
        fastma.solve(fastma.Candidates.from_blocks(partial(faulty, fault), 200_000))


@pytest.mark.parametrize(
    "call",
    [
        partial(fastma.solve, method="multiplicative"),
        partial(fastma.solve, bounds=(0, 0.1)),
        partial(fastma.exact_design, runs=9),
        partial(fastma.evaluate, weights=[1]),
        lambda candidates: fastma.Scenarios([candidates]),
    ],
)
def test_what_needs_a_dense_vector_is_refused(call):
    with pytest.raises(ValueError, match="a number for every candidate"):
        call(blocks(ROWS))


@pytest.mark.full
def test_dask_arrays_with_uneven_and_empty_chunks():
    import dask.array as da

    array = da.from_array(ROWS, chunks=((0, 1, 90_000, 0, 59_999), (2, 3)))
    assert_solved(fastma.solve(array, "A"), ROWS, 1)
    assert_solved(fastma.solve(array[array[:, 0] > 0]), ROWS[ROWS[:, 0] > 0], 0)


@pytest.mark.full
def test_dask_chunks_that_are_not_arrays():
    import dask.array as da
    import pandas as pd

    array, start = da.from_array(ROWS, chunks=(40_000, 5)), {k * 9_999: 1 for k in range(15)}
    frames = array.map_blocks(pd.DataFrame, meta=ROWS[:0])
    assert_solved(fastma.solve(frames, w0=start), ROWS, 0)
    with pytest.raises(TypeError, match=r"block of rows \d+ to \d+ is a sparse matrix"):
        fastma.solve(array.map_blocks(sparse.csr_array))


@pytest.fixture
def client():
    from distributed import Client, LocalCluster

    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.stress
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_worker_dies_in_the_middle_of_a_solve(client, tmp_path):
    import dask.array as da

    parent, mark = os.getpid(), tmp_path / "died"

    def load(start, stop):
        assert os.getpid() != parent
        if stop - start > 1_000 and start > 0 and not mark.exists():
            mark.touch()
            os._exit(1)
        return np.random.default_rng(0).standard_normal((150_000, 5))[start:stop]

    assert_solved(fastma.solve(fastma.Candidates.from_blocks(load, len(ROWS))), ROWS, 0)
    assert mark.exists()
    array = da.random.default_rng(0).standard_normal((200_000, 5), chunks=(30_000, 5)).persist()
    assert_solved(fastma.solve(array), array.compute(), 0)
    with pytest.raises(RuntimeError, match=r"block of rows 0 to.*ZeroDivisionError"):
        fastma.solve(fastma.Candidates.from_blocks(lambda start, stop: 1 / 0, 9))


@pytest.mark.full
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_solves_in_every_thread_of_a_cluster(client):
    def task(seed):
        rows = np.random.default_rng(seed).standard_normal((1_000, 3))
        return fastma.solve(fastma.Candidates.from_blocks(lambda a, b: rows[a:b], 1_000)).status

    assert [future.result(60) for future in client.map(task, range(4))] == ["optimal"] * 4
    with pytest.raises(TypeError, match=r"distributed\.Client, not LocalCluster"):
        fastma.Candidates.from_blocks(print, 9, client=client.cluster)


@pytest.mark.full
def test_a_dask_frame_keeps_its_names():
    import dask.dataframe as dd
    import pandas as pd

    frame = dd.from_pandas(pd.DataFrame(ROWS, columns=list("abcde")), npartitions=3)
    assert_solved(fastma.solve(frame, fastma.AOptimal(subset=["a", "b"])), ROWS, 1, np.eye(5, 2))
