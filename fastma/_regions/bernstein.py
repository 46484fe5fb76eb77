"""Proves that a sensitivity stays below a level on a whole domain, by branch and bound.

For a polynomial model the sensitivity is a polynomial, which never exceeds the largest of its
Bernstein coefficients on a box. Halving a box brings them four times nearer to its values (Garloff
1986). A generalised linear model multiplies it by a weight whose inverse is convex in the linear
predictor, so that a tangent bounds it.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from functools import cache
from math import comb, inf, prod
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._input.unlisted import Link, Unlisted
from .cells import Cells, cells_at, grid_of, placed
from .domain import Domain

_EPSILON = float(np.finfo(float).eps)
_MOST_NUMBERS, _MOST_DEGREE, _AT_ONCE = 40_000_000, 32, 200_000
# A box is not cut in a factor whose range in it is below this.
_THINNEST = 1e-13


class Verdict(NamedTuple):
    bound: float  # on the sensitivity; infinite if there is none
    violator: Array | None = None  # a point at which it passes the level


class _Boxes(NamedTuple):
    coefficients: Array  # of shape (boxes, polynomials, *sizes)
    cell: Any
    low: Array
    high: Array

    def take(self, places: object) -> _Boxes:
        return _Boxes(*(part[places] for part in self))  # type: ignore[call-overload]


@cache
def _interpolation(size: int) -> tuple[Array, Array]:
    """Chebyshev's nodes on [0, 1], and the matrix from the values there to the coefficients."""
    t, j = np.sin(np.linspace(0, np.pi / 2, size))[:, None] ** 2, np.arange(size)
    values = np.array([comb(size - 1, i) for i in j]) * t**j * (1 - t) ** j[::-1]
    return t[:, 0], np.linalg.inv(values)


class Prover:
    """Holds the models' polynomial rows at nodes that determine them."""

    def __init__(
        self,
        domain: Domain,
        models: Sequence[Unlisted],
        cells: Cells,
        sizes: dict[int, int],
        tied: int,
    ) -> None:
        self._domain, self._models, self._cells, self._axes = domain, models, cells, list(sizes)
        self._shape = (*[tied] * cells.dimension, *sizes.values())
        levels = {axis: _numeric_levels(domain, axis) for axis in sizes if axis >= domain.k}
        self._levels = {cells.dimension + self._axes.index(a): x for a, x in levels.items()}
        t = grid_of([_interpolation(size)[0] for size in self._shape])
        between = np.tile(t, (len(cells.points), 1))
        t[:, list(self._levels)] = 0
        frame = domain.frame(placed(domain, cells, self._axes, t))
        for j, x in self._levels.items():  # between the levels too, which only a polynomial sees
            name = domain.tables[self._axes[j - cells.dimension] - domain.k].columns[0]
            frame[name] = x.min() + np.ptp(x) * between[:, j]
        self._rows = {id(model.terms): model.terms for model in models}
        self._rows = {key: terms(frame) for key, terms in self._rows.items()}

    def prove(self, duals: Sequence[Array], level: float, work: float, deadline: float) -> Verdict:
        """Gives up after so many coefficients, or at the deadline, with the bound that it has."""
        coefficients, links, allowance = self._polynomials(duals)
        count, width = len(coefficients), len(self._shape)
        if not np.isfinite(coefficients).all():
            return Verdict(inf)
        cubes = np.arange(count), np.zeros((count, width)), np.ones((count, width))
        stack, bound, goal = [_Boxes(coefficients, *cubes)], 0.0, level - allowance
        step = max(_AT_ONCE // coefficients[0].size, 1)
        while stack:
            if len((boxes := stack.pop()).cell) > step:
                stack += [boxes.take(slice(step, None)), boxes.take(slice(step))]
                continue
            upper = _envelope(boxes.coefficients, links)
            tops, work = upper.reshape(len(upper), -1).max(axis=1), work - boxes.coefficients.size
            is_open = ~(tops <= goal) & (work > 0 and time.perf_counter() < deadline)
            bound = max(bound, float(np.nan_to_num(tops[~is_open], nan=inf).max(initial=0)))
            if is_open.any():
                boxes = boxes.take(is_open)
                if (point := self._violator(boxes, links, level + allowance)) is not None:
                    return Verdict(inf, point)
                if (halves := self._split(boxes, upper[is_open], links)) is None:
                    return Verdict(inf)
                stack.append(halves)
        return Verdict(bound + allowance)

    def _polynomials(self, duals: Sequence[Array]) -> tuple[Array, list[Link], float]:
        """The linear models' sum, then each other's form and predictor, and their rounding."""
        values, links, error = [np.zeros(len(next(iter(self._rows.values()))))], [], 0.0
        sizes = np.array(self._shape)
        spans = np.maximum(-self._domain.low, self._domain.high) / (
            self._domain.high - self._domain.low
        )
        growth = prod(np.abs(_interpolation(size)[1]).sum(axis=1).max() for size in sizes)
        lebesgue, slope = np.prod(1 + np.log(sizes)), 8 * spans.max(initial=1) * (sizes**2).sum()
        for model, Z in zip(self._models, duals, strict=True):
            rows = self._rows[id(model.terms)]
            form = np.square(rows @ Z.T).sum(axis=1)
            reach = np.abs(rows).max(axis=0) @ np.linalg.norm(Z, axis=0) * np.sqrt(form.max())
            rounding = _EPSILON * (
                lebesgue * 4 * reach + (4 * growth + lebesgue * slope + 400) * form.max()
            )
            if model.link is None:
                values[0] += form
            else:
                values += [form, rows @ model.link.theta]
                links.append(model.link)
                rounding *= model.link.largest(values[-1].min(), values[-1].max())
                rounding *= 1 + np.abs(values[-1]).max()
            error += float(rounding)
        tensor = np.stack(values).reshape(len(values), -1, *self._shape).swapaxes(0, 1)
        for axis, size in enumerate(self._shape, 2):
            tensor = np.moveaxis(np.tensordot(tensor, _interpolation(size)[1], (axis, 1)), -1, axis)
        return tensor, links, error

    def _violator(self, boxes: _Boxes, links: list[Link], level: float) -> Array | None:
        """A coefficient at a corner is the value there."""
        ends = (slice(None), slice(None), *(slice(None, None, size - 1) for size in self._shape))
        corners = boxes.coefficients[ends]
        values = corners[:, 0] + sum(
            corners[:, 2 * j + 1] * np.exp(link.log_weight(corners[:, 2 * j + 2]))
            for j, link in enumerate(links)
        )
        if not values.max() > level:
            return None
        box, *sides = np.unravel_index(values.argmax(), values.shape)
        t = np.where(sides, boxes.high[box], boxes.low[box])[None]
        for j, x in self._levels.items():
            t[0, j] = np.abs(x.min() + np.ptp(x) * t[0, j] - x).argmin()
        one = Cells(*(part[boxes.cell[box]][None] for part in self._cells))
        return np.asarray(placed(self._domain, one, self._axes, t)[0])

    def _split(self, boxes: _Boxes, upper: Array, links: list[Link]) -> _Boxes | None:
        """Each across the axis in which it bends most. None if one can be cut no more."""
        every, coefficients = tuple(range(1, upper.ndim)), boxes.coefficients
        bends = np.zeros((len(upper), len(self._shape)))
        for j in range(len(self._shape)):
            bends[:, j] = np.abs(np.diff(np.nan_to_num(upper), 2, axis=j + 1)).max(axis=every)
            for form in range(1, 2 * len(links), 2):
                change = np.ptp(coefficients[:, form + 1], axis=j + 1).max(axis=every[:-1])
                bends[:, j] += change**2 / 16 / len(links)
        bends = np.where(
            boxes.high - boxes.low > _THINNEST, bends + 1e-16 * (boxes.high - boxes.low), -1
        )
        if not self._shape or bends.max(axis=1).min() < 0:
            return None
        choice = bends.argmax(axis=1)
        parts = [
            half for j in np.unique(choice) for half in self._halves(boxes.take(choice == j), j)
        ]
        return _Boxes(*map(np.concatenate, zip(*parts, strict=True)))

    def _halves(self, boxes: _Boxes, j: int) -> tuple[_Boxes, _Boxes]:
        """Between two levels, no setting is lost."""
        low, high = boxes.low[:, j], boxes.high[:, j]
        before = after = (low + high) / 2
        if j in self._levels:
            t = np.sort((self._levels[j] - self._levels[j].min()) / np.ptp(self._levels[j]))
            place = t.searchsorted(before, "right").clip(1, len(t) - 1)
            before, after = t[place - 1], t[place]
        left, right = _de_casteljau(boxes.coefficients, j + 2, (before - low) / (high - low))
        if j in self._levels:
            right = _de_casteljau(boxes.coefficients, j + 2, (after - low) / (high - low))[1]
        first = _Boxes(left, boxes.cell, boxes.low, boxes.high.copy())
        second = _Boxes(right, boxes.cell, boxes.low.copy(), boxes.high)
        first.high[:, j], second.low[:, j] = before, after
        return first, second


def _de_casteljau(coefficients: Array, axis: int, t: Array) -> tuple[Array, Array]:
    """Those of the two parts of each box, when it is cut at its own t."""
    rest = np.ascontiguousarray(np.moveaxis(coefficients, axis, 0))
    share = t.reshape(-1, *[1] * (coefficients.ndim - 2))
    left, right = np.empty_like(rest), np.empty_like(rest)
    for j in range(len(left)):
        left[j], right[-1 - j] = rest[0], rest[-1]
        rest = rest[:-1] + share * (rest[1:] - rest[:-1])
    return np.moveaxis(left, 0, axis), np.moveaxis(right, 0, axis)


def _envelope(coefficients: Array, links: list[Link]) -> Array:
    """The coefficients of a polynomial that is nowhere below the sensitivity, on each box."""
    upper, every = coefficients[:, 0], tuple(range(1, coefficients.ndim - 1))
    for j, link in enumerate(links):
        form, predictor = coefficients[:, 2 * j + 1], coefficients[:, 2 * j + 2]
        (least, most), (low, high) = (
            (x.min(every, keepdims=True), x.max(every, keepdims=True)) for x in (form, predictor)
        )
        height, slope = link.line_above(low, high)
        rest = np.abs(slope) * (high - low) * (most - least) / 4
        upper = (
            upper
            + height * form
            + slope * (least + most) / 2 * (predictor - (low + high) / 2)
            + rest
        )
    return np.asarray(upper)


def _numeric_levels(domain: Domain, axis: int) -> Array:
    return np.asarray(domain.tables[axis - domain.k].iloc[:, 0].to_numpy(float))


def prover_for(domain: Domain, models: Sequence[Unlisted]) -> Prover | None:
    """None unless the models are polynomial in the continuous factors, and the nodes are few.

    It leaves out conditions that are not linear, which can only raise the bound.
    """
    if any(model.terms is None for model in models):
        return None

    def degree(axes: Sequence[int]) -> float:
        names = {name for name, axis in domain.axes.items() if axis in axes}
        formulas = {id(model.terms): model.terms for model in models}.values()
        return float(max(terms.degree(names) for terms in formulas))

    tied = degree(domain.tied.tolist())
    if (plan := _plan(domain, degree, all(m.link is None for m in models))) is None:
        return None
    values, sizes = plan
    if 2 * tied > _MOST_DEGREE:
        return None
    width = sum(len(model.names or ()) for model in models[:3]) + 4 * len(models)
    nodes = prod(sizes.values())
    if (cells := cells_at(domain, values, _MOST_NUMBERS // width // nodes)) is None:
        return None
    cells, size = _allowed(domain, cells, list(values)), max(2 * int(tied) + 1, 3)
    if len(cells.points) * nodes * size**cells.dimension * width > _MOST_NUMBERS:
        return None
    with np.errstate(all="ignore"):
        return Prover(domain, models, cells, sizes, size)


def _plan(
    domain: Domain, degree: Callable[[Sequence[int]], float], linear: bool
) -> tuple[dict[int, Array], dict[int, int]] | None:
    """The values of the axes that are listed, and the number of nodes on each of the others."""
    values: dict[int, Any] = {}
    sizes: dict[int, int] = {}
    read = {domain.axes[x] for c in domain.conditions for x in c.names or () if x in domain.axes}
    for axis in (*domain.free.tolist(), *range(domain.k, domain.k + len(domain.sizes))):
        n, table = degree([axis]), domain.tables[axis - domain.k] if axis >= domain.k else None
        if table is not None and (axis in read or axis in domain.limited_axes):
            values[axis] = np.arange(len(table))
        elif n == 0:
            values[axis] = np.zeros(1)
        elif table is not None and not (table.shape[1] == 1 and table.dtypes.iloc[0].kind in "iuf"):
            values[axis] = np.arange(len(table))
        elif n == 1 and linear:  # the sensitivity is convex, so it is largest at an end
            x = np.arange(2) if table is None else _numeric_levels(domain, axis)
            values[axis] = np.unique([x.argmin(), x.argmax()])
        elif table is not None and (len(table) <= 2 * n + 1 or 2 * n > _MOST_DEGREE):
            values[axis] = np.arange(len(table))
        elif 2 * n > _MOST_DEGREE:
            return None
        else:
            sizes[axis] = 2 * int(n) + 1
    return values, sizes


def _allowed(domain: Domain, cells: Cells, listed: list[int]) -> Cells:
    """By the conditions that read only factors with levels."""
    for condition in domain.conditions:
        axes = {domain.axes[name] for name in condition.names or () if name in domain.axes}
        if condition.names is not None and all(a >= domain.k and a in listed for a in axes):
            kept = condition.allows(domain.frame(cells.points))
            cells = Cells(*(part[kept] for part in cells))
    return cells
