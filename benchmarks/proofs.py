"""Proofs of exact designs, beside SCIP through CVXPY, and on symmetric grids."""

import sys
import time
import warnings
from statistics import geometric_mean

import numpy as np
from suite.designs import integer_problem
from suite.problems import Rows, quadratic
from timing import duration, table_head, table_row

import fastma

LIMIT, PEER_LIMIT = 300, 20


def proved(
    rows: Rows, runs: int, criterion: str, limit: float, caps: Rows | None = None
) -> tuple[float, fastma.ExactDesign]:
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        design = fastma.exact_design(
            rows, runs, criterion, bounds=(0, caps), prove=True, time_limit=limit
        )
    return time.perf_counter() - start, design


def by_scip(rows: Rows, runs: int, caps: Rows) -> tuple[float, float]:
    """By Sagnol and Harman's (2015) cone programme for A: the seconds, and the total variance.

    That is computed from the counts, since SCIP's own objective gains from its tolerances.
    """
    import cvxpy as cp

    n, d = rows.shape
    counts, Y, t = cp.Variable(n, integer=True), cp.Variable((n, d)), cp.Variable(n)
    cones = cp.SOC(
        t + counts, cp.hstack([2 * Y, cp.reshape(t - counts, (n, 1), order="C")]), axis=1
    )
    limits = [np.eye(d) == rows.T @ Y, cones, counts >= 0, counts <= caps, cp.sum(counts) == runs]
    problem, start = cp.Problem(cp.Minimize(cp.sum(t)), limits), time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore"):
            problem.solve(cp.SCIP, scip_params={"limits/time": PEER_LIMIT})
    except cp.SolverError:
        return PEER_LIMIT, np.inf
    seconds = time.perf_counter() - start
    return seconds, np.trace(np.linalg.inv(rows.T * counts.value.round() @ rows))


def random_problems() -> None:
    print(table_head("candidates", "parameters", "runs", "D", "A", "A, the slowest"))
    for m in 50, 60, 80, 100, 120:
        problems = [integer_problem(m, seed) for seed in (1, 2, 3)]
        D, A = (
            [proved(rows, runs, c, LIMIT, caps)[0] for rows, runs, caps in problems] for c in "DA"
        )
        times = map(duration, (geometric_mean(D), geometric_mean(A), max(A)))
        print(table_row([m, m // 10, problems[0][1], *times]), flush=True)


def beside_scip() -> None:
    print(table_head("candidates", "fastma", "SCIP", "ratio", "its variance over ours"))
    for m in 30, 40, 50, 60, 80:
        rows, runs, caps = integer_problem(m, 1)
        (own, design), (seconds, total) = (
            proved(rows, runs, "A", LIMIT, caps),
            by_scip(rows, runs, caps),
        )
        over = "over " * (seconds >= PEER_LIMIT)
        cells = [m, duration(own), over + duration(seconds), f"{over}{seconds / own:,.0f}"]
        print(table_row([*cells, f"{-total * runs / design.value:.4f}"]), flush=True)


def grids() -> None:
    print(table_head("full quadratic", "criterion", "runs", "proven", "the slowest"))
    for k in 2, 3:
        rows = quadratic(3, k)
        for criterion in "DAI":
            found = [proved(rows, runs, criterion, LIMIT) for runs in range(rows.shape[1], 21)]
            count = f"{sum(design.proven for _, design in found)} of {len(found)}"
            cells = [f"3^{k}", criterion, f"{rows.shape[1]} to 20", count]
            print(table_row([*cells, duration(max(seconds for seconds, _ in found))]), flush=True)


if __name__ == "__main__":
    for table in random_problems, beside_scip, grids:
        if table.__name__ in (sys.argv[1:] or [table.__name__]):
            table()
