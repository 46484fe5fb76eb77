"""A domain as cells, each the image of a unit cube, and means over it.

The tied factors of a cell fill a simplex, by Duffy's (1982) map. Its other factors are free, or at
one level.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Array
from .domain import Domain
from .points import evenly, with_levels

_MOST_NODES, _SAMPLE = 200_000, 1 << 16


class Cells(NamedTuple):
    points: Array  # one for each cell, with its levels
    corners: Array  # of each cell's simplex, of shape (cells, dimension + 1, tied factors)
    volumes: Array  # of those, up to a common factor

    @property
    def dimension(self) -> int:
        return int(self.corners.shape[1]) - 1


def grid_of(axes: Sequence[NDArray[Any]]) -> Array:
    """Every combination, with the last axis changing fastest."""
    size, after, columns = prod(map(len, axes)), 1, []
    for axis in reversed(axes):
        columns.append(np.resize(axis.repeat(after), size))
        after *= len(axis)
    return np.column_stack(columns[::-1]) if columns else np.empty((1, 0))


def cells_at(domain: Domain, values: Mapping[int, NDArray[Any]], most: int) -> Cells | None:
    """For every combination of these values of some axes. None if that makes too many cells."""
    if prod(map(len, values.values())) > most:
        return None
    combinations = grid_of(list(values.values()))
    points = np.zeros((len(combinations), domain.k + len(domain.sizes)))
    points[:, list(values)] = combinations
    if not len(domain.tied):
        return Cells(points, np.empty((len(points), 1, 0)), np.ones(len(points)))
    found = [(p, places) for p, places in domain.polytopes(points) if len(p.vertices)]
    if any(polytope.simplices is None for polytope, _ in found):
        return None
    if sum(np.shape(p.simplices)[0] * len(places) for p, places in found) > most:  # type: ignore[arg-type]
        return None
    width, numbers, corners = max(p.dimension for p, _ in found) + 1, [], []
    for polytope, places in found:  # a flat one repeats its last vertex
        simplices = polytope.vertices[polytope.simplices]
        simplices = simplices[:, np.arange(width).clip(max=polytope.dimension)]
        numbers.append(places.repeat(len(simplices)))
        corners.append(np.tile(simplices, (len(places), 1, 1)))
    every = np.concatenate(corners)
    edges = every[:, 1:] - every[:, :1]
    volumes = np.sqrt(np.abs(np.linalg.det(edges @ edges.transpose(0, 2, 1))))
    return Cells(points[np.concatenate(numbers)], every, volumes)


def barycentric(t: Array) -> tuple[Array, Array]:
    """Duffy's map from the unit cube, and its Jacobian determinant."""
    left = np.column_stack([np.ones(len(t)), np.cumprod(1 - t, axis=1)])
    return left * np.column_stack([t, np.ones(len(t))]), left[:, :-1].prod(axis=1)


def placed(domain: Domain, cells: Cells, axes: Sequence[int], t: Array) -> Array:
    """The points at t in every cell. Its first columns are for the simplex, and then `axes`."""
    points = cells.points[:, None].repeat(len(t), axis=1)
    points[..., list(axes)] = t[:, cells.dimension :]
    points[..., domain.tied] = (barycentric(t[:, : cells.dimension])[0] @ cells.corners).clip(0, 1)
    return points.reshape(-1, points.shape[-1])


def gauss(count: int) -> tuple[Array, Array]:
    """On [0, 1]. A large rule has panels, which crowd towards the ends."""
    panels = count // 8 if count > 40 else 1
    nodes, weights = np.polynomial.legendre.leggauss(count // panels)
    edges = np.sin(np.pi / 2 * np.sin(np.linspace(0, np.pi / 2, panels + 1)) ** 2) ** 2
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * (nodes + 1) / 2).ravel(), (widths * weights / 2).ravel()


def quadrature(domain: Domain, degree: int | None) -> tuple[Array, Array] | None:
    """Points and weights for a mean, exact for a polynomial of this degree in each factor, or in
    the tied ones together. Without a degree it is as fine as is affordable. None if none is."""
    levels = {axis: np.arange(size) for axis, size in enumerate(domain.sizes, domain.k)}
    cells = None if domain.conditions else cells_at(domain, levels, _MOST_NODES)
    if cells is None:
        return None
    width = cells.dimension + len(domain.free)
    most = min((_MOST_NODES / len(cells.points)) ** (1 / max(width, 1)), 2_400)
    count = int(most) if degree is None else (degree + cells.dimension) // 2 + 1
    if count > most or (degree is None and count < 6):
        return None
    t, weights = (grid_of([part] * width) for part in gauss(count))
    weights = weights.prod(axis=1) * barycentric(t[:, : cells.dimension])[1]
    return placed(domain, cells, domain.free.tolist(), t), np.outer(cells.volumes, weights).ravel()


def scattered(domain: Domain) -> tuple[Array, Array]:
    """Points and weights for a mean by quasi-Monte Carlo, good to about three digits."""
    rng = np.random.default_rng(0)
    points, weights = with_levels(domain, evenly(_SAMPLE, domain.k), rng), np.ones(_SAMPLE)
    for polytope, places in domain.polytopes(points):
        if not len(polytope.vertices):
            weights[places] = 0
            continue
        if (simplices := polytope.simplices) is None:
            raise ValueError(
                "the linear conditions make a shape too intricate to average over; give "
                "IOptimal(over=) a table of settings"
            )
        corners = polytope.vertices[simplices]
        edges = corners[:, 1:] - corners[:, :1]
        volumes = np.sqrt(np.abs(np.linalg.det(edges @ edges.transpose(0, 2, 1))))
        chosen = corners[rng.choice(len(corners), len(places), p=volumes / volumes.sum())]
        cuts = np.sort(points[np.ix_(places, domain.tied[: polytope.dimension])], axis=1)
        shares = np.diff(cuts, prepend=0, append=1)
        points[np.ix_(places, domain.tied)] = np.einsum("ij,ijk->ik", shares, chosen).clip(0, 1)
        weights[places] = volumes.sum()
    kept = np.flatnonzero(weights)
    kept = kept[domain.allows(points[kept])]
    return points[kept], weights[kept]
