"""Pictures of designs. Needs the `plot` extra. Each function returns the axes that it drew on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._candidates import Candidates
from ._checks import Array, as_floats
from ._columns import as_settings, is_frame
from ._ellipsoid import Ellipsoid
from ._evaluate import prices
from ._exact import ExactDesign
from ._extras import require
from ._problem import as_problem
from ._result import Result
from ._scenarios import Scenarios

require("fastma.plot", "plot", "matplotlib")

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "design", "ellipse"]

_MOST_LABELS = 20
_ACCENT = "C3"


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def design(
    result: Result | ExactDesign,
    candidates: ArrayLike | Candidates | Scenarios,
    x: ArrayLike | None = None,
    *,
    factors: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A design over one or two factors, with the optimum's sensitivity function.

    Parameters
    ----------
    result : Result or ExactDesign
    candidates
        Those that it was made from.
    x : array of shape (n,) or (n, 2), optional
        The settings, for candidates that do not carry theirs.
    factors : list of one or two names, optional
        Over the other factors, the largest sensitivity and the total weight are shown.
    ax : matplotlib axes, optional
    """
    problem = as_problem(candidates, "D")
    best = result.approximate if isinstance(result, ExactDesign) else result
    amounts = result.counts if isinstance(result, ExactDesign) else result.weights
    if len(amounts) != problem.n:
        raise ValueError(f"result has {len(amounts):,} candidates, but candidates {problem.n:,}")
    columns = _columns(problem.tables[0].settings, x, factors, problem.n)
    duals = best.certificate.reshape(-1, *best.certificate.shape[-2:]).swapaxes(1, 2)
    g = prices(problem, list(duals))
    ax = _axes(ax)
    places = [
        _positions(*pair) for pair in zip(columns.items(), (ax.xaxis, ax.yaxis), strict=False)
    ]
    points, group = np.unique(np.column_stack(places), axis=0, return_inverse=True)
    top = np.zeros(len(points))
    np.maximum.at(top, group.ravel(), g / (g @ best.weights))
    totals = np.bincount(group.ravel(), amounts)
    draw = _curve if len(columns) == 1 else _map
    draw(ax, points, top, totals, "runs" if isinstance(result, ExactDesign) else "weight")
    return ax


def _columns(settings: Any, x: Any, factors: Sequence[str] | None, n: int) -> dict[str, Any]:  # noqa: ANN401
    if x is None and settings is None:
        raise ValueError("these candidates carry no settings; give them as x")
    if x is None:
        x = settings.take(np.arange(n))
    if is_frame(x):
        x = as_settings(x)
        columns = {name: x[name] for name in x.columns}
    else:
        table = as_floats(x, "x").reshape(len(x), -1).T
        columns = {f"x{j + 1}" if len(table) > 1 else "x": row for j, row in enumerate(table)}
    names = list(columns) if factors is None else list(factors)
    if len(names) not in (1, 2) or not set(names) <= set(columns):
        raise ValueError(f"factors must name one or two of {list(columns)}")
    if len(columns[names[0]]) != n:
        raise ValueError(f"x must have {n:,} rows, one for each candidate")
    return {name: columns[name] for name in names}


def _positions(column: tuple[str, Any], axis: Any) -> Array:  # noqa: ANN401
    """Label an axis, and place a factor's levels along it. Names are text, never TeX."""
    name, values = column[0], np.asarray(column[1])
    axis.set_label_text(str(name), parse_math=False)
    if values.dtype.kind in "iuf":
        return values.astype(float)
    levels = {level: place for place, level in enumerate(dict.fromkeys(values))}
    axis.set_ticks(range(len(levels)), list(map(str, levels)), parse_math=False)
    return np.array([levels[level] for level in values], float)


def _curve(ax: Axes, points: Array, g: Array, amounts: Any, unit: str) -> None:  # noqa: ANN401
    x, used = points[:, 0], amounts > 0
    heights = amounts[used] / amounts.sum()
    ax.axhline(1, color="0.6", linestyle=":")
    ax.plot(x, g, marker="." if len(x) < 30 else "", label="sensitivity")
    ax.vlines(x[used], 0, heights, color=_ACCENT)
    ax.plot(x[used], heights, "o", color=_ACCENT, label="share of runs" if unit == "runs" else unit)
    _annotate(ax, np.column_stack([x[used], heights]), amounts[used], planar=False)
    ax.set_ylim(bottom=0)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)


def _map(ax: Axes, points: Array, g: Array, amounts: Any, unit: str) -> None:  # noqa: ANN401
    (xs, i), (ys, j) = (np.unique(column, return_inverse=True) for column in points.T)
    if len(xs) * len(ys) <= 4 * len(points) and min(len(xs), len(ys)) > 1:
        image = np.full((len(ys), len(xs)), np.nan)
        image[j, i] = g
        shading: Any = ax.pcolormesh(xs, ys, image, shading="nearest", cmap="Blues", alpha=0.75)
    else:
        shading = ax.scatter(
            points[:, 0], points[:, 1], c=g, s=14, cmap="Blues", edgecolors="0.7", linewidths=0.2
        )
    ax.figure.colorbar(shading, ax=ax, label="sensitivity")
    used = amounts > 0
    sizes = 180 * amounts[used] / amounts.max()
    ax.scatter(
        points[used, 0],
        points[used, 1],
        s=sizes,
        color=_ACCENT,
        edgecolors="white",
        label=unit,
        zorder=3,
    )
    _annotate(ax, points[used], amounts[used], planar=True)
    ax.use_sticky_edges = False
    ax.margins(0.07)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)


def _annotate(ax: Axes, places: Array, amounts: Any, planar: bool) -> None:  # noqa: ANN401
    """Label each point with its amount. Neighbours too close to tell apart share a label."""
    if len(places) > _MOST_LABELS:
        return
    reach, lift = (0.07, 9) if planar else (0.03, 6)
    x = (places[:, 0] - ax.dataLim.x0) / (ax.dataLim.width or 1)
    y = (places[:, 1] - ax.dataLim.y0) / (ax.dataLim.height or 1) * planar
    leader = (np.hypot(x - x[:, None], y - y[:, None]) < reach).argmax(axis=0)
    for k in np.unique(leader):
        text, place = f"{amounts[leader == k].sum():.3g}", places[leader == k].max(axis=0)
        ax.annotate(text, tuple(place), (0, lift), textcoords="offset points", ha="center")


def convergence(result: Result, *, ax: Axes | None = None) -> Axes:
    """The proven gap, 1 - `efficiency_bound`, of every iterate. Solve with `history=True`."""
    if result.history is None:
        raise ValueError("result has no history; solve with history=True")
    gaps = np.maximum(1 - result.history.efficiency_bound, 1e-16)
    ax = _axes(ax)
    ax.semilogy(gaps, marker="o" if len(gaps) < 50 else "")
    ax.set(xlabel="iteration", ylabel="1 - efficiency bound")
    ax.locator_params(axis="x", integer=True)
    ax.grid(alpha=0.3)
    return ax


def ellipse(
    ellipsoid: Ellipsoid, points: ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """An ellipse in the plane, around its points, with those that hold it in place marked."""
    if len(ellipsoid.center) != 2:
        raise ValueError(f"ellipsoid must have 2 dimensions, not {len(ellipsoid.center)}")
    cloud = None if points is None else ellipsoid._coordinates(points)
    if cloud is not None and (cloud.shape[1:] != (2,) or len(cloud) <= ellipsoid.support.max()):
        raise ValueError(f"points must be those of the ellipse, but have shape {cloud.shape}")
    angle = np.linspace(0, 2 * np.pi, 361)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    ax = _axes(ax)
    ax.plot(*(ellipsoid.center + (circle * ellipsoid.radii) @ ellipsoid.axes.T).T, color="k")
    ax.plot(*ellipsoid.center, "k+")
    if cloud is not None:
        ax.plot(*cloud.T, ".", markersize=3, alpha=0.6)
        ax.plot(*cloud[ellipsoid.support].T, "o", color=_ACCENT)
    return ax
