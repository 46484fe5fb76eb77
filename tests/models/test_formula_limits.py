"""Formulas that are too large are refused before they are built, and the others are unchanged."""

import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from formulaic import Formula, model_matrix

from fastma import models
from fastma.models import _limits
from fastma.models._formulas.expansion import expanded


def chain(count, sign=" + ", form="x{}"):
    return sign.join(form.format(j) for j in range(1, count + 1))


def numbers(count, rows=5):
    values = np.random.default_rng(0).random((rows, count))
    return pd.DataFrame(values, columns=chain(count, " ").split())


def labels(count, levels):
    return {name: np.arange(levels).astype(str) for name in chain(count, " ").split()}


TOO_LARGE = [
    (f"({chain(30)})**4", "31,931 terms"),
    (f"({chain(30)})^4", "31,931 terms"),
    (f"(({chain(30)})**2)**2", "31,931 terms"),
    (f"({chain(30)})**999999999999", "1,073,741,824 terms"),
    (chain(20, "*"), "1,048,576 terms"),
    (":".join([f"({chain(30)})"] * 4), "31,931 terms"),
    (f"x30 / ({chain(20, '*')})", "1,048,577 terms"),
    (".**4", "31,931 terms"),
    ("poly(x1, 100000)", "100,000 columns"),
    ("poly(x1, degree=10**9, raw=True)", "1,000,000,000 columns"),
    ("poly(x1, 20000 * len(x1))", "100,000 columns"),
    ("poly(x1, **{'degree': 100000})", "100,000 columns"),
    ("center(poly(x1, 100000))", "100,000 columns"),
    ("poly(x1, 100):poly(x2, 100)", "10,001 columns"),
    (chain(30, form="poly(x{}, 4000)"), "120,001 columns"),
    ("bs(x1, df=100000)", "100,000 columns"),
    ("bs(x1, knots=np.linspace(0, 1, 100000))", "100,003 columns"),
    ("bs(x1, degree=4000)", "degree 4,000"),
    ("cr(x1, 100000)", "100,000 columns"),
    ("cc(x1, df=100000)", "100,000 columns"),
    ("hashed(x1, levels=100000)", "100,000 columns"),
    ("C(x1, levels=range(10**9))", "1,000,000,000 columns"),
    (chain(10, ":", "C(x{})"), "9,765,625 columns"),
    (chain(20, ":", "C(x{} > 2)"), "crosses 20 categorical"),
    (chain(6_000), "6,001 terms"),
    (chain(6_000, "+(") + ")" * 5_999, "1,500,000 products"),
    (chain(200_000), "1,888,892 characters"),
]


@pytest.mark.parametrize(
    ("formula", "size"),
    [pytest.param(*x, marks=[pytest.mark.stress] * ("products" in x[1])) for x in TOO_LARGE],
    ids=lambda text: text[:30],
)
def test_a_large_formula_is_refused_with_its_size(formula, size):
    with pytest.raises(ValueError, match=f"({size}).*limit.*; "):
        models.linear(formula, numbers(30))


@pytest.mark.parametrize(
    ("formula", "count", "levels", "size"),
    [
        (chain(3, "*"), 3, 100, "1,000,000"),
        (chain(4, "/"), 4, 10, "10,000"),
        (chain(20, ":"), 20, 2, "1,048,576"),
        (chain(20, "/"), 20, 2, "1,048,576"),
        ("I(x1):Q('x2')", 2, 100, "10,000"),
        ("x1:poly(x2.astype(float), 60)", 2, 100, "6,000"),
    ],
)
def test_levels_are_counted(formula, count, levels, size):
    with pytest.raises(ValueError, match=f"at least {size} columns"):
        models.glm(formula, labels(count, levels), "logit", [0])


@pytest.mark.parametrize(("formula", "size"), [(".", "200,000 terms"), ("x1", "200,000 columns")])
def test_a_wide_frame_is_refused(formula, size):
    with pytest.raises(ValueError, match=size):
        models.linear(formula, numbers(200_000))


@pytest.mark.full
@pytest.mark.parametrize(
    "formula",
    [f"({chain(12, '*')})**2", chain(5_000, "/")],
    ids=["power", "nesting"],
)
def test_much_work_for_few_terms_is_refused(formula):
    with pytest.raises(ValueError, match="products of terms"):
        models.linear(formula, numbers(12))


@pytest.mark.stress
@pytest.mark.parametrize(
    ("formula", "space", "columns"),
    [
        (f"({chain(30)})**3", numbers(30), 4_526),
        (chain(12, "*"), numbers(12), 4_096),
        (f"({chain(12)})**12", numbers(12), 4_096),
        (f"({chain(100)})**2 - x1:({chain(100)})", numbers(100), 4_951),
        (". - x1 - x2", numbers(5_001), 5_000),
        (chain(4_999), numbers(4_999), 5_000),
        ("x1 + x2", numbers(50_000), 3),
        ("bs(x1, df=4999)", numbers(1), 5_000),
        (chain(12, ":"), labels(12, 2), 4_096),
        ("x1 * x2", labels(2, 70), 4_900),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_large_formula_within_the_limits_is_built(formula, space, columns):
    assert len(models.linear(formula, space).names) == columns


def random_formula(rng, names, depth):
    if depth == 0:
        return rng.choice(names)
    left, right = (random_formula(rng, names, rng.randrange(depth)) for _ in range(2))
    if rng.random() < 0.2:
        return f"({left} + {right} + {rng.choice(names)})**{rng.randint(1, 3)}"
    return f"({left} {rng.choice(['+', '+', '-', '*', '*', ':', ':', '/', '%in%'])} {right})"


@pytest.mark.parametrize("seed", range(5))
def test_the_terms_are_formulaics(seed):
    rng, names, compared = random.Random(seed), list("abcde"), 0
    context = {"__formulaic_variables_available__": names[:2]}
    for _ in range(60):
        text = rng.choice(["", "0 + ", "-1 + "]) + random_formula(rng, [*names, ".", "I(a)"], 3)
        try:
            theirs = Formula(text, _ordering="none", _context=context)
        except TypeError:  # something is nested in nothing
            continue
        assert list(map(str, expanded(text, names[:2]))) == list(map(str, theirs))
        compared += 1
    assert compared > 50


@pytest.mark.parametrize("seed", range(20))
def test_the_columns_are_formulaics_and_are_counted_exactly(seed, monkeypatch):
    rng = random.Random(seed)
    space = models.grid(a=[*"uv"], b=[*"pqr"], c=[*"st"], d=[*"yz"], x=[1.0, 2, 4, 5]).to_frame()
    names = ["a", "b", "C(c)", "d", "x", "poly(x, 2)", "bs(x, df=4, include_intercept=True)"]
    terms = {":".join(sorted(rng.sample(names, rng.randint(1, 4)))) for _ in range(3)}
    text = rng.choice(["", "0 + "]) + " + ".join(sorted(terms))
    theirs = model_matrix(text, space)
    monkeypatch.setattr(_limits, "MOST_COLUMNS", theirs.shape[1])
    assert models.linear(text, space).names == tuple(theirs.columns)
    monkeypatch.setattr(_limits, "MOST_COLUMNS", theirs.shape[1] - 1)
    with pytest.raises(ValueError, match="limit"):
        models.linear(text, space)


@pytest.mark.stress
@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_refusals_need_little_memory():
    code = """
import resource, numpy as np, pytest
from test_formula_limits import TOO_LARGE, models, numbers
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 400_000_000,) * 2)
for formula, _ in TOO_LARGE:
    with pytest.raises(ValueError, match="limit"):
        models.linear(formula, numbers(30))
with pytest.raises(MemoryError, match="4,001 columns on 100,000 settings, which need 6.4 GB"):
    models.linear("poly(x, 4000)", {"x": np.arange(100_000)})
"""
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parent, check=True)
