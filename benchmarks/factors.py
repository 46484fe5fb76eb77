"""Exact D-optimal designs in many factors, blocks and split plots, beside pyoptex and AlgDesign.

python factors.py PYTHON takes pyoptex from that interpreter. Each time includes building the model.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import rivals
from suite.designs import EXACT, exact, space_of
from timing import duration, table_head, table_row

from fastma import models

LIMIT = 120
_TERMS = "rows[, -1]"
federov = rivals.in_r(
    "AlgDesign",
    f"optFederov(~ ., data.frame({_TERMS}), nTrials = as.integer(a[4]), nRepeats = 50)$rows - 1",
)
blocked = rivals.in_r(
    "AlgDesign",
    f"optBlock(~ ., data.frame({_TERMS}), eval(parse(text = a[4])), nRepeats = 50)$rows - 1",
)


def log_det(name: str, settings: np.ndarray) -> float:
    factors, model, runs, blocks, hard = EXACT[name]
    frame = {f"x{j}": x for j, x in enumerate(settings.reshape(runs, -1).T)}
    X = models.linear(models.formula(space_of(factors), model), frame)._table.rows
    Z = np.eye(len(blocks)).repeat(blocks, axis=0) if blocks else np.zeros((runs, 1))
    if blocks and not hard:
        return np.linalg.slogdet(X[:, 1:].T @ (X - Z @ np.linalg.pinv(Z) @ X)[:, 1:])[1] / (
            X.shape[1] - 1
        )
    return np.linalg.slogdet(X.T @ np.linalg.solve(np.eye(runs) + Z @ Z.T, X))[1] / X.shape[1]


def by_algdesign(name: str) -> rivals.Answer:
    factors, model, runs, blocks, hard = EXACT[name]
    if hard or len(factors) > 15:
        return rivals.Answer(note="not taken")
    space = space_of(factors)
    rows = np.ascontiguousarray(models.linear(models.formula(space, model), space)._table.rows)
    found = blocked(rows, f"c{tuple(blocks)}", LIMIT) if blocks else federov(rows, str(runs), LIMIT)
    return (
        found
        if found.weights is None
        else found._replace(weights=space.take(found.weights).to_numpy())
    )


def by_pyoptex(name: str) -> rivals.Answer:
    factors, model, runs, blocks, hard = EXACT[name]
    command = [[*sys.argv, sys.executable][1], str(Path(__file__).with_name("pyoptex_driver.py"))]
    return rivals.run(command, np.array(factors, float), repr((model, runs, blocks, hard)), LIMIT)


def race(name: str, peer: Callable[[str], rivals.Answer]) -> list[str]:
    """The peer's time, and its efficiency against ours in a tenth of that, and by default."""
    if (found := peer(name)).weights is None:
        return [found.note, "", ""]
    designs = exact(name, time_limit=found.seconds / 10), exact(name)
    ours = (log_det(name, x.run_sheet().filter(like="x").to_numpy(float)) for x in designs)
    return [
        duration(found.seconds),
        *(f"{np.exp(log_det(name, found.weights) - x):.4f}" for x in ours),
    ]


if __name__ == "__main__":
    against = "against a tenth of that", "against the default"
    print(table_head("problem", "runs", "fastma", "pyoptex", *against, "AlgDesign", *against))
    for name, (_, _, runs, *_) in EXACT.items():
        exact(name, time_limit=0.01)
        start = time.perf_counter()
        exact(name)
        own = duration(time.perf_counter() - start)
        print(
            table_row([name, runs, own, *race(name, by_pyoptex), *race(name, by_algdesign)]),
            flush=True,
        )
