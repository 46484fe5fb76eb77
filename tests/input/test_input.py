"""Bad input is refused with its cause, and ordinary input never is."""

import numpy as np
import pandas as pd
import pytest
from problems import gaussian
from reference import assert_solved, matrices_of

import fastma

ROWS = gaussian(20, 3)
both_methods = pytest.mark.parametrize("method", ["auto", "multiplicative"])


def spoiled(array, index, entry):
    array = array.astype(type(entry))
    array[index] = entry
    return array


@both_methods
@pytest.mark.parametrize(
    ("candidates", "error", "words"),
    [
        (spoiled(ROWS, (7, 2), np.nan), ValueError, "candidates.*NaN at row 7, column 2"),
        (spoiled(ROWS, (3, 0), -np.inf), ValueError, "infinite entry at row 3, column 0"),
        (spoiled(gaussian(90_000, 4), (71_003, 1), np.nan), ValueError, "row 71003, column 1"),
        (spoiled(ROWS, (4, 1), 1j), TypeError, "complex.*row 4, column 1"),
        (np.ma.masked_equal(spoiled(ROWS, (5, 1), 9.0), 9), ValueError, "masked.*row 5, column 1"),
        (list(np.ma.masked_equal([[1, 2], [3, 9]], 9)), ValueError, "masked.*row 1, column 1"),
        (([1, 2], [np.ma.masked, 4]), ValueError, "masked.*row 1, column 0"),
        ([list(np.ma.masked_equal(np.eye(2), 0))], ValueError, "masked.*0, row 0, column 1"),
        (np.array([[1.0, np.ma.masked]], object), TypeError, "masked.*row 0, column 1"),
        ([[1.0, np.timedelta64(1, "ns")]], TypeError, "timedelta.*row 0, column 1"),
        (pd.DataFrame({"a": [1, 2], "dose": [1, np.nan]}), ValueError, "row 1, column 'dose'"),
        (pd.DataFrame({"a": [1, 2], "b": [1, "x"]}), TypeError, "'x' at row 1, column 'b'"),
        ([[1, 2], [3]], ValueError, "row 1 has shape"),
        ([1, 2, 3], ValueError, r"shape.*not \(3,\)"),
        (np.empty((0, 3)), ValueError, "empty"),
        (None, TypeError, "not NoneType"),
        (np.ones((4, 2, 3)), ValueError, "from_factors"),
        (spoiled(matrices_of(ROWS), (6, 0, 1), 9.0), ValueError, "matrix 6 is not symmetric"),
        (spoiled(matrices_of(ROWS), (2, 1, 1), -1.0), ValueError, "matrix 2 is not positive"),
        (spoiled(matrices_of(ROWS), (2, 1, 1), np.nan), ValueError, "NaN at candidate 2, row 1"),
        (np.zeros((5, 2)), fastma.NotEstimableError, "all zero"),
        (ROWS[:2], fastma.NotEstimableError, "only 2 rows"),
        (ROWS[:, [0, 1, 2, 1]], fastma.NotEstimableError, "columns 1, 3 depend on each other"),
    ],
)
def test_bad_candidates(method, candidates, error, words):
    with pytest.raises(error, match=words):
        fastma.solve(candidates, method=method)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"criterion": "Q"}, "criterion must be one of"),
        ({"criterion": fastma.DOptimal}, "criterion must be one of"),
        ({"criterion": fastma.COptimal([1, 2])}, "c must have 3 entries"),
        ({"criterion": fastma.DOptimal(np.eye(4))}, "K must have 3 rows"),
        ({"criterion": fastma.IOptimal(np.eye(2))}, "moments must have shape"),
        ({"criterion": fastma.AOptimal(subset=[3])}, "only 3 columns"),
        ({"criterion": fastma.AOptimal(subset=[1, 1])}, "repeats column 1"),
        ({"criterion": fastma.AOptimal(subset=["a"])}, "no names"),
        ({"criterion": fastma.Custom(np.trace, lambda C: -C)}, "positive semidefinite"),
        ({"criterion": fastma.Custom(np.trace, np.triu)}, "symmetric"),
        ({"criterion": fastma.Custom(np.trace, np.diag)}, "must have shape"),
        ({"criterion": fastma.Custom(lambda C: np.nan, np.linalg.inv)}, "no finite value"),
        ({"criterion": "E", "method": "multiplicative"}, "needs a gradient"),
        ({"method": "newton"}, "method must be"),
        ({"tol": -1}, "tol must be in"),
        ({"tol": np.nan}, "tol must be in"),
        ({"tol": "small"}, "tol must be a real number"),
        ({"max_iter": 2.5}, "max_iter must be an integer"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"n_threads": 0}, "n_threads must be at least 1"),
        ({"power": 0.5}, "power applies only"),
        ({"average": True}, "average applies only"),
        ({"power": 1.5, "method": "multiplicative"}, r"power must be in \(0, 1\]"),
        ({"callback": 3}, "callback must be callable"),
        ({"history": "yes"}, "history must be True or False"),
        ({"w0": np.ones(19)}, r"w0 must have shape \(20,\)"),
        ({"w0": spoiled(np.ones(20), 4, -1.0)}, "w0 has a negative weight at entry 4"),
        ({"w0": np.zeros(20)}, "w0 is all zero"),
        ({"w0": np.eye(20)[0], "method": "multiplicative"}, "w0 gives a singular design"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fastma.solve(ROWS, **options)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: fastma.PMean(0), "p must be positive"),
        (lambda: fastma.COptimal([0, 0]), "c is zero"),
        (lambda: fastma.DOptimal(np.ones((3, 2))), "full column rank, but column 1"),
        (lambda: fastma.DOptimal(np.eye(2), subset=[0]), "not both"),
        (lambda: fastma.IOptimal([[1, 2], [2, 1]]), "moments is not positive semidefinite"),
        (lambda: fastma.Custom(1, np.linalg.inv), "value must be callable"),
        (lambda: fastma.Candidates.from_factors([np.eye(2), np.eye(3)]), r"factors\[1\] must have"),
        (lambda: fastma.Candidates.from_rows([[1, np.nan]]), "NaN at row 0, column 1"),
    ],
)
def test_bad_objects(make, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make()


def test_dependent_columns_are_named():
    frame = pd.DataFrame(ROWS, columns=["a", "b", "c"]).assign(total=lambda f: f.a + 1e6 * f.c)
    with pytest.raises(fastma.NotEstimableError, match=r"'a', 'c', 'total' depend.*column 'b'"):
        fastma.solve(frame, fastma.AOptimal(subset=["a"]))
    assert fastma.solve(frame, fastma.AOptimal(subset=["b"])).success


@both_methods
@pytest.mark.parametrize(
    "rows",
    [
        np.vstack([ROWS, ROWS, np.zeros((5, 3))]),
        ROWS[:3],
        ROWS[:, :1],
        ROWS * [1e-8, 1, 1e9],
        (10 * ROWS).astype(int).tolist(),
        ROWS > 0,
        ROWS.astype(np.float32),
        ROWS.astype(">f8"),
        np.frombuffer(b"x" + ROWS.tobytes(), offset=1).reshape(20, 3),
        pd.DataFrame(ROWS),
        pd.DataFrame(ROWS).astype({0: bool, 1: "Float64", 2: "category"}),
        list(np.ma.masked_invalid(ROWS)),
    ],
)
def test_ordinary_rows(method, rows):
    assert_solved(fastma.solve(rows, method=method), np.array(rows, dtype=float), 0)


@both_methods
@pytest.mark.parametrize("noise", [1e-15, 1e-11])
def test_rounding_in_matrices_is_forgiven(method, noise):
    matrices = matrices_of(ROWS) * (1 + noise * gaussian(20, 9).reshape(20, 3, 3))
    np.testing.assert_allclose(
        fastma.solve(matrices, method=method).value, fastma.solve(ROWS).value, atol=1e-5
    )


@both_methods
@pytest.mark.parametrize("candidates", [ROWS, matrices_of(ROWS)])
def test_the_callers_arrays_are_left_alone(method, candidates):
    given = [candidates, np.arange(1.0, 21), np.eye(3, 2)]
    copies = [array.copy() for array in given]
    for array in copies:
        array.flags.writeable = False
    fastma.solve(copies[0], fastma.AOptimal(copies[2]), w0=copies[1], method=method, tol=1e-3)
    assert all(map(np.array_equal, given, copies))


SINGLE = matrices_of(ROWS).astype(np.float32)


@pytest.mark.parametrize(
    "form",
    [
        lambda matrix: matrix,
        list,
        lambda matrix: [list(row) for row in matrix],
        pd.DataFrame,
        lambda matrix: pd.DataFrame(matrix).astype({0: float}),
    ],
)
def test_float32_is_forgiven_its_rounding_in_any_form(form):
    def assert_alike(found, expected):
        np.testing.assert_allclose(found.value, expected.value, rtol=1e-5)

    matrices, one = [form(matrix) for matrix in SINGLE], SINGLE[0]
    with pytest.raises(ValueError, match="not positive semidefinite"):
        fastma.solve(ROWS, prior=one.astype(float))
    assert_alike(fastma.solve(matrices), fastma.solve(ROWS))
    assert_alike(fastma.solve((np.zeros((3, 3)), *matrices)), fastma.solve(ROWS))
    expected = fastma.solve(ROWS, prior=np.outer(ROWS[0], ROWS[0]))
    assert_alike(fastma.solve(ROWS, prior=form(one)), expected)
    assert_alike(fastma.solve(fastma.Scenarios([ROWS] * 2), prior=[form(one)] * 2), expected)
    assert_alike(
        fastma.solve(ROWS, fastma.IOptimal(form(one))), fastma.solve(ROWS, fastma.IOptimal(one))
    )


def test_float32_does_not_excuse_its_neighbours_in_a_list():
    indefinite = np.ones((3, 3)) - 1e-6 * np.eye(3)
    with pytest.raises(ValueError, match="matrix 20 is not positive"):
        fastma.solve([*SINGLE, indefinite])
    with pytest.raises(ValueError, match=r"prior\[1\] is not positive"):
        fastma.solve(fastma.Scenarios([ROWS] * 2), prior=[SINGLE[0], indefinite])
