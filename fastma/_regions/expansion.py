"""A linear model on a product of many factors, term by term.

Each term has few factors, so a small table holds it. In bases that are orthonormal for each factor,
the sensitivity splits into a constant, a function of each factor, and interactions (Hoeffding
1948). Their maxima bound it. Near a product design the interactions vanish, so the bound is tight.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import combinations_with_replacement, product
from math import inf, prod
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .._base.checks import Array, Indices
from .cells import gauss, grid_of
from .domain import Domain

_MOST_NUMBERS, _MOST_LEVELS, _MOST_PAIRED = 30_000_000, 200, 700
# A coefficient below this share of its column is rounding.
_ROUNDING = 1e-14

# A product of basis functions: pairs of an axis and a function's number, from 1 up.
_Key = tuple[tuple[int, int], ...]


class Tabulated(NamedTuple):
    axes: list[int]
    columns: list[int]
    values: Array  # with a dimension for each axis, and then one for the columns


def tabulate(domain: Domain, terms: Any, nodes: Sequence[Array]) -> list[Tabulated] | None:
    """Each term at every combination of its own axes' nodes. None if that is too much."""
    found = [(sorted({domain.axes[x] for x in names}), columns) for names, columns in terms.parts()]
    sizes = [prod(len(nodes[axis]) for axis in axes) for axes, _ in found]
    if sum(sizes) * (len(terms.names) + len(nodes)) > _MOST_NUMBERS:
        return None
    points, stops = np.tile([x[0] for x in nodes], (sum(sizes), 1)), np.cumsum(sizes)
    for (axes, _), size, stop in zip(found, sizes, stops, strict=True):
        points[stop - size : stop, axes] = grid_of([nodes[axis] for axis in axes])
    with np.errstate(all="ignore"):
        rows = terms(domain.unlimited().frame(points))
    return [
        Tabulated(axes, columns, part[:, columns].reshape(*(len(nodes[a]) for a in axes), -1))
        for (axes, columns), part in zip(found, np.split(rows, stops[:-1]), strict=True)
    ]


class _Basis(NamedTuple):
    nodes: Array
    weights: Array
    values: Array  # a row for each function, at the nodes. The first is 1.
    continuous: bool

    def levels(self) -> tuple[Array, Array]:
        """With weights that give the uniform design's moments. A range has its ends too."""
        more = np.linspace(0, 1, len(self.nodes) * self.continuous)
        return np.append(self.nodes, more), np.append(self.weights, 0 * more)

    def at(self, u: Array) -> Array:
        if not self.continuous:
            return self.values[:, u.astype(np.intp)]
        return _legendre(u, len(self.nodes))

    def product(self, i: int, j: int) -> list[tuple[int, float]]:
        parts = self.values @ (self.weights * self.values[i] * self.values[j])
        return [(k, float(part)) for k, part in enumerate(parts) if abs(part) > _ROUNDING]

    def largest(self, coefficients: Array) -> float:
        if not self.continuous:
            return float((coefficients @ self.values).max())
        series = coefficients * np.sqrt(2 * np.arange(len(coefficients)) + 1)
        slope = legendre.legtrim(legendre.legder(series), _ROUNDING * np.abs(series).max())
        turns = np.r_[-1, 1, legendre.legroots(slope).real.clip(-1, 1)]
        return float(legendre.legval(turns, series).max())


def _legendre(u: Array, size: int) -> Array:
    values = np.ones((size, len(u)))
    for j in range(1, size):  # Bonnet's recurrence
        values[j] = (2 - 1 / j) * (2 * u - 1) * values[j - 1] - (1 - 1 / j) * values[j - 2]
    return np.asarray(values * np.sqrt(2 * np.arange(size) + 1)[:, None])


def _basis(domain: Domain, terms: Any, axis: int) -> _Basis | None:
    if axis < domain.k:
        degree = terms.degree({str(list(domain.intervals)[axis])})
        if degree > 16:
            return None
        nodes, weights = gauss(2 * int(degree) + 1)
        return _Basis(nodes, weights, _legendre(nodes, len(nodes)), True)
    table = domain.tables[axis - domain.k]
    if (size := len(table)) > _MOST_LEVELS:
        return None
    x = table.iloc[:, 0].to_numpy(float) if table.dtypes.iloc[0].kind in "iuf" else np.arange(size)
    powers = legendre.legvander(2 * (x - x.min()) / (np.ptp(x) or 1) - 1, size - 1)
    Q = np.linalg.qr(powers)[0]
    return _Basis(np.arange(size, dtype=float), np.full(size, 1 / size), Q.T / Q[0, 0], False)


class Expansion:
    """It leaves out the conditions, which can only raise the bound."""

    def __init__(self, bases: list[_Basis], tables: list[Tabulated], d: int) -> None:
        found: dict[_Key, Array] = defaultdict(lambda: np.zeros(d))
        for axes, columns, values in tables:
            for axis in axes:
                values = np.tensordot(values, bases[axis].values * bases[axis].weights, (0, 1))
            size = np.abs(values).reshape(len(columns), -1).max(axis=1)
            for column, *place in np.argwhere(np.abs(values.T) > _ROUNDING * size)[:, ::-1]:
                key = tuple((axis, int(i)) for axis, i in zip(axes, place, strict=True) if i)
                found[key][columns[column]] = values[(column, *place)]
        self.bases, self._keys = bases, list(found)
        self.root = np.array(list(found.values()))  # root' root is the mean of the matrices
        self._sizes = [
            [max(basis.largest(unit), basis.largest(-unit)) for unit in np.eye(len(basis.nodes))]
            for basis in bases
        ]

    @property
    def can_pair(self) -> bool:
        return len(self._keys) <= _MOST_PAIRED

    @cached_property
    def _own_places(self) -> Indices:
        """Of each key's functions among those of all the bases, filled up with that of 1."""
        starts = np.cumsum([0, *(len(basis.nodes) for basis in self.bases)])
        width = max(1, *map(len, self._keys))
        return np.array(
            [[starts[a] + i for a, i in key] + [0] * (width - len(key)) for key in self._keys]
        )

    def rows(self, points: Array) -> Array:
        """As the model gives them, in a fraction of the time."""
        k = sum(basis.continuous for basis in self.bases)
        size = max(len(basis.nodes) for basis in self.bases[: k or 1])
        every = _legendre(points[:, :k].T.ravel(), size).reshape(size, k, len(points))
        values = np.vstack(
            [
                every[: len(b.nodes), j] if j < k else b.at(points[:, j])
                for j, b in enumerate(self.bases)
            ]
        )
        return np.asarray(values[self._own_places].prod(axis=1).T @ self.root)

    def moment_map(self) -> tuple[Array, Indices, Array]:
        """For the products of the keys: from weights on each axis's levels to the means of those
        that have one axis, the axis of each level, and the largest size of those that have more."""
        levels = [basis.at(basis.levels()[0]) for basis in self.bases]
        axis = np.arange(len(levels)).repeat([x.shape[1] for x in levels])
        keys = self._products[0]
        values = np.zeros((len(keys), len(axis)))
        for row, key in zip(values, keys, strict=True):
            if len(key) < 2:
                own, function = key[0] if key else (0, 0)
                row[axis == own] = levels[own][function]
        return values, axis, np.array([self._size(key) * (len(key) > 1) for key in keys])

    def root_at(self, moments: Array) -> Array | None:
        """As `root`, given the means of the keys' products. None if that is not definite."""
        (_, pairs, places, factors), size = self._products, len(self._keys)
        gram = np.bincount(pairs, factors * moments[places], size**2).reshape(size, size)
        with suppress(np.linalg.LinAlgError):
            return np.asarray(np.linalg.cholesky((gram + gram.T) / 2).T @ self.root)
        return None

    def coefficients(self, Z: Array) -> Array:
        """Of |Z a|^2, for the products of the keys."""
        (_, pairs, places, factors), images = self._products, self.root @ Z.T
        return np.bincount(places, factors * (images @ images.T).ravel()[pairs]).astype(float)

    def _size(self, key: _Key) -> float:
        return prod(self._sizes[axis][i] for axis, i in key)

    @cached_property
    def _products(self) -> tuple[list[_Key], Indices, Indices, Array]:
        """The products of all pairs of keys: the new keys, and a pair, a key and a factor each."""
        numbers: dict[_Key, int] = {}
        known: dict[tuple[int, int, int], list[tuple[int, float]]] = {}
        entries, keys = [], list(map(dict, self._keys))
        for (i, a), (j, b) in combinations_with_replacement(enumerate(keys), 2):
            shared = [(axis, a[axis], b[axis]) for axis in a.keys() & b.keys()]
            known |= {x: self.bases[x[0]].product(*x[1:]) for x in shared if x not in known}
            for parts in product(*(known[x] for x in shared)):
                joint = a | b | {x[0]: k for x, (k, _) in zip(shared, parts, strict=True)}
                key = tuple(sorted(item for item in joint.items() if item[1]))
                factor = (2 - (i == j)) * prod(part for _, part in parts)
                entries.append((i * len(keys) + j, numbers.setdefault(key, len(numbers)), factor))
        pairs, places, factors = map(np.array, zip(*entries, strict=True))
        return list(numbers), pairs, places, factors

    def bound(self, Z: Array) -> float:
        """On |Z a|^2, for every row a."""
        images, sizes = self.root @ Z.T, np.array(list(map(self._size, self._keys)))
        reach = float(sizes @ np.linalg.norm(images, axis=1))
        rounding = (
            8 * _ROUNDING * reach * float(sizes @ np.abs(self.root) @ np.linalg.norm(Z, axis=0))
        )
        if not self.can_pair:
            return reach**2 + rounding
        keys, coefficients = self._products[0], self.coefficients(Z)
        alone, total = [np.zeros(len(basis.nodes)) for basis in self.bases], rounding
        for key, coefficient in zip(keys, coefficients.tolist(), strict=True):
            if len(key) == 1:
                alone[key[0][0]][key[0][1]] = coefficient
            else:
                total += abs(coefficient) * self._size(key) if key else coefficient
        total += sum(basis.largest(x) for basis, x in zip(self.bases, alone, strict=True))
        return min(total, reach**2 + rounding) if total == total else inf


def expansion_of(domain: Domain, terms: Any) -> Expansion | None:
    """None unless the model is polynomial in the continuous factors, and its tables are small."""
    found = [_basis(domain, terms, axis) for axis in range(domain.k + len(domain.sizes))]
    if len(bases := [basis for basis in found if basis is not None]) < len(found):
        return None
    tables = tabulate(domain, terms, [basis.nodes for basis in bases])
    if tables is None or not all(np.isfinite(table.values).all() for table in tables):
        return None
    return Expansion(bases, tables, len(terms.names))
