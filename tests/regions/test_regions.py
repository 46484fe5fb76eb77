"""Regions with every kind of space, model and criterion."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import cube, emax, factorial, usual
from scipy import stats

import fastma
from fastma import models

LINE = models.region(x=(-1, 1))
PARABOLA = models.linear("x + I(x**2)", LINE)
BLEND = models.mixture(list("abc"), bounds={"a": (0.137, 0.5), "b": (0.1, 0.713)})


@pytest.mark.parametrize(
    "criterion",
    ["D", "A", "E", "G", fastma.PMean(3), fastma.DOptimal(subset=[2]), fastma.COptimal([1, 2, 4])],
)
def test_a_grid_that_has_the_optimum_agrees(criterion):
    result = fastma.solve(PARABOLA, criterion)
    listed = fastma.solve(
        models.linear("x + I(x**2)", models.grid(x=[-1, 0, 1])), criterion, tol=1e-9
    )
    assert result.status == "optimal"
    assert_allclose(result.to_frame(), listed.to_frame(), atol=2e-5)


def test_i_is_a_mean_over_the_region():
    moments = [[1, 0, 1 / 3], [0, 1 / 3, 0], [1 / 3, 0, 1 / 5]]
    expected = fastma.solve(PARABOLA, fastma.IOptimal(moments)).value
    assert fastma.solve(PARABOLA, "I").value == pytest.approx(expected)
    three = models.linear("x + I(x**2)", models.grid(x=[-1, 0, 1]))
    assert fastma.solve(three, fastma.IOptimal(over=LINE)).value == pytest.approx(expected)


@pytest.mark.parametrize("condition", ["x0 + 2*x1 <= 0.3", lambda s: s.x0 + 2 * s.x1 <= 0.3])
def test_a_linear_condition_is_met_at_its_vertices(condition):
    result = fastma.solve(usual(cube(2).where(condition)))
    assert result.proven
    corners = models.linear("x0 + x1", {"x0": [-1, -1, 1, 1], "x1": [-1, 0.65, -1, -0.35]})
    assert_allclose(result.to_frame(), fastma.solve(corners, tol=1e-10).to_frame(), atol=1e-5)
    assert result.to_frame().x1.max() == pytest.approx(0.65, abs=1e-13)


def test_a_bounded_mixture_reaches_its_corners():
    result = fastma.solve(usual(BLEND, "quadratic"))
    shares = result.to_frame()[list("abc")]
    assert result.status == "optimal"
    assert_allclose(shares.sum(axis=1), 1, atol=1e-12)
    assert (shares.a.min(), shares.b.max()) == pytest.approx((0.137, 0.713), abs=1e-12)


def test_a_curved_condition_has_no_proof():
    result = fastma.solve(usual(cube(2).where("x0**2 + x1**2 <= 1")))
    assert result.status == "converged"
    assert result.value == pytest.approx(np.log(1 / 4), abs=1e-5)


@pytest.mark.parametrize("model", ["linear", "interactions", "quadratic"])
@pytest.mark.parametrize(
    "space",
    [
        BLEND, BLEND * models.region(t=(1, 2)), BLEND * models.grid(k=["u", "v", "w"]),
        BLEND * models.mixture(list("de")), models.mixture(list("abc"), 4) * factorial(2),
        models.region({"a b": (0, 1), "class": ["x", "y"], "z": [1, 2]}), factorial(13),
    ],
    ids=repr,
)  # fmt: skip
def test_a_usual_formula_has_full_rank_and_an_intercept(space, model):
    settings = space._typical()
    rows = models.linear(models.formula(space, model), settings)._table.rows
    assert (
        np.linalg.matrix_rank(rows)
        == np.linalg.matrix_rank(np.c_[rows, np.ones(len(rows))])
        == rows.shape[1]
    )


def test_a_model_is_never_called_outside():
    def mean(x, t):
        assert (x.a + x.b <= 1).all()
        assert (x >= 0).all().all()
        return t[0] * np.sqrt(x.a) + np.exp(t[1] * x.b) + t[2] * np.sqrt(1 - x.a - x.b + 1e-15)

    candidates = models.nonlinear(
        mean, models.region(a=(0, 1), b=(0, 1)).where("a + b <= 1"), [1, 2, 3]
    )
    assert fastma.solve(candidates).success
    assert fastma.exact_design(candidates, 4).efficiency_bound > 0.9


def test_a_narrow_peak():
    peak = models.nonlinear(
        lambda x, t: t[0] * np.exp(-(((x.x - t[1]) / 1e-3) ** 2)), LINE, [1, 0.3217]
    )
    assert_allclose(fastma.solve(peak).to_frame().x, 0.3217 + np.array([-5e-4, 5e-4]), atol=2e-5)


def test_six_orders_of_magnitude():
    design = fastma.solve(
        models.nonlinear(emax, models.region(x=(0, 1e4)), [0, 1, 0.01])
    ).to_frame()
    assert_allclose(design.x[:2], [0, 0.01], rtol=1e-3)


def test_a_likelihood_and_a_variance():
    space = models.region(x=(0, 10))
    counts = models.likelihood(
        lambda y, x, t: stats.poisson.logpmf(y, np.exp(t[0] + t[1] * x.x)),
        space,
        [1, -1],
        outcomes=range(40),
    )
    by_mean = models.nonlinear(
        lambda x, t: np.exp(t[0] + t[1] * x.x), space, [1, -1], variance=lambda mean: mean
    )
    for candidates in counts, by_mean, models.glm("x", space, "poisson", [1, -1]):
        assert_allclose(fastma.solve(candidates).to_frame(), [[0, 0.5], [2, 0.5]], atol=1e-4)


def test_a_prior():
    result = fastma.solve(models.linear("x", LINE), prior=np.ones((2, 2)))
    assert_allclose(result.to_frame(), [[-1, 1]])


@pytest.mark.parametrize("criterion", "DAG")
def test_evaluate(criterion):
    x = np.linspace(-1, 1, 5)
    found = fastma.evaluate(PARABOLA, {"x": x}, criterion)
    listed = fastma.evaluate(
        models.linear("x + I(x**2)", models.grid(x=np.linspace(-1, 1, 401))), {"x": x}, criterion
    )
    assert found.efficiency == pytest.approx(listed.efficiency, abs=1e-5)
    assert found.efficiency - 1e-5 < found.efficiency_bound <= found.efficiency


def test_a_huge_grid_keeps_its_numbers_and_its_proof():
    space = factorial(12, np.linspace(-1, 1, 5))
    result = fastma.solve(usual(space))
    assert (result.status, result.proven) == ("optimal", True)
    assert_allclose(space.take(result.support), result.to_frame().iloc[:, :-1])
    assert result.value == pytest.approx(0, abs=2e-5)


def test_pickles():
    again = pickle.loads(pickle.dumps(usual(BLEND.where("a <= c"), "quadratic")))
    result = pickle.loads(pickle.dumps(fastma.solve(again)))
    assert result.proven
    assert (result.to_frame().eval("a - c") < 1e-12).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fastma.solve(PARABOLA, bounds=(0, 0.1)), "positions, which a region lacks"),
        (lambda: fastma.solve(PARABOLA, method="multiplicative"), "use a grid"),
        (lambda: fastma.solve(models.linear("log(x)", LINE)), "no finite information at x = -1"),
        (lambda: fastma.evaluate(PARABOLA, [1, 1]), "a table of settings"),
        (lambda: models.region(x=(1, 1)), "low < high"),
        (lambda: models.region(x=(1, 2, 3)), "for levels, give a list"),
        (lambda: LINE.where("x > 2"), "no setting"),
        (lambda: LINE.where("z > 0"), "'z' is not among the factors"),
        (lambda: LINE * LINE, "both spaces have a factor 'x'"),
        (
            lambda: models.mixture(list("ab"), bounds={"a": (0.6, 1), "b": (0.6, 1)}),
            "add up to 1.2",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_strict_condition_is_met():
    design = fastma.solve(usual(models.mixture(list("abc")).where("b > 0 and a < c"))).to_frame()
    assert ((design.b > 0) & (design.a < design.c)).all()
    assert design.b.min() < 1e-14


def test_a_factor_that_the_model_leaves_out_adds_no_points():
    space = models.region(a=(-1, 1), b=(-1, 1), unused=(0, 5))
    result = fastma.solve(models.linear("a * b", space))
    assert result.status == "optimal"
    assert len(result.support) == 4
    assert set(result.to_frame().unused) <= {0, 5}


def test_a_flat_sensitivity_gets_no_more_points_than_it_has_moments():
    waves = "np.sin(x) + np.cos(x) + np.sin(2 * x) + np.cos(2 * x)"
    result = fastma.solve(models.linear(waves, models.region(x=(0, 2 * np.pi))))
    assert len(result.support) <= 9
    assert result.value == pytest.approx(4 * np.log(0.5), abs=1e-6)


def test_a_point_on_a_plateau_goes_to_the_end():
    def hill(x, t):
        return t[0] + t[1] * x.dose ** t[3] / (t[2] ** t[3] + x.dose ** t[3])

    model = models.nonlinear(hill, models.region(dose=(0, 1000)), [0, 1, 0.01, 2.5])
    assert list(fastma.solve(model).to_frame().dose.iloc[[0, -1]]) == [0, 1000]
