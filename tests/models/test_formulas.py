"""Formulas and column types that the libraries underneath would get wrong in silence."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import fastma
from fastma import models

X = np.array([1.0, 2, 3, 5])
SPACE = {"x": X, "k": ["u", "v", "u", "w"], "y": [np.nan] * 4}


def rows_of(candidates):
    """Up to each row's sign, through the public interface."""
    n, d = len(candidates), len(candidates.names or [0])
    ones = [fastma.solve(candidates, prior=np.eye(d), bounds=(w, w)) for w in np.eye(n)]
    return np.sqrt(np.abs([np.diag(result.moment_matrix) - 1 for result in ones]))


@pytest.mark.parametrize(
    "dtype", ["int8", "uint16", "float16", "float32", "Int64", "Float32", object, Decimal]
)
def test_numbers_of_any_type_are_doubles(dtype):
    whole = [3, 50, 100, 127]
    x = pd.Series(map(Decimal, whole)) if dtype is Decimal else pd.Series(whole, dtype=dtype)
    for space in ({"x": x}, models.grid(x=x)):
        linear = models.linear("0 + I(x**11)", space)
        curve = models.nonlinear(lambda s, t: t[0] * s.x**11, space, [1])
        for candidates in (linear, curve):
            np.testing.assert_allclose(rows_of(candidates)[:, 0], np.power(whole, 11.0), 1e-9)


@pytest.mark.parametrize("dtype", ["string", "category", object])
def test_text_of_any_type_is_categorical(dtype):
    frame = pd.DataFrame({"k": pd.Series(["u", "v"], dtype=dtype), "wait": pd.Timedelta(1)})
    assert models.linear("k", frame).names == ("Intercept", "k[T.v]")


@pytest.mark.parametrize(
    ("formula", "space", "names"),
    [
        ("y ~ .", SPACE, ("x", "k[T.v]", "k[T.w]")),
        ("log(y) ~ . - k", SPACE, ("x",)),
        (".", {0: X, 2: X**2}, ("0", "2")),
        ("C(x)", models.grid(x=[1, 2]), ("C(x)[T.2]",)),
        ("x", models.grid(x=pd.Series([2, 1], dtype="category")), ("x[T.1]",)),
        ("(x + sqrt(x))**2", SPACE, ("x", "sqrt(x)", "x:sqrt(x)")),
    ],
)
def test_columns(formula, space, names):
    assert models.linear(formula, space).names == ("Intercept", *names)


def test_exp10_is_a_power_of_ten():
    np.testing.assert_allclose(rows_of(models.linear("0 + exp10(x)", SPACE))[:, 0], 10**X)


@pytest.mark.parametrize("levels", [pd.Categorical([10, 20, 30]), [False, True]])
def test_like_makes_plain_values_categorical(levels):
    made = models.linear("0 + k", {"k": [levels[1]]}, like=models.grid(k=levels))
    np.testing.assert_allclose(rows_of(made), np.eye(len(levels))[[1]], atol=1e-7)


def test_like_keeps_the_centre():
    made = models.linear("0 + center(x)", {"x": [1, 9]}, like=SPACE)
    np.testing.assert_allclose(rows_of(made)[:, 0], [1.75, 6.25])


@pytest.mark.parametrize(
    ("formula", "space", "like", "words"),
    [
        ("log(x)**2", SPACE, None, r"write I\(log\(x\)\*\*2\)"),
        ("(x)^2 + k", SPACE, None, r"means only \(x\)"),
        (".", {0: X, 1: X**2}, None, "name 1 for the intercept"),
        ("x + x*x", SPACE, None, r"write I\(x\*\*2\)"),
        ("k:x:x", SPACE, None, "x:x means only x"),
        ("x | k", SPACE, None, "several parts"),
        ("y ~ x ~ k", SPACE, None, "several parts"),
        ("x + scale", SPACE, None, "the factors are"),
        ("x + I(2)", SPACE, None, "the factors are"),
        ("I(x * 1j)", SPACE, None, "not a real number"),
        ("I(y > 0)", SPACE, None, "'y' has a missing value at x = 1"),
        ("b", {"b": pd.array([True, None])}, None, "'b' has a missing value"),
        ("t", {"t": pd.to_datetime(["2020", "2021"])}, None, "'t' must hold real numbers"),
        ("C(k, levels=['u', 'v'])", SPACE, None, "outside its levels"),
        (".", {"k": np.arange(6_000).astype(str)}, None, "limit is 5,000"),
        ("I(x - x.mean())", {"x": [1, 2]}, SPACE, "depends on the other settings"),
        ("I(x / np.max(x))", models.grid(x=range(6_000_000)), None, "depends on the other"),
        ("x", {"x": ["1"]}, SPACE, "'x' must hold real numbers"),
        ("x", {"z": [1]}, SPACE, r"'x' is not among \['z'\]"),
        ("I(k)", {"k": ["u", "z", "v"]}, SPACE, "unknown level at k = z"),
        ("Q('k')", {"k": ["z"]}, SPACE, "unknown level at k = z"),
        ("C(`a (b)`)", {"a (b)": [1, 3]}, {"a (b)": [1, 2]}, r"unknown level at a \(b\) = 3"),
    ],
)
def test_refusals(formula, space, like, words):
    with pytest.raises((ValueError, TypeError), match=words):
        models.linear(formula, space, like=like)


@pytest.mark.stress
def test_a_large_grid_is_coded_on_its_extremes_and_what_its_filter_allows():
    x = np.r_[np.linspace(0, 1, 2_000_000), -1]
    space = models.grid(k=["u", "v", "w"], x=x).where(lambda s: s.k != "v")
    candidates = models.linear("bs(x, degree=1) + k", space)
    assert candidates.names[-1] == "k[T.w]"
    assert set(fastma.solve(candidates).to_frame().x) == {-1, 1}


def test_a_filter_may_answer_in_another_order():
    space = models.grid(x=X).where(lambda s: s.sort_values("x", ascending=False).x > 2)
    assert list(space.to_frame().x) == [3, 5]


def test_theta_with_default_labels_goes_by_position():
    expected = fastma.solve(models.glm("x", SPACE, "logit", [1, -1])).value
    for theta in (pd.Series([1, -1]), pd.DataFrame([[1, -1]])):
        assert fastma.solve(models.glm("x", SPACE, "logit", theta)).value == pytest.approx(expected)


def test_a_square_frame_goes_by_the_labels_of_either_axis():
    candidates, matrix = models.linear("x", SPACE), np.array([[1, 0.5], [0.5, 9]])
    swapped = pd.DataFrame(matrix[::-1, ::-1], columns=["x", "Intercept"])
    crossed = pd.DataFrame(matrix[::-1], ["x", "Intercept"], ["Intercept", "x"])

    def value(given):
        return fastma.solve(candidates, fastma.IOptimal(given), prior=given).value

    np.testing.assert_allclose([value(swapped), value(crossed)], value(matrix), rtol=1e-6)


def test_a_factor_may_have_the_name_of_a_function():
    space = models.grid(A=[1, 2, 3], C=[0, 1], I=[1, 3])
    found = models.linear("C(A) + C + I(2 * I)", space)
    assert found.names == ("Intercept", "C(A)[T.2]", "C(A)[T.3]", "C", "I(2 * I)")
    np.testing.assert_allclose(rows_of(found)[:, -1], 2 * space.to_frame().I)


@pytest.mark.parametrize(("entry", "columns"), [("k", [1, 2]), ("I(x**2)", [3])])
def test_a_subset_may_name_a_term_as_it_was_written(entry, columns):
    found = models.linear("k + I(x**2)", SPACE)
    named, numbered = (fastma.solve(found, fastma.AOptimal(subset=s)) for s in ([entry], columns))
    assert named.value == numbered.value


@pytest.mark.parametrize(
    ("formula", "made"), [("poly(x, 2)", {"x": [1, 2, 3]}), ("k", {"k": ["t", "v", "w"]})]
)
def test_existing_runs_with_another_coding_are_refused(formula, made):
    with pytest.raises(ValueError, match="like="):
        fastma.exact_design(models.linear(formula, SPACE), 3, existing=models.linear(formula, made))


def test_theta_warns_where_it_may_not_mean_what_it_seems():
    with pytest.warns(UserWarning, match="interactions last"):
        models.glm("a:b + a", models.grid(a=X, b=X), "logit", [0, 1, 2])
    with pytest.warns(UserWarning, match=r"center\(a\) is scaled by a sample"):
        models.glm("center(a)", models.grid(a=range(3_000), b=range(3_000)), "logit", [0, 1])
