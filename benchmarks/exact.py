"""Exact D-optimal designs against od_KL, which gets ten times as long."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import rivals
from suite.problems import Rows, gaussian, grid, logistic, mixture, quadratic
from timing import duration, table_head, table_row

import fastma

PEER_SECONDS = 3
CASES = {
    "quadratic-3^4": (partial(quadratic, 3, 4), 17),
    "quadratic-3^6": (partial(quadratic, 3, 6), 40),
    "quadratic-21^3": (partial(quadratic, 21, 3), 14),
    "linear-2^11": (lambda: np.column_stack([np.ones(2**11), grid(2, 11)]), 12),
    "gaussian-1e4x10": (partial(gaussian, 10_000, 10), 30),
    "logistic-5^7": (partial(logistic, 5), 20),
    "mixture-12x5": (partial(mixture, 12, 5), 20),
}


def log_det(rows: Rows, counts: Rows) -> float:
    return float(np.linalg.slogdet((rows.T * counts) @ rows)[1])


def race(name: str) -> str:
    rows, runs = CASES[name][0](), CASES[name][1]
    start = time.perf_counter()
    design = fastma.exact_design(rows, runs, time_limit=0.095 * PEER_SECONDS)
    cells = [name, runs, duration(time.perf_counter() - start), f"{design.efficiency_bound:.4f}"]
    peer = rivals.od_kl(rows, str(runs), PEER_SECONDS)
    if peer.weights is None:
        return table_row([*cells, peer.note, ""])
    gain = np.exp((log_det(rows, design.counts) - log_det(rows, peer.weights)) / rows.shape[1])
    return table_row([*cells, duration(peer.seconds), f"{gain:.4f}"])


def table() -> Iterator[str]:
    """Prints each line as it gives it."""
    head = "set", "runs", "fastma", "bound", "od_KL", "efficiency against od_KL"
    for row in (partial(table_head, *head), *(partial(race, name) for name in CASES)):
        print(line := row(), flush=True)
        yield line


if __name__ == "__main__":
    list(table())
