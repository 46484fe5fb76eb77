"""What the pictures hold."""

import pickle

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
    with pytest.raises(ValueError, match="one or two"):
        plot.design(fastma.solve(candidates), candidates, ax=ax)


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
