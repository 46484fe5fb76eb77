"""What one task does with its blocks. It runs on a worker, and returns a bounded summary."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array, Indices, require_finite, require_width
from .._base.columns import column_names, is_pandas
from .._base.labels import Labels, order_by_name
from .._base.rows import as_rows
from .._core.python.algebra import quadratic_forms, triangle
from .changes import block_name, changed, checksum

Loader = Callable[[int, int], Any]

# A block has about so many numbers.
BLOCK = 1 << 20
# The best of a stretch is worth keeping if its price is this share of the threshold.
_PROMISING = 0.8

PERSIST = (
    "Dask computes the candidates anew for each pass, and a merge, a shuffle or a random draw can "
    "come out differently; call .persist() on them, and use what it returns"
)


class Query(NamedTuple):
    """What a pass asks. Without Z, it takes a row from each stretch."""

    Z: Array | None  # s x d
    threshold: float  # a price above it marks a violator
    stretch: int
    quota: int  # violators for each task
    moments: bool = False
    threads: int = 1
    names: Labels = None  # the order for the columns of a block that is a frame
    watched: Indices = np.empty(0, np.intp)  # rows to bring back whatever their price, ascending
    stride: int = 1  # of the checksum

    def within(self, start: int, stop: int) -> Query:
        """The part that a task needs."""
        return self._replace(watched=self.watched[slice(*self.watched.searchsorted([start, stop]))])


class Found(NamedTuple):
    """Some rows, with their numbers and prices."""

    numbers: Indices
    rows: Array
    prices: Array

    def take(self, places: Any) -> Found:
        return Found(self.numbers[places], self.rows[places], self.prices[places])


class Summary(NamedTuple):
    top: float
    found: Found
    root: Array  # R with R'R the sum of the matrices, if the query asked for moments
    watched: Array
    checksum: Array


def joined(parts: Iterable[Found]) -> Found:
    return Found(*map(np.concatenate, zip(*parts, strict=True)))


def best(prices: Array, count: int) -> Indices:
    if len(prices) <= count:
        return np.arange(len(prices))
    return np.argpartition(prices, -count)[-count:]


def fetch(
    load: Loader, start: int, stop: int, d: int | None, names: Labels
) -> tuple[Array, Labels]:
    """A block, and the names of its columns: `names` if there are any, and in their order."""
    name = block_name(start, stop)
    try:
        block = load(start, stop)
    except Exception as error:
        kind = ValueError if isinstance(error, ValueError | TypeError) else RuntimeError
        raise kind(f"{name} failed to load: {type(error).__name__}: {error}") from error
    require_width(block, name)
    labels = column_names(block)
    order = order_by_name(labels, names, name)
    rows = as_rows(block, name, labels)
    _require_shape(rows.shape, start, stop, d)
    return rows[:, order], names or labels


def _require_shape(shape: tuple[int, ...], start: int, stop: int, d: int | None) -> None:
    if len(shape) != 2 or shape != (stop - start, d or max(shape[1], 1)):
        wanted = f"({stop - start}, {d or 'd'})"
        raise ValueError(f"{block_name(start, stop)} must have shape {wanted}, not {shape}")


def require_finite_block(rows: Array, start: int, names: Labels) -> None:
    require_finite(rows, block_name(start, start + len(rows)), names, first_row=start)


def _blocks(
    load: Loader, start: int, stop: int, d: int, names: Labels
) -> Iterator[tuple[int, Array]]:
    size = 1 << max(BLOCK // d, 1).bit_length() - 1
    for at in range(start, stop, size):
        yield at, fetch(load, at, min(at + size, stop), d, names)[0]


def _prices(rows: Array, start: int, query: Query) -> tuple[float, Array]:
    g = np.empty(len(rows))
    if query.Z is None:
        require_finite_block(rows, start, query.names)
        return 0.0, np.random.default_rng(start).random(out=g)
    top = quadratic_forms(rows, query.Z, g, query.threads)
    if top == np.inf:
        require_finite_block(rows, start, query.names)
        g[~np.isfinite(g)] = np.inf
    return top, g


def _leaders(g: Array, stretch: int) -> Indices:
    """The best of each stretch."""
    whole = len(g) // stretch * stretch
    places = g[:whole].reshape(-1, stretch).argmax(axis=1) + np.arange(0, whole, stretch)
    return places if whole == len(g) else np.append(places, whole + g[whole:].argmax())


def scan(load: Loader, start: int, stop: int, d: int, query: Query) -> Summary:
    """The worst violators, which may all be neighbours, and the best of each stretch."""
    top, root, floor = 0.0, np.empty((0, d)), query.threshold
    worst = spread = Found(np.empty(0, np.intp), root, np.empty(0))
    watched, total = [root], np.zeros(d)
    for at, rows in _blocks(load, start, stop, d, query.names):
        highest, g = _prices(rows, at, query)
        watched.append(rows[query.within(at, at + len(rows)).watched - at])
        total = checksum(total, rows, at, query.stride)
        top = max(top, highest)
        if query.moments:
            root = triangle(np.concatenate([root, rows]))
        places = _leaders(g, query.stretch)
        places = places[g[places] >= _PROMISING * query.threshold]
        spread = joined([spread, Found(at + places, rows[places], g[places])])
        spread = _one_a_stretch(spread, query.stretch) if len(rows) < query.stretch else spread
        if highest > floor:
            places = np.flatnonzero(g > floor)
            places = places[best(g[places], query.quota)]
            worst = joined([worst, Found(at + places, rows[places], g[places])])
            worst = worst.take(best(worst.prices, query.quota))
            floor = worst.prices.min() if len(worst.prices) == query.quota else floor
    return Summary(top, joined([worst, spread]), root, np.concatenate(watched), total)


def _one_a_stretch(found: Found, stretch: int) -> Found:
    """Where a stretch has many blocks, the last block's row takes on the one before it."""
    if len(found.numbers) < 2 or found.numbers[-1] // stretch != found.numbers[-2] // stretch:
        return found
    return found.take(np.delete(np.arange(len(found.numbers)), found.prices[-2:].argmin() - 2))


def _chunk_loader(chunk: Any, start: int, stop: int) -> Loader:
    shape = np.shape(chunk)
    if shape and shape[0] != stop - start:
        raise changed(start, stop, f"it has {shape[0]:,} rows, not {stop - start:,}", PERSIST)
    by_place = chunk.iloc if is_pandas(chunk) else chunk
    return lambda a, b: by_place[a - start : b - start]


def scan_chunk(chunk: Any, start: int, stop: int, d: int, query: Query) -> Summary:
    return scan(_chunk_loader(chunk, start, stop), start, stop, d, query)


def take_from_chunk(
    chunk: Any,
    start: int,
    stop: int,
    d: int,
    names: Labels,
    numbers: Indices,
) -> Array:
    rows, _ = fetch(_chunk_loader(chunk, start, stop), start, stop, d, names)
    return rows[numbers - start]
