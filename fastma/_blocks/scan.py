"""What one task does with its blocks. It runs on a worker, and returns a bounded summary."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array, Indices, as_floats, first, require_width
from .._core.bridge import quadratic_forms

Loader = Callable[[int, int], Any]

# A block has about so many numbers.
BLOCK = 1 << 20
# The best of a stretch is worth keeping if its price is this share of the threshold.
_PROMISING = 0.8


class Query(NamedTuple):
    """What a pass asks. Without Z, it takes a row from each stretch."""

    Z: Array | None  # s x d
    threshold: float  # a price above it marks a violator
    stretch: int
    quota: int  # violators for each task
    moments: bool = False
    threads: int = 1


class Found(NamedTuple):
    """Some rows, with their numbers and prices."""

    numbers: Indices
    rows: Array
    prices: Array

    def take(self, places: Any) -> Found:  # noqa: ANN401
        return Found(self.numbers[places], self.rows[places], self.prices[places])


class Summary(NamedTuple):
    top: float
    found: Found
    root: Array  # R with R'R the sum of the matrices, if the query asked for moments


def joined(parts: Iterable[Found]) -> Found:
    return Found(*map(np.concatenate, zip(*parts, strict=True)))


def best(prices: Array, count: int) -> Indices:
    if len(prices) <= count:
        return np.arange(len(prices))
    return np.argpartition(prices, -count)[-count:]


def triangle(*parts: Array) -> Array:
    return np.asarray(np.linalg.qr(np.concatenate(parts), mode="r"))


def fetch(load: Loader, start: int, stop: int, d: int | None) -> Array:
    name = f"the block of rows {start} to {stop - 1}"
    try:
        block = load(start, stop)
    except Exception as error:
        kind = ValueError if isinstance(error, ValueError | TypeError) else RuntimeError
        raise kind(f"{name} failed to load: {type(error).__name__}: {error}") from error
    require_width(block, name)
    rows = as_floats(block, name)
    if rows.ndim != 2 or rows.shape != (stop - start, d or max(rows.shape[1], 1)):
        raise ValueError(f"{name} must have shape ({stop - start}, {d or 'd'}), not {rows.shape}")
    return rows


def require_finite_block(rows: Array, start: int) -> None:
    if not np.isfinite(rows).all():
        row, column = first(~np.isfinite(rows))
        raise ValueError(
            f"the block of rows {start} to {start + len(rows) - 1} must be finite, but has "
            f"{'NaN' if np.isnan(rows[row, column]) else 'an infinite entry'} at row "
            f"{start + row}, column {column}"
        )


def _blocks(load: Loader, start: int, stop: int, d: int) -> Iterator[tuple[int, Array]]:
    size = 1 << max(BLOCK // d, 1).bit_length() - 1
    for at in range(start, stop, size):
        yield at, fetch(load, at, min(at + size, stop), d)


def _prices(rows: Array, start: int, query: Query) -> tuple[float, Array]:
    g = np.empty(len(rows))
    if query.Z is None:
        require_finite_block(rows, start)
        return 0.0, np.random.default_rng(start).random(out=g)
    top = quadratic_forms(rows, query.Z, g, query.threads)
    if top == np.inf:
        require_finite_block(rows, start)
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
    for at, rows in _blocks(load, start, stop, d):
        highest, g = _prices(rows, at, query)
        top, root = max(top, highest), triangle(root, rows) if query.moments else root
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
    return Summary(top, joined([worst, spread]), root)


def _one_a_stretch(found: Found, stretch: int) -> Found:
    """Where a stretch has many blocks, the last block's row takes on the one before it."""
    if len(found.numbers) < 2 or found.numbers[-1] // stretch != found.numbers[-2] // stretch:
        return found
    return found.take(np.delete(np.arange(len(found.numbers)), found.prices[-2:].argmin() - 2))


def scan_chunk(chunk: Any, start: int, stop: int, d: int, query: Query) -> Summary:  # noqa: ANN401
    if np.shape(chunk) != (stop - start, d):
        raise ValueError(
            f"the block of rows {start} to {stop - 1} must have shape ({stop - start}, {d}), "
            f"not {np.shape(chunk)}"
        )
    return scan(lambda a, b: chunk[a - start : b - start], start, stop, d, query)
