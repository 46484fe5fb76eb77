"""What the pictures hold."""

import doctest
import pickle
from itertools import combinations

import numpy as np
import pytest
from problems import gaussian

import fastma
from fastma import models

pytestmark = pytest.mark.full


@pytest.fixture
def plot():
    from fastma import plot

    return plot


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    return Figure().subplots()


def test_one_factor(plot, ax):
    x = np.linspace(-1, 1, 41)
    assert plot.design(fastma.solve(np.vander(x, 3), tol=1e-9), np.vander(x, 3), x, ax=ax) is ax
    _, curve, points = (line.get_xydata() for line in ax.lines)
    np.testing.assert_allclose(curve[:, 1], 1 - 1.5 * x**2 * (1 - x**2), atol=1e-6)
    np.testing.assert_allclose(points, [[-1, 1 / 3], [0, 1 / 3], [1, 1 / 3]], atol=1e-6)


def test_two_factors_of_three(plot, ax):
    candidates = models.linear("x + kind + z", models.grid(x=[0, 1, 2], kind=["u", "v"], z=[0, 1]))
    plot.design(fastma.exact_design(candidates, 8), candidates, factors=["x", "kind"], ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["u", "v"]
    assert ax.collections[-1].get_offsets().tolist() == [[0, 0], [0, 1], [2, 0], [2, 1]]
    assert ax.get_legend().get_texts()[0].get_text() == "total runs"
    with pytest.raises(ValueError, match="factors must name"):
        plot.design(fastma.solve(candidates), candidates, factors=["X"], ax=ax)


def test_more_factors_get_a_panel_for_each_pair(plot, ax):
    space = models.grid(x=[0, 1, 2], kind=["u", "v"], z=[0, 1], t=[3, 4]).to_frame()
    candidates = models.linear("x + kind + z + t", space.assign(well=range(24)))
    panels = plot.design(fastma.exact_design(candidates, 8), candidates, ax=ax)
    pairs = [(panel.get_xlabel(), panel.get_ylabel()) for panel in panels]
    assert pairs == list(combinations(space.columns, 2))
    assert [sum(int(label.get_text()) for label in panel.texts) for panel in panels] == [8] * 6


def test_too_many_factors_are_not_left_out_silently(plot, ax, monkeypatch):
    monkeypatch.setattr("fastma.plot._design._MOST_FACTORS", 3)
    rows = gaussian(20, 4)
    with pytest.warns(UserWarning, match="first 3 of the 4 factors"):
        assert len(plot.design(fastma.solve(rows), rows, rows, ax=ax)) == 3


def test_a_flat_sensitivity_is_one_colour(plot, ax):
    angles = np.arange(12) * np.pi / 6
    candidates = models.linear("cos(a) + sin(a) + cos(b) + sin(b)", models.grid(a=angles, b=angles))
    mesh = plot.design(fastma.solve(candidates), candidates, ax=ax).collections[0]
    assert mesh.get_clim() == (0.8, 1)
    assert np.ptp(mesh.to_rgba(mesh.get_array().ravel()), axis=0).max() < 0.01


def test_a_label_gives_its_own_points_weight(plot, ax):
    doses = np.linspace(0, 500, 1001)
    rows = np.column_stack([np.ones(1001), doses / (doses + 5), doses / (doses + 5) ** 2])
    result = fastma.solve(rows, "A")
    plot.design(result, rows, doses, ax=ax)
    labels = {label.xy[0]: float(label.get_text()) for label in ax.texts}
    assert labels == pytest.approx(
        dict(zip(doses[result.support], result.support_weights, strict=True)), 5e-3
    )
    assert all(label.get_bbox_patch().get_facecolor()[:3] == (1, 1, 1) for label in ax.texts)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "sensitivity, and weight")


def test_a_pickled_result_is_drawn_alike(plot, ax):
    candidates = models.glm("x", models.grid(x=np.linspace(-5, 5, 41)), "logit", [[0, 1], [1, 2]])
    plot.design(pickle.loads(pickle.dumps(fastma.solve(candidates))), candidates, ax=ax)
    assert ax.lines[1].get_ydata().max() == pytest.approx(1, abs=1e-6)


def test_convergence(plot, ax):
    result = fastma.solve(gaussian(50, 3), history=True)
    gaps = plot.convergence(result, ax=ax).lines[0].get_ydata()
    np.testing.assert_allclose(gaps, 1 - result.history.efficiency_bound)


def test_an_ellipse_is_drawn_on_its_surface(plot, ax):
    points = gaussian(100, 2) @ [[3, 1], [0, 1]]
    found = fastma.enclosing_ellipsoid(points)
    offsets = plot.ellipse(found, points, ax=ax).lines[0].get_xydata() - found.center
    np.testing.assert_allclose(np.einsum("ij,jk,ik->i", offsets, found.matrix, offsets), 1)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x1", "x2")


def test_a_region_shows_the_design_at_its_own_points(plot, ax):
    curve = models.linear("poly(x, 3)", models.region(x=(-1, 1)))
    plot.design(fastma.solve(curve), curve, ax=ax)
    np.testing.assert_allclose(ax.lines[2].get_xdata(), [-1, -(0.2**0.5), 0.2**0.5, 1], atol=1e-5)
    assert ax.lines[1].get_ydata().max() == pytest.approx(1)


@pytest.mark.parametrize("steps", [None, 6])
def test_three_components_make_a_triangle(plot, ax, steps):
    model = models.linear("0 + a + b + c", models.mixture(list("abc"), steps))
    plot.design(fastma.exact_design(model, 3), model, ax=ax)
    corners = sorted(ax.collections[-1].get_offsets().tolist())
    np.testing.assert_allclose(corners, [[0, 0], [0.5, 0.75**0.5], [1, 0]], atol=1e-9)


def test_goals_share_one_sensitivity(plot, ax):
    space = models.region(x=(0, 1))
    goals = fastma.Maximin([models.linear(formula, space) for formula in ("x", "poly(x, 2)")])
    assert plot.design(fastma.solve(goals), goals, ax=ax).lines[
        1
    ].get_ydata().max() == pytest.approx(1, 1e-5)


def test_an_assessment(plot, ax):
    plane = models.linear("a + b", models.region(a=(-1, 1), b=(-1, 1)))
    found = fastma.assess(plane, {"a": [-1, -1, 1, 1], "b": [-1, 1, -1, 1]})
    shares, variances = plot.fraction_of_design_space(found, ax=ax).lines[0].get_data()
    inside = (
        shares < np.pi / 4
    )  # the variance is (1 + r^2) / 4, and a disc has the share pi r^2 / 4
    np.testing.assert_allclose(variances[inside], 0.25 + shares[inside] / np.pi, atol=3e-3)
    assert np.array_equal(plot.correlations(found, ax=ax).images[0].get_array(), np.eye(2))


@pytest.mark.parametrize(
    "name", ["convergence", "correlations", "design", "ellipse", "fraction_of_design_space"]
)
def test_docstring_examples(plot, name, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    runner, names = (
        doctest.DocTestRunner(),
        {"np": np, "fastma": fastma, "models": models, "plot": plot},
    )
    (example,) = doctest.DocTestFinder().find(getattr(plot, name), name, False, names)
    assert runner.run(example) == (0, len(example.examples))
    assert example.examples
