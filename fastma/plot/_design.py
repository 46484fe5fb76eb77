"""A design over its factors, with the sensitivity function."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, as_floats
from .._base.columns import column_names, columns_of, is_frame
from .._exact.design import ExactDesign
from .._input.candidates import Candidates
from .._input.goals import Goals
from .._input.scenarios import Scenarios
from .._input.table import Table
from .._output.result import Result
from ._canvas import ACCENT, axes_or_new, label_points
from ._scene import Scene, scene_of, tables_of
from ._ternary import corners, in_plane

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Normalize

_MOST_FACTORS = 10
# The colours span at least this share of the bound, so that rounding never shows as a pattern.
_LEAST_RANGE = 0.2
_INCHES_A_PANEL = 2.6


class _Factor(NamedTuple):
    name: str
    places: Array  # of each candidate, along an axis
    levels: list[str] | None  # for labels, which are at 0, 1, 2 and so on

    def label(self, axis: Any) -> None:
        """Names are text, never TeX."""
        axis.set_label_text(self.name, parse_math=False)
        if self.levels is not None:
            axis.set_ticks(range(len(self.levels)), self.levels, parse_math=False)
        elif len(few := np.unique(self.places)) <= 3:  # ticks between them would suggest a range
            axis.set_ticks(few)


class _View(NamedTuple):
    """The design as seen along some factors."""

    factors: tuple[_Factor, ...]
    points: Array  # their distinct settings
    g: Array  # the largest sensitivity at each
    used: Array  # those of the design
    amounts: Any  # the total weight, or runs, at each of those


def design(
    result: Result | ExactDesign,
    candidates: ArrayLike | Candidates | Scenarios | Goals,
    x: ArrayLike | None = None,
    *,
    factors: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Any:
    """A design over its factors, with the optimum's sensitivity function.

    One factor gives a curve, two a map, a mixture of three a triangle, and more a map for each
    pair. Over the factors that a panel leaves out, it shows the largest sensitivity and the total
    weight.

    Parameters
    ----------
    result : Result or ExactDesign
        The design to draw.
    candidates
        Those that it was made from.
    x : array of shape (n,) or (n, k), or a data frame, optional
        The settings, for candidates that do not carry theirs.
    factors : list of names, optional
        By default, those that the model uses.
    ax : matplotlib axes, optional
        Several panels take its place.

    Returns
    -------
    Axes
        The axes, or for several panels an array with those of each pair.

    Examples
    --------
    >>> candidates = models.linear("x + I(x**2)", models.region(x=(-1, 1)))
    >>> plot.design(fastma.solve(candidates), candidates).get_xlabel()
    'x'
    """
    scene = scene_of(result, candidates)
    shown, others = _factors(scene.table, x, factors)
    unit = "runs" if isinstance(result, ExactDesign) else "weight"
    if _is_blend(shown):
        return _triangle(axes_or_new(ax), shown, scene, "total " * bool(others) + unit)
    words = ("total " * bool(others or len(shown) > 2)) + unit
    views = [_view(pair, scene) for pair in combinations(shown, min(len(shown), 2))]
    if len(shown) > 2:
        return _panels(ax, views, len(shown), words)
    ax = axes_or_new(ax)
    if len(shown) == 1:
        _curve(ax, views[0], words)
    else:
        _key(ax, [ax], _map(ax, views[0], _scale(views), views[0].amounts.max(), 9), words)
    return ax


def _is_blend(factors: list[_Factor]) -> bool:
    if len(factors) != 3 or any(x.levels is not None or x.places.min() < 0 for x in factors):
        return False
    totals = np.sum([factor.places for factor in factors], axis=0)
    return bool(np.ptp(totals) < 1e-9 * totals[0])


def _factors(table: Table, x: Any, wanted: Sequence[str] | None) -> tuple[list[_Factor], list[Any]]:
    """Those to draw, and the names of the model's others."""
    if x is None and table.settings is None:
        raise ValueError("these candidates carry no settings; give them as x")
    columns = _columns(table.settings_of(np.arange(table.n)) if x is None else x)
    used = getattr(table.model, "factors", None) if x is None else None
    own = [name for name in columns if used is None or str(name) in used] or list(columns)
    names = own if wanted is None else [wanted] if isinstance(wanted, str) else list(wanted)
    if not names or not set(names) <= set(columns):
        raise ValueError(f"factors must name one or more of {list(columns)}")
    if len(columns[names[0]]) != table.n:
        raise ValueError(f"x must have {table.n:,} rows, one for each candidate")
    if len(names) > _MOST_FACTORS:
        warnings.warn(
            f"the plot shows only the first {_MOST_FACTORS} of the {len(names)} factors",
            stacklevel=3,
        )
    shown = [_factor(str(name), columns[name]) for name in names[:_MOST_FACTORS]]
    return shown, [name for name in own if name not in names]


def _columns(x: Any) -> dict[Any, Any]:
    if is_frame(x):
        return dict(zip(column_names(x) or (), columns_of(x), strict=True))
    table = as_floats(x, "x").reshape(len(x), -1).T
    return {f"x{j + 1}" if len(table) > 1 else "x": row for j, row in enumerate(table)}


def _factor(name: str, values: Any) -> _Factor:
    if values.dtype.kind in "iuf":
        return _Factor(name, values.astype(float), None)
    levels = {level: place for place, level in enumerate(dict.fromkeys(values))}
    return _Factor(name, np.array([levels[x] for x in values], float), list(map(str, levels)))


def _view(factors: tuple[_Factor, ...], scene: Scene) -> _View:
    key = factors[0].places + 1j * factors[-1].places  # which sorts much faster than rows do
    shaded, chosen = slice(scene.backdrop if len(factors) > 1 else None), scene.amounts > 0
    (distinct, group), (used, own) = (
        np.unique(key[x], return_inverse=True) for x in (shaded, chosen)
    )
    top = np.zeros(len(distinct))
    np.maximum.at(top, group, scene.g[shaded])
    points, dots = (np.column_stack([z.real, z.imag])[:, : len(factors)] for z in (distinct, used))
    totals = np.bincount(own, scene.amounts[chosen]).astype(scene.amounts.dtype)
    return _View(factors, points, top, dots, totals)


def _curve(ax: Axes, view: _View, words: str) -> None:
    x, used, heights = view.points[:, 0], view.used[:, 0], view.amounts / view.amounts.sum()
    share = "share of runs" if words.endswith("runs") else words
    labels = view.factors[0].levels is not None
    ax.axhline(1, color="0.6", linestyle=":")
    style = "_" if labels else ".-" if len(x) < 30 else "-"
    ax.plot(x, view.g, style, markersize=18 if labels else 6, label="sensitivity")
    ax.vlines(used, 0, heights, color=ACCENT)
    ax.plot(used, heights, "o", color=ACCENT, label=share + " (labels: runs)" * (share != words))
    view.factors[0].label(ax.xaxis)
    ax.set(ylabel=f"sensitivity, and {share}", ylim=(0, 1.08 * max(view.g.max(), 1)))
    ax.margins(x=0.07)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    tips = np.column_stack([used, heights])
    label_points(ax, tips, view.amounts, np.full(len(tips), 3.0), 10)


def _scale(views: list[_View]) -> Normalize:
    """From the bound of 1 downward. Only a design with limits, or one cut short, passes it."""
    from matplotlib.colors import Normalize

    top = max(1, *(round(view.g.max(), 3) for view in views))
    return Normalize(min((1 - _LEAST_RANGE) * top, *(view.g.min() for view in views)), top)


def _map(ax: Axes, view: _View, scale: Normalize, most: float, font: float) -> Any:
    """Returns what the key needs: the shading, and the design's dots."""
    x, y = view.points.T
    (xs, i), (ys, j) = (np.unique(column, return_inverse=True) for column in (x, y))
    colours: dict[str, Any] = {"cmap": "Blues", "norm": scale}
    if len(xs) * len(ys) <= 4 * len(view.points) and min(len(xs), len(ys)) > 1:
        image = np.full((len(ys), len(xs)), np.nan)
        image[j, i] = view.g
        shading: Any = ax.pcolormesh(xs, ys, image, shading="nearest", **colours)
    else:
        shading = ax.scatter(x, y, 14, view.g, edgecolors="0.7", lw=0.2, **colours)
    for factor, axis in zip(view.factors, (ax.xaxis, ax.yaxis), strict=True):
        factor.label(axis)
    return shading, _dots(ax, view, most, font)


def _dots(ax: Axes, view: _View, most: float, font: float) -> Any:
    areas = 2 * font**2 * np.maximum(view.amounts / most, 0.03)
    dots = ax.scatter(*view.used.T, s=areas, color=ACCENT, edgecolors="white", zorder=3)  # type: ignore[misc]
    ax.use_sticky_edges = False
    ax.margins(0.08)
    ax.apply_aspect()
    label_points(ax, view.used, view.amounts, np.sqrt(areas) / 2, font)
    return dots


def _triangle(ax: Axes, parts: list[_Factor], scene: Scene, words: str) -> Axes:
    plane = in_plane(np.column_stack([part.places for part in parts]))
    view = _view(tuple(_Factor("", axis.round(12), None) for axis in plane.T), scene)
    (x, y), colours = view.points.T, {"cmap": "Blues", "norm": _scale([view])}
    if (
        scene.is_solid
        and not words.startswith("total")
        and np.linalg.matrix_rank(plane - plane[0]) > 1
    ):
        shading: Any = ax.tripcolor(x, y, view.g, shading="gouraud", **colours)  # type: ignore[call-overload]
    else:
        shading = ax.scatter(x, y, np.clip(2e4 / len(x), 6, 150), view.g, marker="h", **colours)  # type: ignore[arg-type]
    corners(ax, [part.name for part in parts])
    _key(ax, [ax], (shading, _dots(ax, view, view.amounts.max(), 9)), words)
    return ax


def _key(ax: Axes, beside: list[Axes], drawn: Any, words: str) -> None:
    label = "largest sensitivity" if words.startswith("total") else "sensitivity"
    ax.figure.colorbar(drawn[0], ax=beside, label=label)
    ax.legend([drawn[1]], [words], loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)


def _panels(ax: Axes | None, views: list[_View], count: int, words: str) -> Any:
    """A lower triangle, as in a scatterplot matrix."""
    ax = axes_or_new(ax, figure_size(count))
    figure, place = ax.figure, ax.get_subplotspec()
    if place is None:
        raise ValueError("ax must be a subplot to hold several panels; or name two as factors")
    grid = place.subgridspec(count - 1, count - 1, wspace=0.02, hspace=0.02)
    ax.remove()
    panels = [figure.add_subplot(grid[j - 1, i]) for i, j in combinations(range(count), 2)]
    scale, most = _scale(views), max(view.amounts.max() for view in views)
    drawn = [_map(*pair, scale, most, 7) for pair in zip(panels, views, strict=True)]
    _key(panels[0], panels, drawn[0], words)
    return np.array(panels)


def figure_size(count: int) -> tuple[float, float] | None:
    """In inches, for so many factors. None for the default."""
    side = _INCHES_A_PANEL * (min(count, _MOST_FACTORS) - 1)
    return (side + 2.2, side + 1) if count > 2 else None


def count_factors(candidates: object) -> int:
    """Of those that get a panel with each other."""
    table = tables_of(candidates)[0]
    few = (
        table.settings._typical()
        if table.is_unlisted
        else table.settings_of(np.arange(min(table.n, 99)))
    )
    used = getattr(table.model, "factors", None)
    shown = [_factor(str(x), few[x].to_numpy()) for x in few if not used or str(x) in used]
    return 2 if _is_blend(shown) else len(shown)
