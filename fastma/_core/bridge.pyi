from typing import Any

from .._checks import Array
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
) -> dict[str, Any]: ...
