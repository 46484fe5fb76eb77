"""Frames of pandas, polars and pyarrow mean the same, and their columns are matched by name."""

import datetime
import pickle
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from problems import gaussian
from reference import assert_solved

import fastma

ROWS = gaussian(30, 3) * [1, 3, 9]
NAMED = pd.DataFrame(ROWS, columns=list("abc"))
SQUARE = np.array([[4, 1, 0], [1, 2, 1], [0, 1, 90.0]])
ORDERS = ["abc", "cab", "bac"]
OTHERS = [pytest.param(kind, marks=pytest.mark.full) for kind in ("polars", "table", "batch")]


@pytest.fixture(params=["pandas", *OTHERS])
def frame(request):
    """Makes a frame from a dict of columns."""
    if request.param == "pandas":
        return pd.DataFrame
    if request.param == "polars":
        import polars

        return polars.DataFrame
    import pyarrow

    return pyarrow.table if request.param == "table" else pyarrow.record_batch


def columns(rows, order):
    """Any name but a and b gets the third column."""
    return {name: rows[:, "ab".find(name)].copy() for name in order}


def square(matrix, order):
    return columns(matrix[["ab".find(name) for name in order]], order)


def assert_same(found, expected):
    np.testing.assert_allclose(found.value, expected.value, rtol=1e-5)
    np.testing.assert_allclose(found.weights, expected.weights, atol=1e-4)


def test_a_prior_and_moments(frame):
    given = frame(square(SQUARE, "cab"))
    assert_same(fastma.solve(NAMED, prior=given), fastma.solve(ROWS, prior=SQUARE))
    assert_same(
        fastma.solve(NAMED, fastma.IOptimal(given)), fastma.solve(ROWS, fastma.IOptimal(SQUARE))
    )


def test_c_and_a_square_k(frame):
    c = frame(columns(SQUARE[:1], "cab"))
    assert_same(
        fastma.solve(NAMED, fastma.COptimal(c)), fastma.solve(ROWS, fastma.COptimal(SQUARE[0]))
    )
    expected = fastma.solve(ROWS, fastma.AOptimal(SQUARE))
    contrasts = dict(zip("xyz", SQUARE.T.copy(), strict=True))
    for K in square(SQUARE, "cab"), contrasts:
        assert_same(fastma.solve(NAMED, fastma.AOptimal(frame(K))), expected)


def test_scenarios_and_their_priors(frame):
    sets, priors = [ROWS, ROWS**2, ROWS + 1], [SQUARE, 2 * SQUARE, SQUARE @ SQUARE]
    members = [sets[0], frame(columns(sets[1], "abc")), frame(columns(sets[2], "cab"))]
    given = [frame(square(priors[0], "bca")), priors[1], frame(square(priors[2], "cba"))]
    assert_same(
        fastma.solve(fastma.Scenarios(members), fastma.AOptimal(subset=["b"]), prior=given),
        fastma.solve(fastma.Scenarios(sets), fastma.AOptimal(subset=[1]), prior=priors),
    )


def test_factors_and_matrices(frame):
    factors = ROWS.reshape(15, 2, 3)
    expected = fastma.solve(fastma.Candidates.from_factors(factors), fastma.AOptimal(subset=[0, 2]))
    pairs = [(F, ORDERS[i % 3]) for i, F in enumerate(factors)]
    for candidates in (
        fastma.Candidates.from_factors(frame(columns(F, order)) for F, order in pairs),
        fastma.Candidates.from_matrices([frame(square(F.T @ F, order)) for F, order in pairs]),
    ):
        assert candidates.names == ("a", "b", "c")
        assert_same(fastma.solve(candidates, fastma.AOptimal(subset=["a", "c"])), expected)


def test_float32_frames_are_forgiven_their_rounding(frame):
    matrices = [frame(square(np.outer(row, row).astype("f4"), "abc")) for row in ROWS]
    assert_same(fastma.solve(matrices), fastma.solve(ROWS))


def test_points_of_an_ellipsoid(frame):
    found = pickle.loads(pickle.dumps(fastma.enclosing_ellipsoid(frame(columns(ROWS, "abc")))))
    inside = found.contains(1.3 * ROWS)
    assert 0 < inside.sum() < len(ROWS)
    assert np.array_equal(found.contains(frame(columns(1.3 * ROWS, "cab"))), inside)
    assert [found.contains(1.3 * row[["c", "a", "b"]]) for _, row in NAMED.iterrows()] == [*inside]


def test_a_loader_keeps_its_names(frame):
    rows = gaussian(70_000, 3) * [1, 3, 9]

    def load(start, stop):
        return frame(columns(rows[start:stop], ORDERS[start % 3]))

    prior, criterion = frame(square(SQUARE, "bca")), fastma.AOptimal(subset=["a", "b"])
    result = fastma.solve(fastma.Candidates.from_blocks(load, len(rows)), criterion, prior=prior)
    assert_solved(result, rows, 1, np.eye(3, 2), prior=SQUARE)
    assert fastma.Candidates.from_blocks(load, len(rows)).names == ("a", "b", "c")


def test_other_labels_are_refused(frame):
    good, bad = (frame(square(SQUARE, order)) for order in ("abc", "abz"))

    def load(start, stop):
        return frame(columns(np.ones((stop - start, 3)), "abz" if start else "abc"))

    calls = {
        "prior": lambda: fastma.solve(NAMED, prior=bad),
        r"prior\[1\]": lambda: fastma.solve(fastma.Scenarios([NAMED] * 2), prior=[good, bad]),
        "criterion": lambda: fastma.solve(NAMED, fastma.IOptimal(bad)),
        r"factors\[1\]": lambda: fastma.Candidates.from_factors([good, bad]),
        r"matrices\[1\]": lambda: fastma.Candidates.from_matrices([good, bad]),
        r"candidates\[1\]": lambda: fastma.Scenarios([good, bad]),
        "points": lambda: fastma.enclosing_ellipsoid(NAMED).contains(bad),
        r"rows \d+ to \d+": lambda: fastma.solve(fastma.Candidates.from_blocks(load, 70_000)),
    }
    for name, call in calls.items():
        with pytest.raises(ValueError, match=name + r" has the labels \['a', 'b', 'z'\], but"):
            call()


def test_candidates_carry_their_settings(frame):
    table = {"a": [1, 1, 1, 1], "b": [-1.0, 0.1, 0.2, 1.0], "c": [True, False, False, True]}
    candidates = pickle.loads(pickle.dumps(fastma.Candidates.from_rows(frame(table))))
    for verb in fastma.solve, lambda given: fastma.exact_design(given, 6):
        found, expected = pickle.loads(pickle.dumps(verb(candidates))), verb(pd.DataFrame(table))
        assert list(found.to_frame())[:3] == ["a", "b", "c"]
        pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())


@pytest.mark.parametrize("frame", OTHERS, indirect=True)
def test_other_frames_do_not_need_pandas(frame, monkeypatch):
    rows, prior = frame(columns(ROWS, "abc")), frame(square(SQUARE, "cab"))
    monkeypatch.setitem(sys.modules, "pandas", None)
    result = fastma.solve(rows, prior=prior)
    assert_solved(result, ROWS, 0, prior=SQUARE)
    assert "candidate" in str(result)


@pytest.mark.parametrize(
    "column",
    [
        [datetime.date(2020, 1, day) for day in (1, 2)],
        [datetime.datetime(2020, 1, day) for day in (1, 2)],
        [datetime.timedelta(day) for day in (1, 2)],
        [datetime.time(hour) for hour in (1, 2)],
        ["1", "2"],
        [[1], [2]],
        [{"x": 1}, {"x": 2}],
        [None, 2],
        [None, True],
    ],
)
def test_what_is_no_number_is_refused(frame, column):
    given = frame({"a": [1.0, 5.0], "b": column})
    for call in (
        lambda: fastma.solve(given),
        lambda: fastma.solve(np.eye(2), prior=given),
        lambda: fastma.Candidates.from_factors([given]),
        lambda: fastma.enclosing_ellipsoid(given),
        lambda: fastma.solve(fastma.Candidates.from_blocks(lambda *_: given, 2)),
    ):
        with pytest.raises((TypeError, ValueError), match=r"column ('b'|1)"):
            call()


def test_decimals_are_numbers(frame):
    given = frame({"a": [1, 1], "b": [Decimal("0.5"), Decimal("2.5")]})
    assert_solved(fastma.solve(given), np.array([[1, 0.5], [1, 2.5]]), 0)


def test_series_and_numbered_columns_are_matched_too():
    expected = fastma.solve(ROWS, prior=SQUARE)
    series = [row[list(ORDERS[i % 3])] for i, row in NAMED.iterrows()]
    assert_same(fastma.solve(series, prior=pd.DataFrame(square(SQUARE, "cab"))), expected)
    prior = pd.DataFrame(SQUARE).iloc[[2, 0, 1], [1, 2, 0]]
    assert_same(fastma.solve(pd.DataFrame(ROWS), prior=prior), expected)
    assert_same(fastma.solve(NAMED, prior=pd.DataFrame(SQUARE)), expected)


@pytest.mark.full
def test_what_is_peculiar_to_polars_and_pyarrow():
    import polars as pl
    import pyarrow as pa

    expected = fastma.solve(ROWS, prior=SQUARE)
    labelled = pd.DataFrame(SQUARE, list("abc"), list("abc")).iloc[[2, 0, 1], [1, 2, 0]]
    indexed = pa.Table.from_pandas(NAMED.set_axis(np.arange(30) ** 2))
    for prior in pl.DataFrame(SQUARE), pa.Table.from_pandas(labelled):
        assert_same(fastma.solve(indexed, prior=prior), expected)
    for given, words in [
        (pl.DataFrame({"a": [1.0, 2], "b": pl.Series(["1", "2"], dtype=pl.Categorical)}), "'1'"),
        (
            pl.DataFrame({"a": [1.0, 2], "b": pl.Series(["1", "2"], dtype=pl.Enum(["1", "2"]))}),
            "'1'",
        ),
        (pa.table({"a": [1.0, 2], "b": pa.array([1, None]).dictionary_encode()}), "NaN at row 1"),
        (pl.LazyFrame({"a": [1.0]}), "collect"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            fastma.solve(given)


@pytest.mark.full
@pytest.mark.parametrize("dtype", ["string", "category", "datetime64[ns]"])
def test_a_dask_frame_of_text_or_dates(dtype):
    import dask.dataframe as dd

    table = pd.DataFrame({"a": [1.0, 2, 3], "b": ["2001", "2005", "2003"]}).astype({"b": dtype})
    for call in fastma.solve, fastma.Candidates.from_rows:
        with pytest.raises(TypeError, match=r"must hold real numbers.*column 'b'"):
            call(dd.from_pandas(table, npartitions=2))


@pytest.mark.full
def test_a_dask_frame_of_mixed_numbers():
    import dask.dataframe as dd

    table = NAMED.assign(a=NAMED.a > 0).astype({"b": "Float64"}).set_axis(np.arange(30) / 7)
    given = dd.from_pandas(table, npartitions=5)
    kept = given[~given.c.isin(table.c.iloc[6:20].tolist())]  # two partitions become empty
    assert_solved(fastma.solve(kept), kept.compute().to_numpy(float), 0)
    assert list(fastma.solve(fastma.Candidates.from_rows(given)).to_frame())[:3] == list("abc")
