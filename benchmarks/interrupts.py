"""How long Ctrl-C has to wait, on the problems whose single steps are longest."""

import signal
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from suite.problems import gaussian
from timing import table_head, table_row

import fastma


def solves() -> Iterator[tuple[str, Callable[[], object]]]:
    solve = partial(fastma.solve, time_limit=3)
    rows = gaussian(5_000, 1_000)
    criteria = {name: name for name in "DAEI"} | {"p = 0.5": fastma.PMean(0.5)}
    criteria |= {"c": fastma.COptimal(rows[0] + 1), "Ds": fastma.DOptimal(subset=range(500))}
    for name, criterion in criteria.items():
        yield f"5e3x1000, {name}", partial(solve, rows, criterion)
    yield "5e3x1000, multiplicative", partial(solve, rows, method="multiplicative")
    yield "5e3x1000, caps", partial(solve, rows, bounds=(0, 1 / 3_000))
    yield "5e3x1000, singular prior", partial(solve, rows, prior=rows[:9].T @ rows[:9] - 1e-11)
    blocks = fastma.Candidates.from_blocks(lambda start, stop: rows[start:stop], len(rows))
    yield "5e3x1000 in blocks, I", partial(solve, blocks, "I", tol=0.1)
    yield "5e3x1000 of rank 999, G", partial(solve, np.c_[rows[:, 1:], rows[:, 1]], "G")
    yield "6e3x3000, D", partial(solve, gaussian(6_000, 3_000))
    rows = gaussian(10**7, 20)
    yield "1e7x20, D", partial(solve, rows)
    yield "1e7x20, multiplicative", partial(solve, rows, method="multiplicative")
    yield "1e7x20, caps", partial(solve, rows, bounds=(0, 1e-5))
    yield "1e7x20 in float32, D", partial(solve, rows.astype(np.float32))


def looks(solve: Callable[[], object]) -> np.ndarray:
    """The times at which signal handlers could run, from the start of a solve to its end."""
    times = [time.perf_counter()]
    signal.signal(signal.SIGALRM, lambda *_: times.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
    solve()
    signal.setitimer(signal.ITIMER_REAL, 0)
    return np.array([*times, time.perf_counter()]) - times[0]


def delay(solve: Callable[[], object], moment: float) -> float:
    """From an interrupt at that moment until the call is over, and its memory freed."""
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    due = time.perf_counter() + moment
    try:
        signal.setitimer(signal.ITIMER_REAL, moment)
        solve()
        signal.pause()
    except KeyboardInterrupt:
        pass
    return time.perf_counter() - due


def main() -> None:
    warnings.simplefilter("ignore", fastma.ConvergenceWarning)
    print(table_head("problem", "solve", "longest wait for a look", "end after an interrupt"))
    for name, solve in solves():
        times = looks(solve)
        figures = times[-1], np.diff(times).max(), delay(solve, times[-1] / 2)
        print(table_row([name, *(f"{seconds:.2f} s" for seconds in figures)]), flush=True)


if __name__ == "__main__":
    main()
