"""A mapped array goes wherever an array does."""

from itertools import count

import numpy as np
import pytest
from problems import gaussian
from reference import matrices_of
from scipy.optimize import LinearConstraint

import fastma

ROWS, PRIOR, WEIGHTS = gaussian(40, 3), np.diag([1.0, 2, 3]), np.arange(1.0, 41)
Candidates = fastma.Candidates

CALLS = [
    lambda m: fastma.evaluate(m(ROWS), m(WEIGHTS), prior=m(PRIOR)).value,
    lambda m: fastma.evaluate(m(np.asfortranarray(ROWS, "f4")), m(WEIGHTS), "I").value,
    lambda m: fastma.exact_design(m(ROWS), 5, existing=m(ROWS[:2])).counts,
    lambda m: fastma.solve(Candidates.from_rows(m(ROWS)), w0=m(WEIGHTS)).weights,
    lambda m: fastma.solve(Candidates.from_rows(m(ROWS)), bounds=(0, m(WEIGHTS / 99))).weights,
    lambda m: fastma.solve(ROWS, constraints=LinearConstraint(m(WEIGHTS[None]), 0, 9)).weights,
    lambda m: fastma.solve(Candidates.from_factors(m(ROWS.reshape(20, 2, 3)))).weights,
    lambda m: fastma.solve(Candidates.from_factors([m(ROWS[:2]), m(ROWS[2:5])])).weights,
    lambda m: fastma.solve(m(matrices_of(ROWS).astype("f4"))).weights,
    lambda m: fastma.solve(fastma.Scenarios([m(ROWS), m(ROWS + 1)], m(WEIGHTS[:2]))).weights,
    lambda m: fastma.solve(fastma.Scenarios(m([ROWS, ROWS + 1])), prior=m([PRIOR] * 2)).weights,
    lambda m: fastma.solve(ROWS, fastma.IOptimal(m(PRIOR))).weights,
    lambda m: fastma.solve(ROWS, fastma.AOptimal(m(PRIOR[:, :2]))).weights,
    lambda m: fastma.enclosing_ellipsoid(m(ROWS)).contains(m(1.3 * ROWS)),
    lambda m: fastma.round_design(m(WEIGHTS), 99),
]


@pytest.mark.parametrize("call", CALLS)
def test_a_read_only_map_gives_the_arrays_answer(tmp_path, call):
    numbers = count()

    def mapped(array):
        np.save(path := tmp_path / f"{next(numbers)}.npy", array)
        return np.load(path, mmap_mode="r")

    assert np.array_equal(call(mapped), call(np.asarray))
