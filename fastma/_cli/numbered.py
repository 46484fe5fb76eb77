"""Earlier runs on an array of candidates. It has no settings, so a run sheet has their numbers."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np

from .._base.extras import require
from .._drivers.rounding import MOST_RUNS
from .sources import about_existing, candidates_and_existing, is_array


def with_numbered_runs(options: Namespace) -> tuple[Any, Any] | None:
    """The candidates and the existing runs, if those come as such a sheet."""
    if options.formula or options.model or options.mean or options.where or options.assess:
        return None
    if not options.existing:
        return None
    if not is_array(options.table) or is_array(options.existing):
        return None
    if not options.existing.is_file():  # a pipe can be read only once
        return None
    require("a table", "cli", "pandas", "formulaic")
    from .existing import existing_table

    with about_existing(options.existing):
        table = existing_table(options, [])
    if "candidate" not in table.places or not {"run", "runs", "weight"} & table.places.keys():
        return None
    candidates = candidates_and_existing(own := Namespace(**vars(options) | {"existing": None}))[0]
    options.limits = own.limits
    with about_existing(options.existing):
        return candidates, candidates[_numbers(table, len(np.atleast_1d(candidates)))]


def _numbers(table: Any, size: int) -> Any:
    if not {"run", "runs"} & table.places.keys():
        raise ValueError("it holds shares, but --existing takes runs; make the design with --runs")
    names = [name for name in ("candidate", "runs") if name in table.places]
    table.load(names, ())
    numbers = table.read("candidate").values
    counts = table.read("runs").values if "runs" in names else np.ones(len(numbers))
    if (numbers % 1).any() or not 0 <= numbers.min() <= numbers.max() < size:
        raise ValueError(f"column 'candidate' must number the array's rows, from 0 to {size - 1}")
    if (counts % 1).any() or counts.min() < 0 or counts.sum() > MOST_RUNS:
        raise ValueError(f"column 'runs' must count runs, up to {MOST_RUNS:,} in all")
    return np.repeat(numbers.astype(int), counts.astype(int))
