"""Vertices, faces and simplices of the settings that linear conditions allow."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from .._base.checks import Array, Indices

# A vertex within this of a plane lies on it. Coordinates and normals have unit size.
ON_PLANE = 1e-11
_MOST_VERTICES, _MOST_SIMPLICES = 6_000, 20_000


class Polytope:
    """The u in the unit cube with A u <= b. It may be flat, or empty."""

    def __init__(self, A: Array, b: Array) -> None:
        k = A.shape[1]
        self.A = np.vstack([-np.eye(k), A, np.eye(k)])
        self.b = np.r_[np.zeros(k), b, np.ones(k)]
        self.vertices = _vertices(self.A, self.b)
        self._touches = self.touching(self.vertices)
        self._directions: dict[bytes, Array] = {}

    def touching(self, u: Array) -> Any:
        return np.abs(u @ self.A.T - self.b) <= ON_PLANE

    @cached_property
    def dimension(self) -> int:
        return len(_basis(self.vertices))

    def directions(self, touches: Any) -> Array:
        """Within the face that touches these planes, and towards the vertices next to it."""
        if (key := touches.tobytes()) not in self._directions:
            shared = (self._touches & touches).sum(axis=1)
            inside = shared == shared.max()
            face, count = self.vertices[inside], 4 * self.A.shape[1]
            others = self.vertices[~inside][np.argsort(-shared[~inside], kind="stable")[:count]]
            basis, away = _basis(face), others - face.mean(axis=0)
            away = away / np.linalg.norm(away, axis=1, keepdims=True)
            self._directions[key] = np.vstack([basis, -basis, away])
        return self._directions[key]

    def reach(self, u: Array, directions: Array) -> Array:
        """How far each point can go along its direction."""
        rise, slack = directions @ self.A.T, (self.b - u @ self.A.T).clip(0)
        return np.asarray(
            np.where(rise > ON_PLANE, slack / rise.clip(ON_PLANE), np.inf).min(axis=1)
        )

    @cached_property
    def simplices(self) -> Indices | None:
        """Their vertices' numbers. None if they are too many."""
        known: dict[bytes, list[list[int]]] = {}

        def pulled(face: Indices, dimension: int) -> list[list[int]]:
            """Join a face's first vertex to each facet that lacks it."""
            if len(face) == dimension + 1:
                return [face.tolist()]
            if (key := face.tobytes()) not in known:
                known[key] = []
                for facet in _facets(self._touches[face]):
                    parts = [] if facet[0] else pulled(face[facet], dimension - 1)
                    known[key] += [[int(face[0]), *part] for part in parts]
                    if len(known[key]) > _MOST_SIMPLICES or len(known) > _MOST_SIMPLICES // 4:
                        raise OverflowError
            return known[key]

        try:
            return np.array(pulled(np.arange(len(self.vertices)), self.dimension), np.intp)
        except OverflowError:
            return None


def _basis(points: Array) -> Array:
    """Orthonormal rows that span the differences."""
    _, sigma, rows = np.linalg.svd(points - points[0], full_matrices=False)
    return np.asarray(rows[sigma > 100 * ON_PLANE])


def _facets(touches: Any) -> Any:
    """The largest proper subsets of some vertices that lie on one plane."""
    subsets = np.unique(touches.T[touches.any(axis=0) & ~touches.all(axis=0)], axis=0)
    common = subsets.astype(float) @ subsets.T
    return subsets[(common == subsets.sum(axis=1)[:, None]).sum(axis=1) == 1]


def _vertices(A: Array, b: Array) -> Array:
    """The double description method (Motzkin et al. 1953): cut a simplex by one plane at a time."""
    k = A.shape[1]
    points = np.vstack([np.zeros(k), (k + 1) * np.eye(k)])
    touches = np.column_stack([points == 0, np.arange(k + 1) > 0])
    for normal, limit in zip(A[k:], b[k:], strict=True):
        excess = points @ normal - limit
        excess[np.abs(excess) <= ON_PLANE] = 0
        i, j = _edges(touches, np.flatnonzero(excess < 0), np.flatnonzero(excess > 0), k)
        share = (excess[i] / (excess[i] - excess[j]))[:, None]
        points = np.vstack([points[excess <= 0], points[i] + share * (points[j] - points[i])])
        on = np.r_[excess[excess <= 0] == 0, np.ones(len(i), bool)]
        touches = np.column_stack([np.vstack([touches[excess <= 0], touches[i] & touches[j]]), on])
        if len(points) > _MOST_VERTICES:
            raise ValueError(
                f"the linear conditions tie {k} factors into a shape with over {_MOST_VERTICES:,} "
                "corners; give some of those factors levels, or drop bounds that do not matter"
            )
    return points.clip(0, 1)


def _edges(touches: Any, inside: Indices, outside: Indices, k: int) -> tuple[Indices, Indices]:
    """Two vertices are neighbours if no third lies on all the planes that they share."""
    marks = touches.astype(np.float32)
    first, second = np.nonzero(marks[inside] @ marks[outside].T >= k - 1)
    i, j, alone = inside[first], outside[second], [np.empty(0, bool)]
    for start in range(0, len(i), 2_000):
        shared = marks[i[start : start + 2_000]] * marks[j[start : start + 2_000]]
        alone.append((shared @ marks.T == shared.sum(axis=1, keepdims=True)).sum(axis=1) == 2)
    return i[np.concatenate(alone)], j[np.concatenate(alone)]
