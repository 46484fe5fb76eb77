"""Booleans, labels and awkward names, and frames of other libraries than pandas."""

import datetime
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import fastma
from fastma import models

A, B, X = np.array([0.0, 1, 0, 1]), np.array([0.0, 0, 1, 1]), np.array([1.0, 2, 4, 9])
FLAGS = pd.DataFrame({"a": A == 1, "b": B == 1, "x": X})


def rows(candidates):
    return candidates._table.rows


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("a", A),
        ("a:b", A * B),
        ("I(a + b)", A + B),
        ("I(a - b)", A - B),
        ("I(-a)", -A),
        ("exp(b)", np.exp(B)),
        ("sin(a & b)", np.sin(A * B)),
        ("I(~a)", 1 - A),
        ("I(~a + ~b)", 2 - A - B),
        ("I((x > 1) + (x > 3))", [0, 1, 2, 2]),
        ("np.where(a, x, 0)", A * X),
        ("center(a + b)", A + B - 1),
        ("I(Q('a') + Q('b'))", A + B),
    ],
)
def test_booleans_in_a_formula(term, expected):
    for space in FLAGS, FLAGS.convert_dtypes():
        found = models.linear(f"0 + {term}", space)
        assert found.names == (term,)
        np.testing.assert_allclose(rows(found)[:, 0], expected, 1e-14)


def assigned(x, mask):
    values = x.x.copy()
    values.loc[mask] = 0
    return values


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (lambda x: x.a + x.b, A + B),
        (lambda x: x.a - x["b"], A - B),
        (lambda x: np.exp(x.b), np.exp(B)),
        (lambda x: np.exp(x[["a", "b"]]).sum(axis=1), np.exp(A) + np.exp(B)),
        (lambda x: np.exp(x[["a", "b"]].to_numpy())[:, 0], np.exp(A)),
        (lambda x: x.a.values + x.b.to_numpy(), A + B),
        (lambda x: np.asarray(x.a) + np.array(x.b), A + B),
        (lambda x: np.exp(x.b) * ~x.a, np.exp(B) * (1 - A)),
        (lambda x: (x.a & x.b) + (x.a | x.b), A + B),
        (lambda x: x.a ^ x.b, abs(A - B)),
        (lambda x: np.where(x.a, x.x, 0), A * X),
        (lambda x: np.select([x.a, x.b], [1, 2]) + (x.a + x.b), [0, 2, 3, 3]),
        (lambda x: x.x.where(x.a, 0), A * X),
        (lambda x: x[x.a].x.reindex(x.index, fill_value=0), A * X),
        (lambda x: x.a.map({True: 3, False: 5}), 5 - 2 * A),
        (lambda x: x.x * pd.Series(np.ones(len(x))), X),
        (lambda x: assigned(x, x.a), (1 - A) * X),
        (lambda x: assigned(x, x.a.values), (1 - A) * X),
        (lambda x: assigned(x, np.asarray(x.a)), (1 - A) * X),
    ],
)
def test_booleans_in_a_function(term, expected):
    found = models.nonlinear(lambda x, t: t[0] * term(x), FLAGS, [1])
    np.testing.assert_allclose(rows(found)[:, 0], expected, 1e-10)
    found = models.likelihood(
        lambda y, x, t: -np.logaddexp(0, (1 - 2 * y) * t[0] * term(x)), FLAGS, [0], outcomes=[0, 1]
    )
    np.testing.assert_allclose(abs(rows(found)[:, 0]), np.abs(expected) / 2, 1e-8)


def test_like_keeps_booleans_apart_from_numbers():
    made = models.linear("0 + C(a) + I(~b)", {"a": [1, 0], "b": [0, 1]}, like=FLAGS)
    assert rows(made).tolist() == [[0, 1, 1], [1, 0, 0]]
    made = models.linear("0 + C(a)", {"a": [True]}, like={"a": [0, 1]})
    assert rows(made).tolist() == [[0, 1]]


@pytest.mark.parametrize(
    "term", ["I(x^2)", "I(a^2)", "I(a ^ b)", "{x^2}", "C(x^2)", "log(1 + x^2)"]
)
def test_a_caret_is_no_power(term):
    with pytest.raises(ValueError, match=r"not a power; write .*\*\*"):
        models.linear(term, FLAGS.astype({"x": int}))


def test_a_caret_may_be_text():
    space = {"m^2": X, "k": ["^", "v", "v", "v"]}
    found = models.linear("0 + I(`m^2` * (k == '^'))", space)
    assert rows(found)[:, 0].tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize(
    "pair", [("Na+", "Na-"), ("a b", "a_b"), ("a b c", "a b"), ("\xb5", "\u03bc"), ("if", "e")]
)
@pytest.mark.parametrize("form", ["center(`{}`)", "scale(`{}`)", "center(`{0}` * `{0}`)"])
def test_each_factor_has_its_own_state(pair, form):
    terms, space = (
        [form.format(name) for name in pair],
        dict(zip(pair, [X, 50 - X**2], strict=True)),
    )
    alone = [models.linear("0 + " + form.format("u"), {"u": u}) for u in space.values()]
    expected, formula = np.hstack(list(map(rows, alone))), "0 + " + " + ".join(terms)
    found = models.linear(formula, space)
    assert found.names == tuple(terms)
    np.testing.assert_allclose(rows(found), expected)
    made = models.linear(formula, pd.DataFrame(space)[:2], like=space)
    np.testing.assert_allclose(rows(made), expected[:2])


def test_a_pickle_keeps_each_centre():
    space = models.grid({"Na+": np.linspace(0, 2, 3_000), "Na-": np.linspace(10, 12, 3_000)})
    found = pickle.loads(pickle.dumps(models.linear("center(`Na+`) + center(`Na-`)", space)))
    np.testing.assert_allclose(found._table.rows(np.array([0])), [[1, -1, -1]], atol=0.01)


SIZES = pd.Categorical(["high", "low", "mid"], ["low", "mid", "high"], ordered=True)


@pytest.mark.parametrize("like", [{"k": SIZES}, models.grid(k=SIZES)])
@pytest.mark.parametrize("dtype", [object, "category", SIZES.dtype])
def test_like_keeps_the_order(like, dtype):
    made = {"k": pd.Series(["high", "low"], dtype=dtype)}
    found = models.linear("0 + I(k > 'mid') + I(k.cat.codes)", made, like=like)
    assert rows(found).tolist() == [[1, 2], [0, 0]]
    with pytest.raises(ValueError, match="unknown level at k = hihg"):
        models.linear("I(k > 'mid')", {"k": ["low", "hihg"]}, like=like)


@pytest.mark.parametrize("term", ["k", "C(k)"])
@pytest.mark.parametrize("levels", [["u", "__other__", "_function_v"], ["__a", "__b", "c"]])
def test_a_level_may_have_any_name(term, levels):
    space = models.grid(k=levels)
    found = models.linear(term, space, like=space)
    assert found.names[1:] == tuple(f"{term}[T.{level}]" for level in levels[1:])
    assert rows(found).tolist() == [[1, 0, 0], [1, 1, 0], [1, 0, 1]]


@pytest.mark.parametrize("term", ["k", "C(k)", "C(k, levels=['u', 'v'])", "C(k, contr.sum)"])
def test_an_unknown_level_is_refused_whatever_other_threads_do(term, monkeypatch):
    def build(level):
        try:
            return len(models.linear(term, {"k": [level]}, like={"k": ["u", "v"]}))
        except ValueError as error:
            return str(error)

    before = list(warnings.filters)
    with monkeypatch.context() as patch, ThreadPoolExecutor(2) as pool:
        patch.setattr(warnings, "warn", lambda *_, **__: None)
        found = list(pool.map(build, ["v", "V"] * 3))
    assert found == [1, "formula: an unknown level at k = V"] * 3
    assert warnings.filters == before


def test_levels_may_go_beyond_those_of_like():
    made = models.linear(
        "C(k, levels=['u', 'v', 'w'])", {"k": ["w"]}, like=models.grid(k=["u", "v"])
    )
    assert rows(made).tolist() == [[1, 0, 1]]


def test_a_masked_level_is_missing():
    with pytest.raises(ValueError, match="none of them missing"):
        models.grid(x=np.ma.array([1, 2, 3], mask=[0, 1, 0]))


SERIES = {
    "polars": lambda values: import_module("polars").Series(values),
    "array": lambda values: import_module("pyarrow").array(values),
    "chunks": lambda values: import_module("pyarrow").chunked_array([values]),
    "pandas": lambda values: pd.Series(pd.arrays.ArrowExtensionArray(SERIES["array"](values))),
}
FRAMES = {
    "polars": lambda columns: import_module("polars").DataFrame(columns),
    "lazy": lambda columns: import_module("polars").LazyFrame(columns),
    "table": lambda columns: import_module("pyarrow").table(columns),
    "batch": lambda columns: import_module("pyarrow").record_batch(columns),
}


@pytest.mark.full
@pytest.mark.parametrize("series", SERIES.values(), ids=SERIES)
@pytest.mark.parametrize("make", [models.grid, dict])
def test_a_series_of_any_library(series, make):
    for values in [3, 1], [0.5, 0.25], [Decimal("0.1"), Decimal("2.5")], ["v", "u"], [True, False]:
        found, known = (models.linear("x", make(x=x)) for x in (series(values), values))
        assert (found.names, rows(found).tolist()) == (known.names, rows(known).tolist())
    for values in [1, None], ["u", None], [True, None], [Decimal(1), None]:
        with pytest.raises(ValueError, match="missing"):
            models.linear("x", make(x=series(values)))
    day = datetime.datetime(2024, 1, 1, tzinfo=datetime.UTC)
    for value in day, day.date(), day - day:
        with pytest.raises(TypeError, match="real numbers"):
            models.linear("x", make(x=series([value])))


@pytest.mark.full
def test_labels_of_any_library():
    import polars as pl
    import pyarrow as pa

    text = list(SIZES)
    for given, known in [
        (pl.Series(text, dtype=pl.Enum(list(SIZES.categories))), SIZES),
        (pl.Series(text[::-1], dtype=pl.Categorical), pd.Categorical(text[::-1])),
        (pa.array(SIZES), SIZES),
        (pa.array([5, 2]).dictionary_encode(), pd.Categorical([5, 2], [5, 2])),
    ]:
        for make in models.grid, dict:
            found, expected = (models.linear("k", make(k=k)) for k in (given, known))
            assert (found.names, rows(found).tolist()) == (expected.names, rows(expected).tolist())


@pytest.mark.full
@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_a_frame_of_any_library(frame):
    def everything(frame, series):
        def mean(x, t):
            return frame({"u": (t["p"] * x.x).values, "v": (t["q"] ** 2 * x.x).values})

        def jacobian(x, t):
            return frame({"q": x.x.values, "p": A})

        space = frame({"x": X, "k": list("vuvw")})
        theta, covariance = frame({"x": [1, 2], "Intercept": [0, -3]}), {"v": [4, 1], "u": [1, 2]}
        return [
            models.linear("center(x) + k", space),
            models.glm("x", space, "logit", theta, probabilities=series([1, 3])),
            models.glm("center(x)", frame({"x": [0, 1]}), "logit", series([1, 2]), like=space),
            models.nonlinear(
                mean, space, frame({"p": [1], "q": [2]}), covariance=frame(covariance)
            ),
            models.nonlinear(None, space, {"p": 1, "q": 2}, jacobian=jacobian),
            models.linear("x", models.grid(x=X).where(lambda s: series(list(s.x < 5)))),
        ]

    pairs = zip(
        everything(frame, SERIES["array"]), everything(pd.DataFrame, pd.Series), strict=True
    )
    for found, known in pairs:
        pd.testing.assert_frame_equal(
            fastma.solve(found).to_frame(), fastma.solve(known).to_frame()
        )
        assert fastma.solve(found).value == fastma.solve(known).value


@pytest.mark.full
def test_polars_needs_no_pyarrow():
    code = """
import sys; sys.modules["pyarrow"] = None
import datetime, polars as pl
from fastma import models
frame = pl.LazyFrame({"x": [1, 2], "k": ["u", "v"], "day": [datetime.date.today(), None]})
frame = frame.with_columns(e=pl.col("k").cast(pl.Enum(["v", "u"])))
frame = frame.with_columns(d=pl.col("x").cast(pl.Decimal(5, 1)))
print(*models.linear("x + k + e + d", frame).names)
"""
    printed = subprocess.check_output([sys.executable, "-P", "-c", code], text=True)
    assert printed.split() == ["Intercept", "x", "k[T.v]", "e[T.u]", "d"]
