"""Points to try: all over a domain, and around those that look best."""

from __future__ import annotations

import numpy as np

from .._base.checks import Array, Indices
from .domain import Domain, snapped
from .polytope import ON_PLANE

# A sample reaches to within this of the ends of a range, on a logarithmic scale.
_NEAREST = 1e-9
# A neighbourhood has steps from so many times a point's own step down to so many times less.
_LONGEST, _SHORTEST = 8.0, 30.0
_MOST_LEVELS, _HALVINGS = 24, 42


def evenly(count: int, k: int) -> Array:
    """A Kronecker sequence in the unit cube, by the square roots of the primes."""
    numbers = np.arange(2, 20 * k + 4)
    primes = numbers[(numbers[:, None] % numbers == 0).sum(axis=1) == 1] if k < 60 else numbers
    roots = np.sqrt(primes[:k] + (k >= 60) * np.pi)
    return np.asarray((np.arange(1, count + 1)[:, None] * roots) % 1)


def with_levels(domain: Domain, u: Array, rng: np.random.Generator) -> Array:
    levels = [rng.permutation(np.arange(len(u)) * size // len(u)) for size in domain.sizes]
    return np.column_stack([u, *levels])


def sample(domain: Domain, count: int) -> Array:
    """About so many points. Most lie on faces, edges and corners, where optima tend to."""
    rng = np.random.default_rng(0)
    if domain.k == 1 and domain.count <= 8:
        ends = np.geomspace(_NEAREST, 0.02, count // 10)
        u = np.r_[np.linspace(0, 1, count // 10 * 8 + 1), ends, 1 - ends]
        grids = np.meshgrid(u, *map(np.arange, domain.sizes), indexing="ij")
        points: Array = np.column_stack([grid.ravel() for grid in grids])
    else:
        points = _to_the_ends(domain, with_levels(domain, evenly(count, domain.k), rng), rng)
    kept = np.ones(len(points), bool)
    for polytope, places in domain.polytopes(points):
        kept[places] = len(polytope.vertices) > 0
        if len(polytope.vertices):
            points[np.ix_(places, domain.tied)] = _blends(polytope.vertices, len(places), rng)
    points = distinct(points[kept])
    allowed = domain.allows(points)
    if not allowed.any():
        raise ValueError(
            "no setting was found that meets all the conditions; loosen them, or if they leave "
            "only a sliver, narrow the factors' ranges around it"
        )
    outside = points[~allowed][: count // 4 * bool(domain.k)]
    return distinct(np.vstack([points[allowed], pulled_in(domain, outside, points[allowed], rng)]))


def distinct(points: Array) -> Array:
    keys = points @ np.random.default_rng(0).uniform(1, 2, points.shape[1])
    return points[np.sort(np.unique(keys, return_index=True)[1])]


def _to_the_ends(domain: Domain, points: Array, rng: np.random.Generator) -> Array:
    """Some points keep all their coordinates, some a part, some one, and some none."""
    n, width = points.shape
    kind, u = rng.integers(8, size=(n, 1)), points[:, : domain.k]
    warped = (kind % 4 == 1) & (rng.random(u.shape) < 0.6)
    u[warped] = np.abs((rng.random(u.shape) < 0.2) - _NEAREST**u)[warped]
    moved = rng.random((n, width)) < np.array([0, 0, 0.5, 0.8, 1, 1, 1, 1])[kind]
    moved[np.arange(n), rng.integers(domain.k or width, size=n)] &= kind[:, 0] == 7
    ends = np.where(
        rng.random((n, width)) < 0.15 * (kind % 2), 0.5, rng.integers(2, size=(n, width))
    )
    ends[:, domain.k :] = np.floor(ends[:, domain.k :] * (np.array(domain.sizes) - 1))
    for j, table in enumerate(domain.tables):  # labels and tables have no ends
        moved[:, domain.k + j] &= table.shape[1] == 1 and table.dtypes.iloc[0].kind in "iuf"
    return np.where(moved, ends, points)


def _blends(vertices: Array, count: int, rng: np.random.Generator) -> Array:
    """Of one vertex, of two, and so on, in equal parts or not."""
    width = vertices.shape[1] + 1
    shares = rng.exponential(size=(count, width)) ** rng.choice([0, 1, 1, 8], (count, 1))
    shares *= np.arange(width) <= rng.integers(width, size=(count, 1))
    chosen = vertices[rng.integers(len(vertices), size=(count, width))]
    blends = np.einsum("ij,ijk->ik", shares / shares.sum(axis=1, keepdims=True), chosen)
    blends[: len(vertices)] = vertices[:count]
    return snapped(blends)


def rounded(domain: Domain, points: Array, digits: int, reach: float) -> Array:
    """To so many digits of each range, or to three where a point is within reach of those."""
    u, width = points[:, : domain.k], domain.high - domain.low
    found = points.copy()
    for count, most in (digits, np.inf), (3, reach):
        unit = 10.0 ** (np.ceil(np.log10(width)) - count)
        tried, near = (
            found.copy(),
            (np.round((domain.low + u * width) / unit) * unit - domain.low) / width,
        )
        close = (np.abs(near - u) < most) & (np.minimum(u, 1 - u) > 1e-2)
        tried[:, : domain.k] = np.where(close, near, found[:, : domain.k])
        kept = np.flatnonzero(domain.within_limits(tried))
        kept = kept[domain.allows(tried[kept])]
        found[kept] = tried[kept]
    return found


def pulled_in(domain: Domain, outside: Array, inside: Array, rng: np.random.Generator) -> Array:
    """The edge of the conditions, on the way to a near point inside that has the same levels."""
    tries = inside[rng.integers(len(inside), size=(len(outside), 24))]
    apart = np.abs(tries - outside[:, None])
    far = np.where(apart[..., domain.k :].any(axis=2), np.inf, apart.sum(axis=2))
    usable = np.flatnonzero(far.min(axis=1, initial=np.inf) < np.inf)
    return bisected(domain, tries[usable, far[usable].argmin(axis=1)], outside[usable])


def bisected(domain: Domain, inside: Array, outside: Array) -> Array:
    for _ in range(_HALVINGS if len(inside) else 0):
        middle = (inside + outside) / 2
        allowed = domain.allows(middle)[:, None]
        inside, outside = np.where(allowed, middle, inside), np.where(allowed, outside, middle)
    return inside


def neighbours(
    domain: Domain, centres: Array, steps: Array, drifts: Array, room: int, inside: Array
) -> tuple[Array, Indices]:
    """About `room` points around the centres, and the number of the centre for each.

    They lie along every direction that a centre can move in, along its last drift, and at other
    levels. `inside` are points that meet the conditions.
    """
    rng = np.random.default_rng(len(centres))
    points, owners = _along_lines(domain, centres, steps, drifts, room, rng)
    if len(outside := np.flatnonzero(~domain.allows(points))):
        slid = [pulled_in(domain, points[outside[::2]], inside, rng)]
        slid.append(bisected(domain, centres[owners[outside[1::2]]], points[outside[1::2]]))
        edge = np.vstack(slid)
        gaps = [np.abs(edge - centre).sum(axis=1) for centre in centres]
        points = np.vstack([np.delete(points, outside, axis=0), edge])
        owners = np.r_[np.delete(owners, outside), np.argmin(gaps, axis=0)]
    others, theirs = _at_other_levels(domain, centres, rng)
    return np.vstack([points, others]), np.r_[owners, theirs]


def _directions(domain: Domain, centres: Array, drifts: Array) -> tuple[Array, Indices]:
    axes, moving = (
        np.eye(domain.k)[domain.free],
        np.flatnonzero(drifts.any(axis=1) & (domain.k > 1)),
    )
    ways = [np.tile(np.vstack([axes, -axes]), (len(centres), 1))]
    ways.append(drifts[moving] / np.linalg.norm(drifts[moving], axis=1, keepdims=True))
    owners = [np.arange(len(centres)).repeat(2 * len(axes)), moving]
    for polytope, places in domain.polytopes(centres):
        for place, touches in zip(
            places, polytope.touching(centres[places][:, domain.tied]), strict=True
        ):
            ways.append(polytope.directions(touches) @ np.eye(domain.k)[domain.tied])
            owners.append(np.full(len(ways[-1]), place))
    return np.vstack(ways), np.concatenate(owners)


def _along_lines(
    domain: Domain, centres: Array, steps: Array, drifts: Array, room: int, rng: np.random.Generator
) -> tuple[Array, Indices]:
    ways, owners = _directions(domain, centres, drifts)
    u = centres[owners, : domain.k]
    ahead = np.where(ways > 0, 1 - u, u) / np.abs(ways).clip(ON_PLANE)
    reach = np.where(np.abs(ways) > ON_PLANE, ahead, np.inf).min(axis=1, initial=np.inf)
    for polytope, places in domain.polytopes(centres[owners]):
        within = polytope.reach(u[places][:, domain.tied], ways[places][:, domain.tied])
        reach[places] = np.minimum(reach[places], within)
    count = int(np.clip(room // max((reach > 0).sum(), 1), 5, 64))
    scales = _LONGEST * (_LONGEST * _SHORTEST) ** -((np.arange(count) + rng.random()) / count)
    lengths = np.column_stack([steps[owners, None] * scales, reach])
    line, place = np.nonzero((lengths <= reach[:, None]) & (reach[:, None] > ON_PLANE / 1e3))
    points = centres[owners[line]]
    points[:, : domain.k] = snapped(u[line] + lengths[line, place, None] * ways[line])
    return points, owners[line]


def _at_other_levels(
    domain: Domain, centres: Array, rng: np.random.Generator
) -> tuple[Array, Indices]:
    found, owners = [centres[:0]], [np.empty(0, np.intp)]
    for axis, size in enumerate(domain.sizes, domain.k):
        if size <= _MOST_LEVELS:
            levels = (centres[:, axis, None] + np.arange(1, size)) % size
        else:
            leaps = np.unique(np.geomspace(1, size, _MOST_LEVELS // 2).astype(int))
            levels = (centres[:, axis, None] + np.r_[leaps, -leaps]).clip(0, size - 1)
            levels = np.column_stack([levels, rng.integers(size, size=(len(centres), 4))])
        owners.append(np.arange(len(centres)).repeat(levels.shape[1]))
        found.append(centres[owners[-1]])
        found[-1][:, axis] = levels.ravel()
    points, numbers = np.vstack(found), np.concatenate(owners)
    kept = np.flatnonzero(domain.within_limits(points))
    kept = kept[domain.allows(points[kept])]
    return points[kept], numbers[kept]
