"""Fails if the default solver needs more passes than it should. Noise cannot move these counts."""

import sys

from suite.problems import SETS, criterion

import fastma

LARGE = 100_000
# A smaller set is often priced whole in every round.
MOST_PASSES = {True: 6, False: 14}


def main() -> int:
    failures = 0
    for name, build in SETS.items():
        rows = build()
        ceiling = MOST_PASSES[len(rows) >= LARGE]
        results = [fastma.solve(rows, criterion(c, rows.shape[1])) for c in ("D", "A", "c", "p=2")]
        held = all(result.success and result.n_passes <= ceiling for result in results)
        passes = [result.n_passes for result in results]
        print(f"{name:18} passes {passes}, ceiling {ceiling}{'' if held else '  FAILED'}")
        failures += not held
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
