"""The slowest kinds of problem that are known, each beside plain D on the same rows."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.optimize import LinearConstraint
from suite.problems import Rows, gaussian, quadratic, rounded_sphere, strata
from timing import duration, fastest, table_head, table_row

import fastma


def problems() -> Iterator[tuple[str, Rows, Callable[[Rows], object]]]:
    least_eigenvalue = partial(fastma.solve, criterion="E")
    yield "E, quadratic-3^8", quadratic(3, 8), least_eigenvalue
    yield "E, 1e5x50", gaussian(10**5, 50), least_eigenvalue
    yield (
        "c, 5e3x1000",
        gaussian(5000, 1000),
        partial(fastma.solve, criterion=fastma.COptimal(np.ones(1000))),
    )
    yield "caps of 1/10,000, 1e5x40", gaussian(10**5, 40), partial(fastma.solve, bounds=(0, 1e-4))
    costs = LinearConstraint(np.random.default_rng(1).random((200, 10**5)), ub=0.5)
    yield (
        "200 dense constraints, 1e5x10",
        gaussian(10**5, 10),
        partial(fastma.solve, constraints=costs),
    )
    totals = partial(fastma.solve, bounds=(0, 2e-4), constraints=strata(40_000, 500))
    yield "caps and 500 strata, 4e4x6", gaussian(40_000, 6), totals
    sphere = rounded_sphere(5000, 30)
    yield "ellipsoid of unit vectors in float32, 5e3x30", sphere, fastma.enclosing_ellipsoid


if __name__ == "__main__":
    print(table_head("problem", "time", "plain D on the same rows"))
    for name, rows, solve in problems():
        times = (fastest(partial(work, rows), 2) for work in (solve, fastma.solve))
        print(table_row([name, *map(duration, times)]), flush=True)
