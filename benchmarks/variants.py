"""The cost of priors, constraints and scenarios against a plain solve, and ellipsoids against R."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import rivals
from suite.problems import Rows, budgets, earlier_runs, guesses, shaped
from timing import duration, fastest, table_head, table_row

import fastma

Solve = Callable[[], fastma.Result]


def cases() -> Iterator[tuple[str, list[Rows], Solve]]:
    """A name, the rows of the plain solves, and the solve to compare with them."""
    for shape in ("1e2x5", "1e4x10", "1e6x20"):
        rows = shaped(shape)
        yield (
            f"prior, {shape}",
            [rows],
            partial(fastma.solve, rows, prior=earlier_runs(rows.shape[1])),
        )
    rows = shaped("1e5x10")
    for k in (100, 1_000, 10_000):
        solve = partial(fastma.solve, rows, bounds=(0, 1 / k), constraints=budgets(len(rows)))
        yield f"caps of 1/{k:,} and three constraints, 1e5x10", [rows], solve
    rows = shaped("1e6x10")
    yield "caps of 1/10,000, 1e6x10", [rows], partial(fastma.solve, rows, bounds=(0, 1e-4))
    for kind in ("logistic", "unrelated"):
        sets = guesses(kind, 10_000, 5, 200)
        solve = partial(fastma.solve, fastma.Scenarios(sets))
        for plain in (sets, sets[:1]):
            yield f"200 {kind} scenarios, 1e4x5", plain, solve


def cost_row(name: str, sets: list[Rows], solve: Solve) -> str:
    if not solve().success:
        raise SystemExit(f"{name} is not solved")
    works = solve, lambda: [fastma.solve(rows) for rows in sets]
    took, plain = np.min([[fastest(work, 3, 0.2) for work in works] for _ in range(3)], axis=0)
    label = "plain solve" if len(sets) == 1 else "a plain solve of each"
    return table_row([name, duration(took), f"{label}, {duration(plain)}", f"{took / plain:.3g}"])


def ellipsoid_row(limit: float) -> str:
    """The peer's ellipsoid is grown to hold every point, and must then have the same volume."""
    points, name = shaped("1e4x10"), "ellipsoid, 1e4x10"
    ours = fastma.enclosing_ellipsoid(points)
    took = fastest(partial(fastma.enclosing_ellipsoid, points))
    peer = rivals.ellipsoidhull(points, "", limit)
    if peer.weights is None:
        late = peer.note == "time-out"
        text, ratio = (
            (f"over {limit:g} s", f"under 1/{limit / took:,.0f}") if late else (peer.note, "")
        )
        return table_row([name, duration(took), f"ellipsoidhull, {text}", ratio])
    shape, offsets = peer.weights[:-10].reshape(10, 10), points - peer.weights[-10:]
    reach = np.einsum("ij,ij->i", offsets @ np.linalg.inv(shape), offsets).max()
    excess = np.linalg.slogdet(reach * shape @ ours.matrix)[1] / 2
    if not (ours.contains(points).all() and excess > -1e-6):
        raise SystemExit("fastma's ellipsoid fails the check")
    text = f"ellipsoidhull, {duration(peer.seconds)}, volume {excess:+.0e}"
    return table_row([name, duration(took), text, f"1/{peer.seconds / took:,.0f}"])


def table(limit: float) -> Iterator[str]:
    """Prints each line as it gives it."""
    rows = [partial(table_head, "problem", "fastma", "compared with", "ratio")]
    rows += [partial(cost_row, *case) for case in cases()] + [partial(ellipsoid_row, 3 * limit)]
    for row in rows:
        print(line := row(), flush=True)
        yield line


if __name__ == "__main__":
    list(table(15))
