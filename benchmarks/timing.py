"""What the benchmark scripts share."""

import time
from collections.abc import Callable, Iterable


def fastest(work: Callable[[], object], runs: int = 5, budget: float = 0.5) -> float:
    """The least time of at least so many runs, after idle BLAS threads have stopped spinning."""
    time.sleep(0.15)
    times: list[float] = []
    while len(times) < runs or sum(times) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def table_row(cells: Iterable[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def table_head(*cells: str) -> str:
    return f"{table_row(cells)}\n{'|---' * len(cells)}|"
