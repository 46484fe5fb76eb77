from typing import Any

from .._checks import Array, Indices
from .._problem import Problem
from .._watch import Watcher

def execute(
    method: str,
    problem: Problem,
    start: Array | None,
    threads: int,
    tol: float = ...,
    max_iter: int = ...,
    time_limit: float = ...,
    power: float = ...,
    average: bool = ...,
    history: bool = ...,
    watcher: Watcher | None = ...,
    spread: bool = ...,
    unlisted: int = ...,
) -> dict[str, Any]: ...
def execute_exact(
    problem: Problem,
    counts: Array,
    near: Indices,
    far: Indices,
    seed: int,
    repeats: int,
    target: float,
    time_limit: float,
) -> dict[str, Any]: ...
