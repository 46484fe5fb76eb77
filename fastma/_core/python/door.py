"""What goes into the core, and what comes out. `settings.pxd` explains each field."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

_NONE = np.empty(0, np.intp)


class Observer(Protocol):
    wants_design: bool

    def see(
        self, n_iter: int, design: tuple[Indices, Array] | None, value: float, bound: float
    ) -> bool:
        """Whether to stop."""


class Remote(Protocol):
    """Candidates that are not in memory. `rows` are those at hand, and `numbers` ascend."""

    rows: Array
    numbers: Indices

    def scan(self, Z: Array, needed: Indices | None) -> float: ...

    def collect(self, Z: Array, margin: float) -> bool: ...


class Means(NamedTuple):
    parent: Indices
    weight: Array
    shift: Array
    p: Array
    relative: bool = False


class Exact(NamedTuple):
    plan: Indices  # with a row for each run; improved in place
    sizes: Indices
    seed: int
    effort: float
    target: float
    prove: bool = False
    near: Indices = _NONE  # empty for all
    far: Indices = _NONE
    starts: Indices = _NONE  # of the blocks
    shrink: Array = np.empty(0)
    hard: int = 0
    effects: Sequence[tuple[Indices, Indices, Array]] = ()  # axes, columns and values
    n_limits: int = 0
    candidates: Indices | None = None
    pairs: Indices | None = None


class Settings(NamedTuple):
    method: Literal["auto", "multiplicative", "evaluate", "exact"]
    threads: int = 1
    tol: float = 0.0
    max_iter: int = -1
    time_limit: float = inf
    start: Array | None = None
    power: float = 0.0
    average: bool = False
    history: bool = False
    spread: bool = False
    observer: Observer | None = None
    remote: Remote | None = None
    start_support: Indices | None = None  # with remote candidates, those that `start` is for
    unlisted: int = 0
    solver: str | None = None
    exact: Exact | None = None


class Solution(NamedTuple):
    status: str
    n_iter: int
    n_passes: int
    n_newton_steps: int
    support: Indices
    weights: Array  # of the support
    value: float
    log_mean: float
    bound: float
    is_spread: bool
    moment: list[Array]  # these three have a matrix for each term
    information: list[Array | None]
    certificate: list[Array]
    history: Array | None
    mean: Array | None
    sensitivity: Array
    log_means: Array
    shares: Array
    ceiling: float = inf


class Refusal(NamedTuple):
    status: str
    scenario: int
    null: Array
    multipliers: Array | None
    unproven: bool
