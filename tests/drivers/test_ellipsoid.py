"""The minimum-volume enclosing ellipsoid."""

from itertools import product
from math import factorial, gamma

import numpy as np
import pytest
from problems import gaussian

import fastma


def ball_volume(d):
    return np.pi ** (d / 2) / gamma(d / 2 + 1)


@pytest.mark.parametrize("d", [1, 2, 5])
@pytest.mark.parametrize("tol", [1e-2, 1e-6, 1e-10])
def test_the_image_of_a_cube(d, tol):
    corners, A = np.array(list(product([-1, 1], repeat=d))), gaussian(d, d) + 2 * np.eye(d)
    inside = np.random.default_rng(0).uniform(-1, 1, (500, d))
    points = np.vstack([inside, corners, corners]) @ A + 7
    found = fastma.enclosing_ellipsoid(points, tol=tol)
    least = ball_volume(d) * d ** (d / 2) * abs(np.linalg.det(A))
    assert found.contains(points).all()
    assert least <= found.volume <= least * found.volume_ratio * (1 + 1e-14) <= least * (1 + tol)
    assert found.support.min() >= 500 or tol > 1e-6


@pytest.mark.parametrize("d", [2, 3, 8])
def test_a_simplex(d):
    points = gaussian(d + 1, d)
    found = fastma.enclosing_ellipsoid(points)
    volume = abs(np.linalg.det(points[1:] - points[0])) / factorial(d)
    ratio = ball_volume(d) * factorial(d) * d ** (d / 2) / (d + 1) ** ((d + 1) / 2)
    np.testing.assert_allclose(found.volume, ratio * volume, rtol=1e-6)
    np.testing.assert_allclose(found.center, points.mean(axis=0), atol=1e-6)


@pytest.mark.parametrize("centered", [False, True])
def test_axes_and_radii_draw_the_surface(centered):
    points = gaussian(2_000, 3) @ gaussian(3, 3, 1) * [1, 30, 0.2] + 1
    found = fastma.enclosing_ellipsoid(points, centered=centered)
    u = gaussian(50, 3, 2)
    offsets = (u / np.linalg.norm(u, axis=1, keepdims=True) * found.radii) @ found.axes.T
    np.testing.assert_allclose(np.einsum("ij,jk,ik->i", offsets, found.matrix, offsets), 1)
    np.testing.assert_allclose(found.volume, ball_volume(3) * found.radii.prod())
    assert found.contains(found.center + 0.999 * offsets).all()
    assert not found.contains(found.center + 1.001 * offsets).any()
    assert (np.diff(found.radii) < 0).all()
    assert found.center.any() != centered


@pytest.mark.parametrize(
    ("shift", "unit"), [([5e5, 5.4e6], 1), ([1e9, 0], 1), ([0, 0], [1e-90, 1e90])]
)
def test_far_from_the_origin_and_in_odd_units(shift, unit):
    near = gaussian(300, 2) @ [[1, 0.9], [0, 0.1]]
    points = near * unit + shift
    found = fastma.enclosing_ellipsoid(points)
    offsets = points - found.center
    np.testing.assert_allclose(np.pi * found.radii.prod(), found.volume)
    assert found.contains(points).all()
    assert np.einsum("ij,jk,ik->i", offsets, found.matrix, offsets).max() <= 1
    np.testing.assert_allclose(found.volume, fastma.enclosing_ellipsoid(near).volume, rtol=3e-6)


@pytest.mark.parametrize(
    ("points", "centered", "words"),
    [
        (gaussian(7, 8), False, "flat: they span 6 of 8 dimensions"),
        (gaussian(7, 8), True, "flat: they span 7 of 8 dimensions"),
        (gaussian(50, 1) * [0.3, 0.7], False, "span 1 of 2"),
        (gaussian(50, 1) * [0.3, 0.7] + [5e5, 5.4e6], False, "span 1 of 2"),
        (np.ones((5, 3)), False, "span 0 of 3"),
        (gaussian(9, 2) * 1e-320, False, "use smaller units"),
        ([1, 2, 3], False, "shape"),
        ([[0, 1], [np.nan, 2]], False, "NaN at row 1, column 0"),
    ],
)
def test_bad_points(points, centered, words):
    with pytest.raises(ValueError, match=words):
        fastma.enclosing_ellipsoid(points, centered=centered)
