"""The triangle in which blends of three components lie."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._base.checks import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CORNERS = np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])


def in_plane(shares: Array) -> Array:
    return np.asarray(shares / shares.sum(axis=-1, keepdims=True) @ _CORNERS)


def corners(ax: Axes, names: list[str]) -> None:
    """The outline, a line at each fifth of each share, and each component's name at its corner."""
    ax.plot(*_CORNERS[[0, 1, 2, 0]].T, color="0.3", lw=1)
    for j, (name, offset) in enumerate(zip(names, [(0, -26), (0, -26), (0, 26)], strict=True)):
        ax.annotate(
            name, tuple(_CORNERS[j]), offset, textcoords="offset points", ha="center", va="center",
            parse_math=False,
        )  # fmt: skip
        for share in 0.2, 0.4, 0.6, 0.8:
            ends = in_plane(np.roll([[share, 1 - share, 0], [share, 0, 1 - share]], j, axis=1))
            ax.plot(*ends.T, color="0.6", lw=0.4)
            place = ends[0] + 0.045 * (ends[0] - ends[1]) / (1 - share)
            ax.text(
                place[0], place[1], f"{share:g}", fontsize=7, color="0.4", ha="center", va="center"
            )
    ax.update_datalim([(0, -0.04), (1, 0.92)])
    ax.set_aspect("equal")
    ax.set_axis_off()
