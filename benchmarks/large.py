"""Candidates that do not fit in memory: generated, in a file, and on a local cluster."""

import argparse
import pickle
import resource
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from suite.generated import logistic, logistic_slice
from suite.problems import gaussian

import fastma
from fastma._blocks.sources import Loaded


def timed(name: str, candidates: object) -> float:
    start = time.perf_counter()
    result = fastma.solve(candidates)
    took, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        f"{name}: {result.status}, {result.n_passes} passes, {len(result.support)} points, "
        f"{took:.1f} s, peak memory {peak / 1e3:.0f} MB",
        flush=True,
    )
    return took


def generated() -> None:
    """Also counts what a round would move between a client and its workers."""

    class Counted(Loaded):
        def _run(self, tasks: list) -> list:
            answers = super()._run(tasks)
            sent, back = (sum(len(pickle.dumps(x)) for x in part) for part in (tasks, answers))
            print(f"  {len(tasks)} tasks, {sent / 1e3:.0f} kB out, {back / 1e3:.0f} kB back")
            return answers

    timed("2^30 generated rows", fastma.Candidates(Counted(logistic, 2**30)))


def file() -> None:
    with TemporaryDirectory() as folder:
        with (path := Path(folder, "rows")).open("wb") as out:
            for seed in range(500):
                gaussian(100_000, 10, seed).tofile(out)
        timed("a 4 GB file", np.memmap(path, float, "r").reshape(-1, 10))


def cluster() -> None:
    from distributed import Client, LocalCluster

    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    times = []
    for workers in (1, 2):
        with LocalCluster(n_workers=workers, **settings) as local, Client(local):
            fastma.solve(fastma.Candidates.from_blocks(logistic_slice, 2**18), "G")
            rows = fastma.Candidates.from_blocks(logistic_slice, 2**27)
            times.append(timed(f"2^27 generated rows, {workers} workers", rows))
    print(f"two workers are {times[0] / times[1]:.2f} times as fast")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["generated", "file", "cluster"])
    globals()[parser.parse_args().what]()
