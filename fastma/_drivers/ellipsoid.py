"""The minimum-volume enclosing ellipsoid, which is the dual of a D-optimal design."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from math import lgamma, log, log1p, pi

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.checks import (
    Array,
    Indices,
    as_flag,
    as_floats,
    as_number,
    pieces,
    require_finite,
    require_width,
)
from .._base.columns import column_names, is_pandas
from .._base.labels import Labels, labels_of, order_by_name, rows_by_name
from .._base.stored import Stored
from .._core.python.algebra import triangle
from .solve import solve

_EPSILON = float(np.finfo(float).eps)
# The inverse of a short axis must not overflow.
_LEAST_EXTENT = 1e-290


@dataclass(eq=False)
class Ellipsoid(Stored):
    """The set (x - center)' matrix (x - center) <= 1.

    Attributes
    ----------
    center : array of shape (d,)
        The middle of the ellipsoid.
    matrix : array of shape (d, d)
        Its shape, which is positive definite.
    axes, radii : arrays of shape (d, d) and (d,)
        A unit column for each axis, and the half-lengths, longest first. The surface is
        `center + axes @ (radii * u)` for unit vectors u.
    volume, log_volume : float
        Its volume, and the natural logarithm of that.
    volume_ratio : float
        A proven bound on the volume over the least possible.
    support : array
        The points that hold it in place, ascending.

    Examples
    --------
    >>> found = fastma.enclosing_ellipsoid([[2, 0], [-2, 0], [0, 1], [0, -1]])
    >>> found.radii.round(3), found.contains([[1, 0.5], [2, 1]])
    (array([2., 1.]), array([ True, False]))
    """

    center: Array
    matrix: Array = field(repr=False)
    axes: Array = field(repr=False)
    radii: Array
    log_volume: float
    volume_ratio: float
    support: Indices = field(repr=False)
    _to_ball: Array = field(repr=False)  # (x - center) @ this lies in the unit ball
    _names: Labels = field(default=None, repr=False)  # of the coordinates

    @property
    def volume(self) -> float:
        with np.errstate(over="ignore"):
            return float(np.exp(self.log_volume))

    def contains(self, points: ArrayLike) -> NDArray[np.bool_]:
        """Whether each point, along the last axis, is inside or on the surface.

        If the ellipsoid was made from a data frame, labelled points are matched to it by name.
        """
        return _squared_lengths((self._coordinates(points) - self.center) @ self._to_ball) <= 1

    def _coordinates(self, points: ArrayLike) -> Array:
        x, labels = _labelled(points)
        if x.shape[-1:] != self.center.shape:
            raise ValueError(f"points must have {len(self.center)} columns, not shape {x.shape}")
        require_finite(x, "points", labels)
        return x[..., order_by_name(labels, self._names, "points", "the ellipsoid's")]


def enclosing_ellipsoid(
    points: ArrayLike, *, centered: bool = False, tol: float = 1e-6
) -> Ellipsoid:
    """The ellipsoid of least volume that contains the points.

    Parameters
    ----------
    points : array of shape (n, d)
        A row for each point.
    centered : bool
        Keep the centre at the origin.
    tol : float in (0, 1)
        The volume is at most 1 + tol times the least, unless rounding prevents that.
        `volume_ratio` is the factor that was proven.

    Returns
    -------
    Ellipsoid
        Its centre and shape, and how near its volume is to the least.

    Raises
    ------
    ValueError
        If the points are flat.

    Examples
    --------
    >>> found = fastma.enclosing_ellipsoid([[0, 0], [4, 0], [0, 2], [4, 2], [1, 1]])
    >>> found.center.round(3), found.radii.round(3), found.support
    (array([2., 1.]), array([2.828, 1.414]), array([0, 1, 2, 3]))
    """
    require_width(points, "points")
    (x, names), centered, tol = _labelled(points), as_flag(centered, "centered"), _as_tol(tol)
    if x.ndim != 2 or x.size == 0:
        raise ValueError(f"points must have shape (n, d), with a point in each row, not {x.shape}")
    require_finite(x, "points", names)
    d = x.shape[1]
    origin, unit, rows = _standardised(x, centered)
    design = solve(rows, "D", tol=1.9 * log1p(tol) / (d + 1))  # a gap e costs (d + 1) e / 2
    held, weights = rows[design.support, :d], design.support_weights
    middle = np.zeros(d) if centered else weights @ held
    # No enclosing ellipsoid is smaller than the one of d times the design's covariance R'R.
    R = np.asarray(np.linalg.qr(np.sqrt(d * weights)[:, None] * (held - middle), mode="r"))
    return replace(_grown(x, origin + unit * middle, R, unit, design.support), _names=names)


def _labelled(points: ArrayLike) -> tuple[Array, Labels]:
    """The points, and the names of their coordinates."""
    x = as_floats(points, "points")
    if x.ndim == 1 and is_pandas(points):
        return x, labels_of(points)
    names = column_names(points)
    return rows_by_name(x, points) if names is None and x.ndim == 2 else (x, names)


def _as_tol(tol: object) -> float:
    if not 0 < (number := as_number(tol, "tol")) < 1:
        raise ValueError(f"tol must be in (0, 1), not {tol}")
    return number


def _squared_lengths(x: Array) -> Array:
    return np.asarray(np.einsum("...j,...j->...", x, x))


def _standardised(x: Array, centered: bool) -> tuple[Array, Array, Array]:
    """An origin and units, and the points in them, with a column of ones if the centre is free."""
    n, d = x.shape
    rows = np.empty((n, d + (not centered)), order="F")
    moved = rows[:, :d]
    for piece in pieces(x):
        moved[piece], rows[piece, d:] = x[piece], 1
    low, high = moved.min(axis=0), moved.max(axis=0)
    size = np.maximum(-low, high)
    origin = np.zeros(d) if centered else low / 2 + high / 2
    unit = size if centered else high / 2 - low / 2
    unit = np.where(unit > 2 * _EPSILON * size, unit, np.inf)
    if unit.min() < _LEAST_EXTENT:
        raise ValueError(f"points extend only {unit.min():.0e} along an axis; use smaller units")
    for piece in pieces(x):
        moved[piece] -= origin
        moved[piece] /= unit
    _require_solid(rows, d, 4 * _EPSILON * float((size / unit).max()))
    return origin, unit, rows


def _require_solid(rows: Array, d: int, rounding: float) -> None:
    """A thickness within the rounding of the coordinates is none."""
    n, width = rows.shape
    noise = max(rounding, 1e-12) * (n * d) ** 0.5
    some = rows[:: max(n // (8 * width), 1)]
    if len(some) >= width and np.linalg.svd(some, compute_uv=False)[-1] > noise:
        return
    rank = int((np.linalg.svd(triangle(rows), compute_uv=False) > noise).sum())
    if rank < width:
        few = f" (a solid needs {width} points, and there are {n})" if n < width else ""
        raise ValueError(
            f"points are flat: they span {rank - (width - d)} of {d} dimensions{few}, so no "
            "ellipsoid around them has the least volume; project them onto their span first"
        )


def _principal_axes(root: Array) -> tuple[Array, Array]:
    """By Jacobi's method, which keeps a short axis accurate whatever the units of the columns."""
    from scipy.linalg.lapack import dgejsv

    radii, _, axes, work, _, info = dgejsv(root, joba=0, jobr=0)
    if info:
        raise ArithmeticError(f"LAPACK's dgejsv failed with info = {info}")
    return axes, radii * (work[0] / work[1])


def _grown(x: Array, center: Array, R: Array, unit: Array, support: Indices) -> Ellipsoid:
    """Grow the ellipsoid of R'R, in these units, until rounding cannot leave a point outside."""
    d, inverse = len(center), np.linalg.inv(R)
    condition = float(np.linalg.norm(R) * np.linalg.norm(inverse))
    allowance = 4 * _EPSILON * (d + condition + min(condition**2, 1e7))
    to_ball = inverse / unit[:, None]
    reach = max(_squared_lengths((x[piece] - center) @ to_ball).max() for piece in pieces(x))
    growth = float(np.sqrt(reach * (1 + allowance)))
    to_ball /= growth
    axes, radii = _principal_axes(growth * R * unit)
    log_radii = float(np.log(np.abs(np.diag(R)) * unit * growth).sum())
    log_volume = log_radii + d / 2 * log(pi) - lgamma(d / 2 + 1)
    with np.errstate(over="ignore"):
        matrix = to_ball @ to_ball.T
    return Ellipsoid(center, matrix, axes, radii, log_volume, max(growth, 1) ** d, support, to_ball)
