"""`assess`, against textbook formulas and simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from problems import cube, factorial, usual
from scipy import stats

import fastma
from fastma import models

RUNS = pd.DataFrame(
    {"t": [100, 100, 200, 200, 150, 200, 100, 175.0], "p": [1, 2, 1, 2, 1.5, 2, 1, 1]}
)
MODEL = models.linear("t * p", models.region(t=(100, 200), p=(1, 2)))


def power(noncentrality, df, error_df):
    return stats.ncf.sf(stats.f.isf(0.05, df, error_df), df, error_df, noncentrality)


def test_terms_are_coded():
    found, a, b = fastma.assess(MODEL, RUNS, effect=3), (RUNS.t - 150) / 50, (RUNS.p - 1.5) * 2
    X = np.c_[np.ones(8), a, b, a * b]
    variances = np.diag(np.linalg.inv(X.T @ X))
    assert found.terms.index.tolist() == ["Intercept", "t", "p", "t:p"]
    assert_allclose(found.terms.standard_error, np.sqrt(variances))
    assert_allclose(found.terms.power, power(1.5**2 / variances, 1, 4))
    assert_allclose(found.correlations, correlations := np.corrcoef(X[:, 1:].T))
    assert_allclose(found.terms.vif[1:], np.diag(np.linalg.inv(correlations)))
    assert_allclose(found.aliases("t*p + I(t**2)"), np.linalg.pinv(X) @ np.c_[a**2], atol=1e-10)
    for name, efficiency in found.efficiencies.items():
        assert efficiency == pytest.approx(fastma.evaluate(MODEL, RUNS, name).efficiency, abs=1e-5)


def test_a_half_fraction_is_aliased():
    half = factorial(3).where("x0 * x1 * x2 == 1").to_frame()
    aliases = fastma.assess(usual(factorial(3)), half).aliases("(x0 + x1 + x2)**2")
    assert aliases.loc["x2"].to_dict() == {"x0:x1": 1, "x0:x2": 0, "x1:x2": 0}


def test_labels_are_tested_together():
    space = models.grid(k=list("abcd"), m=["u", "v"])
    terms = fastma.assess(usual(space, "interactions"), space.to_frame().assign(runs=3)).terms
    assert terms.df.to_dict() == {"Intercept": 1, "k": 3, "m": 1, "k:m": 3}
    assert_allclose(terms.vif[1:], 1)
    assert_allclose(terms.power[["k", "m"]], [power(2 * 6, 3, 16), power(24, 1, 16)])


def test_the_power_of_a_split_plot_by_simulation():
    sheet = pd.DataFrame(
        {"block": np.arange(24) // 4, "x0": np.repeat([-1, 1] * 3, 4), "x1": [-1, 1] * 12}
    )
    terms = fastma.assess(
        usual(factorial(2)), sheet.sample(frac=1, random_state=0), variance_ratio=2
    ).terms
    assert terms.error_df.tolist() == [4, 4, 17]
    rng, count = np.random.default_rng(0), 40_000
    noise = rng.normal(size=(count, 6, 4)) + rng.normal(0, 2**0.5, (count, 6, 1))
    means = (sheet.x0.to_numpy().reshape(6, 4) + noise).mean(axis=2)
    found = stats.ttest_ind(means[:, ::2], means[:, 1::2], axis=1).pvalue < 0.05
    assert terms.power["x0"] == pytest.approx(found.mean(), abs=0.01)
    assert terms.power["x1"] == pytest.approx(power(24, 1, 17))


@pytest.mark.parametrize(
    "options", [{}, {"blocks": [4] * 3}, {"blocks": [3] * 4, "hard_to_change": ["x0"]}]
)
def test_a_design_and_its_sheet_agree(options):
    model = usual(factorial(2, (-1, 0, 1)), "quadratic")
    design = fastma.exact_design(model, 12, **options)
    own = fastma.assess(model, design)
    other = fastma.assess(
        model, design.run_sheet(3), variance_ratio=1 if len(options) > 1 else None
    )
    pd.testing.assert_frame_equal(own.terms, other.terms)
    assert own.efficiencies["D"] == pytest.approx(design.efficiency_bound)
    assert "standard_error" in str(own)


def test_a_design_that_cannot_estimate_says_so():
    found = fastma.assess(usual(cube(2)), {"x0": [-1, 1, 1], "x1": [-1, 1, 1]})
    assert np.isinf(found.terms.standard_error).tolist() == [False, True, True]
    assert found.efficiencies == dict.fromkeys("DAIG", 0)
    assert "cannot be told from others" in str(found)


@pytest.mark.parametrize(
    ("design", "options", "message"),
    [
        (RUNS, {"variance_ratio": 1}, "needs blocks"),
        (RUNS, {"alpha": 5}, "between 0 and 1"),
        (RUNS.assign(weight=1 / 8), {}, "must list runs"),
        (RUNS[["t"]], {}, "'p'"),
        ([1, 2], {}, "a table of runs"),
    ],
)
def test_bad_input(design, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fastma.assess(MODEL, design, **options)
