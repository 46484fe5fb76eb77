"""The peers. Each runs in a process of its own, and reports its weights and its own time.

A peer is an installed program, or a published method that is written out here.
Start-up, imports and reading the input are not timed.
"""

import ctypes
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

TOL = 1e-6
# Seconds allowed beyond the time limit, for start-up and for the last iteration.
GRACE = 20
# The peer's fastest run counts, of as many as fit in this many seconds.
REPEAT_FOR = 1.5
# CVXPY's programme for more numbers than this does not fit in memory.
LARGEST_CONIC = 2e7

# On the sets that they finish, the R peers are faster with one BLAS thread than with two.
R_COMMAND = ["env", "OPENBLAS_NUM_THREADS=1", "Rscript"]
R_DRIVER = """
a <- commandArgs(TRUE); n <- as.integer(a[2]); d <- as.integer(a[3]); limit <- as.numeric(a[5])
suppressMessages(library({package}))
rows <- matrix(readBin(file.path(a[1], "rows"), "double", n * d), n, d, byrow = TRUE)
times <- c(); set.seed(1)
while (sum(times) < {repeat}) {{
    start <- Sys.time()
    weights <- {call}
    times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}}
writeBin(c(min(times), as.numeric(weights)), file.path(a[1], "answer"))
"""


class Answer(NamedTuple):
    """Without weights, `note` says why."""

    seconds: float = np.nan
    weights: Array | None = None
    note: str = ""


Peer = Callable[[Array, str, float], Answer]


def run(command: list[str], rows: Array, option: str, limit: float) -> Answer:
    with TemporaryDirectory() as folder:
        rows.tofile(Path(folder, "rows"))
        arguments = [folder, *map(str, rows.shape), option, str(limit)]
        try:
            subprocess.run(command + arguments, capture_output=True, timeout=limit + GRACE)
        except subprocess.TimeoutExpired:
            return Answer(limit, note="time-out")
        if not Path(folder, "answer").exists():
            return Answer(note="fails")
        answer = np.fromfile(Path(folder, "answer"))
    return Answer(answer[0], answer[1:])


def in_r(package: str, call: str) -> Peer:
    """`call` is R code in `rows`, the option `a[4]` and `limit`."""

    def peer(rows: Array, option: str, limit: float) -> Answer:
        probe = ["Rscript", "-e", f"quit(status = !nzchar(system.file(package = '{package}')))"]
        if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
            return Answer(note="missing")
        code = R_DRIVER.format(package=package, call=call, repeat=REPEAT_FOR)
        with TemporaryDirectory() as folder:
            Path(folder, "driver.R").write_text(code)
            return run([*R_COMMAND, str(Path(folder, "driver.R"))], rows, option, limit)

    return peer


od_rex = in_r(
    "OptimalDesign",
    f"od_REX(rows, crit = a[4], eff = 1 - {TOL}, t.max = limit, echo = FALSE, track = FALSE)"
    "$w.best",
)


# The option is the number of runs. It searches until the limit, and gives counts.
od_kl = in_r(
    "OptimalDesign",
    "od_KL(rows, as.integer(a[4]), t.max = limit, echo = FALSE, track = FALSE)$w.best",
)
# It reports no weights, so this gives its matrix and its centre.
ellipsoidhull = in_r(
    "cluster", f"with(ellipsoidhull(rows, tol = {TOL} * d, maxit = 1e6), c(cov * d2, loc))"
)


def cvxpy(rows: Array, letter: str, limit: float) -> Answer:
    if not (find_spec("cvxpy") and find_spec("clarabel")):
        return Answer(note="missing")
    if rows.size * rows.shape[1] > LARGEST_CONIC:
        return Answer(note="too large")
    return run([sys.executable, __file__, "conic"], rows, letter, limit)


def numpy(rows: Array, letter: str, limit: float) -> Answer:
    return run([sys.executable, __file__, "multiplicative"], rows, letter, limit)


def wolfe_atwood(rows: Array, letter: str, limit: float) -> Answer:
    if letter != "D" or not shutil.which("cc"):
        return Answer(note="missing")
    command = ["env", "OPENBLAS_NUM_THREADS=1", sys.executable, __file__, "away_steps"]
    return run(command, rows, letter, limit)


@cache
def compiled() -> ctypes.CDLL:
    """wolfe_atwood.c, for this very processor."""
    flags = [
        "-O3",
        "-march=native",
        "-fassociative-math",
        "-fno-signed-zeros",
        "-fno-trapping-math",
    ]
    with TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("wolfe_atwood.c"), Path(folder, "rival.so")
        subprocess.run(["cc", *flags, "-shared", "-fPIC", source, "-o", library, "-lm"], check=True)
        return ctypes.CDLL(str(library))


def away_steps(rows: Array, letter: str, limit: float) -> Array:
    """From Kumar and Yildirim's start: the farthest row along each of d orthogonal directions."""
    (n, d), start = rows.shape, []
    basis = np.eye(d)
    for k in range(d):
        start.append(int(np.abs(rows @ basis[:, k]).argmax()))
        basis = np.linalg.qr(rows[start].T, mode="complete")[0]
    white, w, index = rows @ np.linalg.inv(rows[start]), np.zeros(n), np.arange(n)
    w[start] = 1 / d
    arrays = white, w, d * np.einsum("ij,ij->i", white, white), d * np.eye(d), index
    sizes = ctypes.c_long(n), ctypes.c_long(d), ctypes.c_double(TOL), ctypes.c_double(limit)
    left = compiled().wolfe_atwood(*(ctypes.c_void_p(x.ctypes.data) for x in arrays), *sizes)
    return np.bincount(index[:left], w[:left], n)


def sensitivities(rows: Array, weights: Array, letter: str) -> Array:
    """Scaled so that 1 / max bounds the efficiency from below."""
    Z = np.linalg.inv(np.linalg.cholesky((rows.T * weights) @ rows)).T
    image = rows @ (Z if letter == "D" else Z @ Z.T)
    g = np.einsum("ij,ij->i", image, image)
    return g / (g @ weights)


def multiplicative(rows: Array, letter: str, limit: float) -> Array:
    weights, deadline = np.full(len(rows), 1 / len(rows)), time.perf_counter() + limit
    while time.perf_counter() < deadline:
        g = sensitivities(rows, weights, letter)
        if 1 / g.max() >= 1 - TOL:
            break
        weights *= g if letter == "D" else np.sqrt(g)
        weights[weights < 1e-250] = 0
        weights /= weights.sum()
    return weights


def conic(rows: Array, letter: str, limit: float) -> Array:
    import cvxpy as cp

    n, d = rows.shape
    weights = cp.Variable(n, nonneg=True)
    M = cp.reshape(np.einsum("ni,nj->ijn", rows, rows).reshape(-1, n) @ weights, (d, d), order="C")
    objective = cp.log_det(M) if letter == "D" else -cp.tr_inv(M)
    cp.Problem(cp.Maximize(objective), [cp.sum(weights) == 1]).solve("CLARABEL", time_limit=limit)
    return weights.value.clip(0)


def serve(name: str, folder: str, n: str, d: str, letter: str, limit: str) -> None:
    rows = np.fromfile(Path(folder, "rows")).reshape(int(n), int(d))
    method = {"conic": conic, "multiplicative": multiplicative, "away_steps": away_steps}[name]
    method(np.eye(2), letter, 1)
    times: list[float] = []
    while sum(times) < REPEAT_FOR:
        start = time.perf_counter()
        weights = method(rows, letter, float(limit))
        times.append(time.perf_counter() - start)
    np.r_[min(times), weights].tofile(Path(folder, "answer"))


if __name__ == "__main__":
    serve(*sys.argv[1:])
