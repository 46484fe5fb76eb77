"""Candidates that change during a solve are refused, and rounding is no change."""

from collections import Counter
from itertools import count

import numpy as np
import pandas as pd
import pytest
from problems import gaussian
from reference import assert_solved

import fastma

ROWS = gaussian(140_000, 4)
EVERY_TIME = "block of rows .* changed.*load must give the same rows every time"


def solve(load, n=140_000, **options):
    return fastma.solve(fastma.Candidates.from_blocks(load, n), **options)


@pytest.mark.parametrize("n", [10, 5_000, 140_000])
@pytest.mark.parametrize("criterion", ["D", "I", "E", fastma.COptimal([1, 0, 0, 1])])
def test_a_loader_that_shuffles(n, criterion):
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match=EVERY_TIME):
        solve(lambda start, stop: rng.permutation(ROWS[start:stop]), n, criterion=criterion)


@pytest.mark.parametrize(
    "load",
    [
        lambda start, stop: gaussian(stop - start, 4, start),
        lambda start, stop: ROWS[start:stop] - ROWS[start:stop].mean(axis=0),
    ],
)
def test_a_loader_whose_sample_is_not_its_pass(load):
    with pytest.raises(ValueError, match=EVERY_TIME):
        solve(load, tol=0, max_iter=0)


def test_a_change_that_an_offset_dwarfs():
    rng, times = np.random.default_rng(0), 1.7e9 + np.arange(1_000.0)
    with pytest.raises(ValueError, match=EVERY_TIME):
        solve(lambda *_: np.column_stack([np.ones(1_000), rng.permutation(times)]), 1_000)


@pytest.mark.parametrize("places", [[70_001, 70_002], [70_001, 71_025], [139_000, 139_999]])
def test_two_rows_trade_places_between_passes(places):
    swapped, readings = ROWS.copy(), Counter()
    swapped[places] = ROWS[places[::-1]]

    def load(start, stop):
        readings[start, stop] += 1
        return (swapped if readings[start, stop] > 1 else ROWS)[start:stop]

    with pytest.raises(ValueError, match=EVERY_TIME):
        solve(load)


def test_a_checksum_of_a_share_of_the_rows():
    """Rows of zeros are in no working set, and the first sample reads them before they change."""
    readings = Counter()

    def load(start, stop):
        readings[start, stop] += 1
        if start != 2**16 or stop - start < 1_000:
            return np.zeros((stop - start, 4)) if start >= 2**16 else ROWS[start:stop]
        return np.full((stop - start, 4), 0.1 * (readings[start, stop] - 1))

    with pytest.raises(ValueError, match=r"rows 65536 to 131071 changed.*other rows"):
        solve(load, 3_000_000)


def test_a_row_of_the_design_changes_too_little_for_a_checksum():
    rows = ROWS.copy()
    rows[70_001] = 8

    def load(start, stop):
        block = rows[start:stop].copy()
        rows[70_001] *= 1 - 1e-4 * (start <= 70_001 < stop)
        return block

    with pytest.raises(ValueError, match="row 70001 has other values"):
        solve(load)


@pytest.mark.parametrize(("dtype", "noise"), [("f8", 1e-15), ("f8", 1e-8), ("f4", 3e-7)])
@pytest.mark.parametrize("criterion", "DAI")
def test_rounding_is_no_change(dtype, noise, criterion):
    units, rng = np.array([1e-9, 1, 1e9, 1]), np.random.default_rng(0)
    rows = np.column_stack([ROWS[:, :3], np.ones(len(ROWS))])

    def load(start, stop):
        errors = noise * rng.uniform(-1, 1, (stop - start, 4))
        return ((rows[start:stop] + errors) * units).astype(dtype)

    expected = fastma.solve(rows * units, criterion).value
    np.testing.assert_allclose(solve(load, criterion=criterion).value, expected, rtol=1e-5)


def test_rounding_in_a_null_space_is_no_change():
    rng = np.random.default_rng(0)

    def load(start, stop):
        return ROWS[start:stop, [0, 1, 0]] * (1 + 3e-16 * rng.uniform(-1, 1, (stop - start, 3)))

    assert solve(load, criterion=fastma.DOptimal(subset=[1])).success


def in_parts(part, kind):
    """A Dask array or frame of four parts, for which `part(rows, reading)` is called anew."""
    import dask.array as da
    import dask.dataframe as dd

    readings = [count() for _ in range(4)]

    def read(k):
        return part(ROWS[500 * k : 500 * (k + 1)], next(readings[k]))

    if kind == "array":
        numbers = da.arange(4, chunks=1)[:, None]
        return numbers.map_blocks(lambda k: read(k.item()), chunks=(500, 4), meta=ROWS[:0])
    return dd.from_map(lambda k: pd.DataFrame(read(k)), range(4), meta=pd.DataFrame(ROWS[:0]))


@pytest.mark.full
@pytest.mark.parametrize("kind", ["array", "frame"])
def test_dask_parts_that_change_order(kind):
    given = in_parts(lambda rows, reading: np.roll(rows, reading, axis=0), kind)
    with pytest.raises(ValueError, match=r"changed.*persist"):
        fastma.solve(given)
    kept = given.persist()
    assert_solved(fastma.solve(kept), np.asarray(kept.compute()), 0)


@pytest.mark.full
@pytest.mark.parametrize("kind", ["array", "frame"])
@pytest.mark.parametrize("lengths", [(500, 499), (0, 500)])
def test_dask_parts_that_change_length(kind, lengths):
    def part(rows, reading):
        return rows if rows[0, 0] == ROWS[0, 0] else rows[: lengths[reading > 0]]

    with pytest.raises(ValueError, match=r"changed.* rows, not .*persist"):
        fastma.solve(in_parts(part, kind))
