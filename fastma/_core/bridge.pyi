from typing import Any

from .._candidates import Table
from .._checks import Array
from .._criteria import Goal
from .._watch import Watcher

def execute(
    method: str,
    candidates: Table,
    goal: Goal,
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
