"""The kernel against this machine's limits, and the default solver's growth with n."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from suite.problems import Rows, shaped
from threadpoolctl import threadpool_limits
from timing import duration, fastest, table_head, table_row

import fastma

THREADS = 2
ROUNDS = 4
UPDATES = 25


def dgemm_rate() -> float:
    """Multiply-adds a second."""
    A, B, C = np.ones((3, 1500, 1500))
    with threadpool_limits(THREADS):
        return len(A) ** 3 / fastest(partial(np.matmul, A, B, out=C), 2, 0)


def read_rate(block: Rows) -> float:
    """Bytes a second, from a block far larger than the caches."""
    parts = np.array_split(block, THREADS)
    with threadpool_limits(1), ThreadPoolExecutor(THREADS) as pool:
        return block.nbytes / fastest(lambda: list(pool.map(np.dot, parts, parts)), 2, 0)


def updates(rows: Rows, count: int) -> None:
    fastma.solve(rows, method="multiplicative", tol=0, max_iter=count, n_threads=THREADS)


def pass_time(rows: Rows) -> float:
    """The time of an update, as the difference between a long run and a short one."""
    short, long = (fastest(partial(updates, rows, count), 2, 0) for count in (0, UPDATES))
    return (long - short) / UPDATES


def kernel_table() -> None:
    """A pass makes d (d + 1) multiply-adds for each row, and reads the row and its weight."""
    block = np.ones(50_000_000)
    print(table_head("shape", "update", "DGEMM, GFLOP/s", "read, GB/s", "share of the limit"))
    for shape in ("1e6x20", "5e5x30", "1e5x50", "2e4x100", "2e4x200", "1e4x300"):
        rows = shaped(shape)
        n, d = rows.shape
        samples = [(1 / pass_time(rows), dgemm_rate(), read_rate(block)) for _ in range(ROUNDS)]
        passes, dgemm, read = np.max(samples, axis=0)
        least = max(n * d * (d + 1) / dgemm, 8 * n * (d + 1) / read)
        rates = f"{2 * dgemm / 1e9:.0f}", f"{read / 1e9:.1f}"
        print(table_row([shape, duration(1 / passes), *rates, f"{least * passes:.0%}"]), flush=True)


def growth_table() -> None:
    sizes = ("1e4", "1e5", "1e6", "1e7")
    print(table_head("d", "criterion", *(f"n = {n}" for n in sizes), "worst step"))
    for d in (10, 20):
        sets = [shaped(f"{n}x{d}") for n in sizes]
        for letter in "DA":
            works = [partial(fastma.solve, rows, letter, n_threads=THREADS) for rows in sets]
            times = np.min([[fastest(work, 2, 0.1) for work in works] for _ in range(3)], axis=0)
            worst = f"{max(times[1:] / times[:-1]):.1f}x"
            print(table_row([d, letter, *map(duration, times), worst]), flush=True)


if __name__ == "__main__":
    kernel_table()
    print()
    growth_table()
