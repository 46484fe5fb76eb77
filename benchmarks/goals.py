"""Compound and maximin D-optimal designs, beside CVXPY. A time includes the goals' optima."""

import time

import cvxpy as cp
import numpy as np
from suite.designs import decays, rival_curves
from suite.problems import Rows
from timing import duration, fastest, table_head, table_row

import fastma


def by_cvxpy(sets: list[Rows], maximin: bool) -> Rows:
    w = cp.Variable(len(sets[0]), nonneg=True)
    logs = []
    for rows in sets:
        d = rows.shape[1]
        entries = np.einsum("ij,ik->jki", rows, rows).reshape(d * d, -1) @ w
        log = cp.log_det(cp.reshape(entries, (d, d), order="C")) / d
        logs.append(
            log - cp.Problem(cp.Maximize(log), [cp.sum(w) == 1]).solve(cp.CLARABEL) * maximin
        )
    joined = (cp.min if maximin else cp.sum)(cp.hstack(logs))
    cp.Problem(cp.Maximize(joined), [cp.sum(w) == 1]).solve(cp.CLARABEL)
    return w.value.clip(0)


def race(name: str, sets: list[Rows], kind: type) -> str:
    goals, start = kind(sets), time.perf_counter()
    try:
        weights = by_cvxpy(sets, kind is fastma.Maximin)
        peer = [
            duration(time.perf_counter() - start),
            f"{fastma.evaluate(goals, weights).efficiency:.6f}",
        ]
    except cp.SolverError:
        peer = ["fails", ""]
    own, alone = (
        fastest(lambda: fastma.solve(goals)),
        fastest(lambda: list(map(fastma.solve, sets))),
    )
    return table_row([f"{kind.__name__.lower()} of {name}", duration(own), duration(alone), *peer])


if __name__ == "__main__":
    print(table_head("goals", "fastma", "each goal alone", "CVXPY", "its efficiency"))
    for name, sets in (
        ("4 curves, 201 doses", rival_curves()),
        ("250 decays, 1,000 times", decays(250)),
    ):
        for kind in fastma.Compound, fastma.Maximin:
            print(race(name, sets, kind), flush=True)
