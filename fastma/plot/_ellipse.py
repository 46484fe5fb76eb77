"""An enclosing ellipse and its points."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._drivers.ellipsoid import Ellipsoid
from ._canvas import ACCENT, axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def ellipse(
    ellipsoid: Ellipsoid, points: ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """An ellipse in the plane, around its points, with those that hold it in place marked.

    Examples
    --------
    >>> points = np.random.default_rng(0).standard_normal((50, 2))
    >>> ax = plot.ellipse(fastma.enclosing_ellipsoid(points), points)
    """
    if len(ellipsoid.center) != 2:
        raise ValueError(f"ellipsoid must have 2 dimensions, not {len(ellipsoid.center)}")
    cloud = None if points is None else ellipsoid._coordinates(points)
    if cloud is not None and (cloud.shape[1:] != (2,) or len(cloud) <= ellipsoid.support.max()):
        raise ValueError(f"points must be those of the ellipse, but have shape {cloud.shape}")
    angle = np.linspace(0, 2 * np.pi, 361)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    ax = axes_or_new(ax)
    ax.plot(*(ellipsoid.center + (circle * ellipsoid.radii) @ ellipsoid.axes.T).T, color="k")
    ax.plot(*ellipsoid.center, "k+")
    for axis, name in zip((ax.xaxis, ax.yaxis), ellipsoid._names or ("x1", "x2"), strict=True):
        axis.set_label_text(str(name), parse_math=False)
    if cloud is not None:
        ax.plot(*cloud.T, ".", markersize=3, alpha=0.6)
        ax.plot(*cloud[ellipsoid.support].T, "o", color=ACCENT)
    return ax
