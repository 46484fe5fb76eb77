"""Axes to draw on, and labels that do not cover each other."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.checks import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ACCENT = "C3"

_MOST_LABELS = 30
_GROUND = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.9}
# Where a label may go beside its point, in the order of preference.
_SIDES = [(0, 1), (1, 0), (-1, 0), (0, -1)]


def axes_or_new(ax: Axes | None, size: tuple[float, float] | None = None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained", figsize=size)[1]


def label_points(ax: Axes, points: Array, amounts: Any, radii: Array, size: float) -> None:
    """Write each point's own amount beside it, the largest first. One with no room has no label.

    Radii and the font's size are in typographic points.
    """
    if len(points) > _MOST_LABELS:
        return
    ax.autoscale_view()
    scale = 72 / ax.figure.dpi
    centres = ax.transData.transform(points) * scale
    corners = ax.transAxes.transform([(0, 0), (1, 1)]) * scale
    taken = [(centre, np.full(2, r)) for centre, r in zip(centres, radii, strict=True)]
    for k in np.argsort(-amounts, kind="stable"):
        text = str(amounts[k]) if amounts.dtype.kind == "i" else f"{amounts[k]:.3g}"
        half = size * np.array([0.31 * len(text) + 0.1, 0.6])
        for offset in np.array(_SIDES) * (half + radii[k] + 1.5):
            place = centres[k] + offset
            inside = (corners[0] <= place - half).all() and (place + half <= corners[1]).all()
            if inside and all((np.abs(place - at) >= half + reach).any() for at, reach in taken):
                taken.append((place, half))
                ax.annotate(
                    text, tuple(points[k]), tuple(offset), textcoords="offset points", ha="center",
                    va="center", fontsize=size, color="black", bbox=_GROUND,
                )  # fmt: skip
                break
