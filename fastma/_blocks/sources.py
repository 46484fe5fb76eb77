"""A loader, a mapped file or a Dask array or frame, as something that can be scanned."""

from __future__ import annotations

import mmap
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._base.checks import Array, Indices, require_width
from .._base.columns import column_names, is_dask_frame
from .._base.labels import Labels
from .scan import (
    PERSIST,
    Loader,
    Query,
    Summary,
    fetch,
    require_finite_block,
    scan,
    scan_chunk,
    take_from_chunk,
)

# A loader's rows make up to so many tasks, or more on a large cluster, of at least so many rows.
_TASKS, _LEAST_ROWS = 64, 1 << 16
# A loader's first sample has so many runs of so many rows.
_RUNS, _RUN = 256, 32


class Source(ABC):
    n: int
    names: tuple[Any, ...] | None = None
    settings: Any = None

    def find_names(self) -> Labels:
        """`names` itself may be unknown until `rows` has been called."""
        return self.names

    @abstractmethod
    def remedy(self) -> str:
        """What to do if its rows change."""

    @abstractmethod
    def edges(self) -> list[int]:
        """Where its tasks start, and then n."""

    @abstractmethod
    def scan(self, edges: list[int], d: int, query: Query) -> list[Summary]:
        """One pass, in the tasks that `edges` gave."""

    @abstractmethod
    def rows(self, numbers: Indices) -> Array:
        """Those with these numbers, which ascend."""

    @abstractmethod
    def sample(self) -> Indices:
        """Numbers whose rows come much cheaper than a pass. Empty if none do."""


@dataclass(eq=False)
class Loaded(Source):
    load: Loader
    n: int
    client: Any = None  # None for Dask's current client if there is one, and False for none
    take: Callable[[Indices], Array] | None = None  # for scattered rows, where that is cheap
    names: tuple[Any, ...] | None = None
    settings: Any = None
    model: Any = None  # on a grid, which can be searched

    def find_names(self) -> Labels:
        if self.names is None and self.take is None:
            self.rows(np.zeros(1, np.intp))
        return self.names

    def remedy(self) -> str:
        if self.take is not None:
            return "A model must give the same rows every time, whatever other settings it is given"
        if getattr(self.load, "func", None) is _mapped_rows:
            return "A mapped file must stay as it is during a solve"
        return (
            "load must give the same rows every time, whatever start and stop are; "
            "if it draws, shuffles or scales them, persist them first"
        )

    def edges(self) -> list[int]:
        client = self._client()
        tasks = max(_TASKS, 0 if client is None else 8 * sum(client.nthreads().values()))
        size = max(1 << ((self.n - 1) // tasks).bit_length(), _LEAST_ROWS)
        return [*range(0, self.n, size), self.n]

    def scan(self, edges: list[int], d: int, query: Query) -> list[Summary]:
        query = query if self._client() is None else query._replace(threads=1)
        work = partial(scan, self.load)
        return self._run([partial(work, a, b, d, query.within(a, b)) for a, b in pairwise(edges)])

    def rows(self, numbers: Indices) -> Array:
        if self.take is not None:
            return np.asarray(self._run([partial(self.take, numbers)])[0])
        rows, self.names = self._run([partial(_runs_of, self.load, numbers)])[0]
        return np.asarray(rows)

    def sample(self) -> Indices:
        if self.n <= 2 * _RUNS * _RUN:
            return np.arange(self.n)
        length = _RUN if self.take is None else 1
        starts = np.random.default_rng(0).integers(self.n - length, size=_RUNS * _RUN // length)
        return np.unique(np.r_[0, starts, self.n - length][:, None] + np.arange(length))

    def _client(self) -> Any:
        return _current_client() if self.client is None else self.client or None

    def _run(self, tasks: list[Any]) -> list[Any]:
        """Tasks hold no state, so the scheduler can run those of a lost worker again."""
        if (client := self._client()) is None:
            return [task() for task in tasks]
        futures = [client.submit(task, pure=False) for task in tasks]
        try:
            return list(client.gather(futures))
        finally:
            client.cancel(futures)


def _current_client() -> Any:
    """None inside a task, where waiting for other tasks could fill every thread of the cluster."""
    if (distributed := sys.modules.get("distributed")) is None:
        return None
    with suppress(ValueError):
        distributed.get_worker()
        return None
    with suppress(ValueError):
        return distributed.default_client()
    return None


def _runs_of(load: Loader, numbers: Indices) -> tuple[Array, Labels]:
    """One call for each run of consecutive numbers. A loader may reuse its buffer."""
    blocks: list[Array] = []
    d, names = None, None
    for run in np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1):
        block, names = fetch(load, int(run[0]), int(run[-1]) + 1, d, names)
        require_finite_block(block, int(run[0]), names)
        blocks.append(block.copy())
        d = block.shape[1]
    return np.concatenate(blocks), names


def _mapped_rows(array: Any, start: int, stop: int) -> Any:
    """Unmap the pages read so far, which stay in the page cache. A private map would lose edits."""
    if array.mode != "c" and hasattr(mmap, "MADV_DONTNEED"):
        array._mmap.madvise(mmap.MADV_DONTNEED)
    return np.asarray(array[start:stop])


class Chunked(Source):
    """The delayed chunks of a Dask array or frame. Dask's own settings choose the scheduler."""

    def __init__(self, chunks: list[Any], lengths: Any, d: int, names: Labels = None) -> None:
        from dask.base import compute
        from dask.delayed import delayed

        if np.isnan(lengths).any():
            lengths = [shape[0] for shape in compute(*map(delayed(np.shape), chunks))]
        self.chunks, self.lengths, self.d, self.names = chunks, lengths, d, names
        self.n = int(sum(lengths))
        if self.n == 0:
            raise ValueError("candidates is empty")

    def remedy(self) -> str:
        return PERSIST

    def edges(self) -> list[int]:
        return [0, *np.cumsum(self.lengths).tolist()]

    def scan(self, edges: list[int], d: int, query: Query) -> list[Summary]:
        query, task = query._replace(threads=1), partial(scan_chunk, d=d)
        return self._run([partial(task, query=query.within(*ends)) for ends in pairwise(edges)])

    def rows(self, numbers: Indices) -> Array:
        task = partial(take_from_chunk, d=self.d, names=self.names)
        parts = np.split(numbers, numbers.searchsorted(self.edges()[1:-1]))
        tasks = [partial(task, numbers=part) if len(part) else None for part in parts]
        return np.concatenate([np.empty((0, self.d)), *self._run(tasks)])

    def _run(self, tasks: list[Any]) -> list[Any]:
        """Each chunk's task, unless that is None, on the chunk, its start and its stop."""
        from dask.base import compute
        from dask.delayed import delayed

        work = zip(tasks, self.chunks, pairwise(self.edges()), strict=True)
        return list(compute(*[delayed(task)(chunk, *ends) for task, chunk, ends in work if task]))

    def sample(self) -> Indices:
        return np.empty(0, np.intp)


def is_streamed(array: object) -> bool:
    if isinstance(array, np.memmap):
        return array.ndim == 2 and getattr(array, "_mmap", None) is not None
    return is_dask_frame(array) or (hasattr(array, "to_delayed") and hasattr(array, "chunks"))


def as_source(array: Any) -> Source:
    if is_dask_frame(array):
        return _partitioned(array)
    if array.ndim != 2 or 0 in array.shape:
        raise ValueError(f"candidates must be one or more rows, of shape (n, d), not {array.shape}")
    require_width(array, "candidates")
    if isinstance(array, np.memmap):
        return Loaded(partial(_mapped_rows, array), len(array), client=False)
    if len(array.chunks[1]) > 1 or np.isnan(array.shape[1]):
        array = array.copy().compute_chunk_sizes() if np.isnan(array.shape).any() else array
        array = array.rechunk({1: -1})
    return Chunked(list(array.to_delayed().ravel()), array.chunks[0], array.shape[1])


def _partitioned(frame: Any) -> Source:
    """Each partition is read as a pandas frame is, so its text and its dates are not numbers."""
    if not (names := column_names(frame) if frame.ndim == 2 else None):
        raise ValueError("candidates must be a frame with one or more columns")
    require_width(np.empty((0, len(names))), "candidates")
    return Chunked(frame.to_delayed(), np.nan, len(names), names)
