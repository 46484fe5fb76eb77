"""The efficiency of a given design, and designs given as tables."""

import pickle

import numpy as np
import pandas as pd
import pytest
from problems import custom_mean, gaussian, mean_criterion
from reference import power_mean, variances

import fastma
from fastma import models

SPACE = models.grid(x=np.linspace(-1, 1, 21), kind=["old", "new"])
FORMULA = "x + I(x**2) + kind"
RUNS = pd.DataFrame({"kind": ["old", "new", "new", "old", "old"], "x": [-1, -0.95, 0.3, 0.333, 1]})


def decay(x, theta):
    return theta[0] * np.exp(-theta[1] * x.x)


@pytest.mark.parametrize("p", [0, 1, 60, np.inf])
@pytest.mark.parametrize("K", [None, np.eye(4, 2)])
@pytest.mark.parametrize("scale", [1, 1e-170])
def test_the_efficiency_is_the_ratio_of_means(p, K, scale):
    rows, w = gaussian(60, 4), np.full(60, 1 / 60)
    best = fastma.solve(rows, mean_criterion(p, K), tol=1e-9).weights
    ratio = power_mean(variances(rows, best, K), p) / power_mean(variances(rows, w, K), p)
    found = fastma.evaluate(scale * rows, w, mean_criterion(p, K))
    assert found.efficiency == pytest.approx(ratio, abs=1e-6)
    assert 0 < found.efficiency_bound <= found.efficiency


@pytest.mark.parametrize(
    ("criterion", "like"),
    [
        (custom_mean(0), "D"),
        (custom_mean(2), fastma.PMean(2)),
        (fastma.Custom.from_psi(np.trace, lambda V: np.eye(3)), "A"),
    ],
)
def test_a_custom_criterion_has_the_efficiency_of_its_built_in_twin(criterion, like):
    own, expected = (fastma.evaluate(gaussian(50, 3), np.ones(50), c) for c in (criterion, like))
    assert own.efficiency == pytest.approx(expected.efficiency, abs=1e-6)


def test_g_and_i_with_a_prior_and_scenarios():
    rows, w = gaussian(50, 3), np.ones(50)
    found = fastma.evaluate(rows, w, "G")
    assert found.efficiency == pytest.approx(-3 / found.value, abs=1e-6)
    sets, prior = fastma.Scenarios([rows, rows**3]), np.eye(3)
    found, best = fastma.evaluate(sets, w, "I", prior=prior), fastma.solve(sets, "I", prior=prior)
    assert found.efficiency == pytest.approx(best.value / found.value, abs=2e-6)


def test_the_efficiency_is_stored_and_the_candidates_are_not():
    found = fastma.evaluate(gaussian(20, 3), np.ones(20), custom_mean(0))
    assert pickle.loads(pickle.dumps(found)).efficiency == found.efficiency
    assert f"efficiency  {found.efficiency:.6f}" in str(found)


def test_candidates_that_changed_give_no_efficiency():
    rows = gaussian(20, 3)
    found = fastma.evaluate(rows, np.ones(20))
    rows[3] *= 9
    with pytest.raises(ValueError, match="have changed"):
        _ = found.efficiency


@pytest.mark.parametrize("show", [str, repr])
def test_minus_infinity_says_why(show):
    candidates = models.linear(FORMULA, SPACE)
    found = fastma.evaluate(candidates, {"x": [-1, 0, 1], "kind": ["old"] * 3})
    assert (found.value, found.efficiency) == (-np.inf, 0)
    assert "rank 3 for 4 parameters, and column 'kind[T.new]' is zero" in show(found)
    found = fastma.evaluate(candidates, {"x": [-1, 1, -1, 1], "kind": ["old"] * 2 + ["new"] * 2})
    assert "columns 'Intercept', 'I(x ** 2)' cannot be told apart" in show(found)
    assert "overflow" in show(fastma.evaluate(1e-9 * np.eye(2), [1, 1], fastma.PMean(60)))


@pytest.mark.parametrize("criterion", ["D", "A", "I", "E", "G"])
def test_a_result_and_a_run_sheet_are_tables(criterion):
    candidates = models.linear(FORMULA, SPACE)
    result, design = fastma.solve(candidates, criterion), fastma.exact_design(candidates, 7)
    assert fastma.evaluate(candidates, result.to_frame(), criterion).efficiency > 1 - 2e-6
    expected = fastma.evaluate(candidates, design.counts, criterion)
    for table in design.to_frame(), design.run_sheet(seed=1):
        found = fastma.evaluate(candidates, table, criterion)
        np.testing.assert_allclose(found.sensitivity, expected.sensitivity)


def test_runs_need_not_be_among_the_candidates():
    candidates = models.linear("center(x) + I(x**2) + kind", SPACE)
    every, made = (
        np.column_stack([np.ones(len(f)), f.x, f.x**2, f.kind == "new"])
        for f in (SPACE.to_frame(), RUNS)
    )
    w = np.array([1, 2, 0, 3, 4]) / 10
    inverse = np.linalg.inv((made.T * w) @ made)
    variance = np.einsum("ij,jk,ik->i", every, inverse, every)
    values = {"D": -np.linalg.slogdet(inverse)[1], "I": -variance.mean(), "G": -variance.max()}
    for criterion, value in values.items():
        found = fastma.evaluate(candidates, RUNS.assign(Runs=10 * w, y=np.nan), criterion)
        assert found.value == pytest.approx(value)
        assert found.sensitivity.shape == (42,)
    np.testing.assert_allclose(found.sensitivity, variance / 4)


def test_runs_beyond_the_candidates_can_beat_them():
    found = fastma.evaluate(models.linear("x", SPACE), {"x": [-2, 2]})
    assert (found.efficiency, found.efficiency_bound) == (pytest.approx(2), pytest.approx(1))


def test_scenarios_of_a_nonlinear_mean():
    theta, runs = [[1, 1], [1, 3]], {"x": [0.77, -1, 0.123, -1]}
    found = fastma.evaluate(models.nonlinear(decay, SPACE, theta), runs)
    own = fastma.evaluate(models.nonlinear(decay, runs, theta), np.ones(4))
    assert found.value == pytest.approx(own.value)


def test_a_frame_of_rows_is_its_own_model():
    frame = pd.DataFrame({"a": [1.0, 0], "b": [0, 1.0]})
    assert fastma.evaluate(frame, {"b": [0, 3], "a": [1, 0]}, "A").value == pytest.approx(-20 / 9)


def test_the_model_is_pickled_if_it_can_be():
    runs = {"x": [-1, 0.123]}
    named, nameless = (
        pickle.loads(pickle.dumps(models.nonlinear(mean, models.grid(x=[-1, 0, 1]), [1, 1])))
        for mean in (decay, lambda x, theta: decay(x, theta))
    )
    assert np.isfinite(fastma.evaluate(named, runs).value)
    assert np.isfinite(fastma.evaluate(nameless, {"x": [-1, 0]}).value)
    with pytest.raises(ValueError, match="make the candidates again"):
        fastma.evaluate(nameless, runs)


@pytest.mark.parametrize(
    ("formula", "table", "words"),
    [
        (FORMULA, RUNS[["x"]], "'kind'"),
        (FORMULA, RUNS.assign(kind="Old"), "Old"),
        (FORMULA, RUNS.assign(weight=1, runs=1), "keep one"),
        (FORMULA, RUNS.assign(runs=-1), "negative"),
        (FORMULA, {"z": [1]}, "a column for each factor"),
        ("I(x - x.mean())", RUNS, "depends on the other settings"),
    ],
)
def test_bad_tables(formula, table, words):
    with pytest.raises(ValueError, match=words):
        fastma.evaluate(models.linear(formula, SPACE), table)


def test_a_table_needs_candidates_with_settings():
    with pytest.raises(TypeError, match="carry no settings"):
        fastma.evaluate(np.eye(2), RUNS)


def test_a_table_starts_a_solve_at_the_nearest_candidates():
    candidates = models.linear(FORMULA, SPACE)
    start = fastma.solve(candidates, method="multiplicative", w0=RUNS, tol=0, max_iter=0)
    assert start.to_frame().x.round(1).tolist()[2:] == [0.3, 0.3, 1]
    assert fastma.solve(candidates, w0=fastma.solve(candidates).to_frame()).n_iter == 0


@pytest.mark.full
def test_every_kind_of_frame_is_a_table():
    import polars as pl
    import pyarrow as pa

    candidates, columns = models.linear(FORMULA, SPACE), RUNS.assign(runs=2).to_dict("list")
    values = [fastma.evaluate(candidates, kind(columns)).value for kind in (pl.DataFrame, pa.table)]
    assert values == [fastma.evaluate(candidates, RUNS).value] * 2
