"""Callbacks and the progress display."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from math import floor

from .._base.checks import Array, Indices
from .result import dense_weights

_SECONDS_BETWEEN_LINES = 0.5
_FIRST_LINES = 10

_Design = tuple[int, Indices, Array]  # n, the support and its weights


@dataclass(eq=False)
class State:
    """What a callback sees: `n_iter`, `weights`, `value` and `efficiency_bound`."""

    n_iter: int
    value: float
    efficiency_bound: float
    _design: _Design = field(repr=False)

    @cached_property
    def weights(self) -> Array:
        return dense_weights(*self._design)


class Watcher:
    """The core shows it every iterate."""

    def __init__(self, callback: Callable[[State], object] | None, progress: bool) -> None:
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, not {callback!r}")
        self.callback, self.progress, self.n = callback, progress, 0
        self.wants_design = callback is not None
        self.started = self.last_line = time.perf_counter()

    def of(self, n: int) -> Watcher:
        """For so many candidates, or with 0 for a region."""
        self.n = n
        return self

    def see(
        self, n_iter: int, design: tuple[Indices, Array] | None, value: float, bound: float
    ) -> bool:
        """Whether to stop."""
        if self.progress and (
            n_iter < _FIRST_LINES or time.perf_counter() - self.last_line > _SECONDS_BETWEEN_LINES
        ):
            self.show(n_iter, value, bound)
        if self.callback is not None and design is not None and n_iter > 0:
            try:
                self.callback(State(n_iter, value, bound, (self.n or len(design[0]), *design)))
            except StopIteration:
                return True
        return False

    def show(self, n_iter: int, value: float, bound: float, status: str = "") -> None:
        self.last_line = time.perf_counter()
        line = (
            f"iteration {n_iter:6d}  value {value:16.9g}  gap {1 - bound:8.2e}  "
            f"{self.last_line - self.started:7.2f} s  {status}"
        )
        print(line.rstrip(), file=sys.stderr, flush=True)


class Searching:
    """Shows how a search for an exact design goes, now and then."""

    wants_design = False

    def __init__(self) -> None:
        self.started = self.last_line = time.perf_counter()

    def see(self, n_iter: int, design: object, value: float, bound: float) -> bool:
        if time.perf_counter() - self.last_line > _SECONDS_BETWEEN_LINES:
            self.show(bound)
        return False

    def show(self, bound: float, status: str = "") -> None:
        self.last_line = time.perf_counter()
        known = f"efficiency at least {floor(bound * 1e6) / 1e6:.6f}" if bound > 0 else ""
        line = f"searching  {known}  {self.last_line - self.started:7.2f} s  {status}"
        print(line.rstrip(), file=sys.stderr, flush=True)
