"""Runs that have been made already."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.checks import Array, require_finite
from .._base.columns import column_names
from .._base.frames import unused_name
from .._base.rows import dense, is_sparse
from .._input.candidates import Candidates, as_table
from .._input.problem import Problem
from .._input.runs import as_frame, factors_of, is_table, modelled
from .._input.scenarios import Scenarios
from .._input.table import Table
from .blocks import Blocks


def is_empty(runs: Any) -> bool:
    if is_sparse(runs):
        return bool(runs.shape[0] == 0)
    return runs is None or (
        not isinstance(runs, Candidates) and hasattr(runs, "__len__") and not len(runs)
    )


def tables_of(existing: Any, part: Problem, candidates: object) -> list[Table]:
    """One for all the part's scenarios, or one for each."""
    first = part.tables[0]
    if (
        first.model is not None
        and is_table(existing)
        and set(column_names(existing) or existing) != set(first.names or ())
    ):
        frame = runs_in(existing, "existing", first.settings)
        if frame.columns.isin(factors_of(first.settings)).any():
            own = frame[frame.columns.intersection(factors_of(first.settings))]
            return [modelled(t, own, "existing")._replace(settings=frame) for t in part.tables]
    return [_like(first, table) for table in _given(existing, candidates)]


def runs_in(table: object, name: str, settings: Any) -> Any:
    """A frame with a row for each run."""
    frame, factors = as_frame(table), factors_of(settings)
    if unused_name("weight", factors) in frame and np.isclose(
        frame[unused_name("weight", factors)].sum(), 1
    ):
        raise ValueError(
            f"{name} has weights, but must list runs; make the design with exact_design"
        )
    if (column := unused_name("runs", factors)) in frame:
        counts = frame[column].to_numpy()
        if counts.dtype.kind not in "iuf" or not ((counts >= 0) & (counts % 1 == 0)).all():
            raise ValueError(f"{name}[{column!r}] must count runs, in whole numbers")
        frame = frame.take(np.arange(len(frame)).repeat(counts.astype(int))).drop(columns=column)
    return frame.reset_index(drop=True)


def block_labels(frame: Any, settings: Any) -> Any:
    """From 0 up. None if the frame has no column for them."""
    name = unused_name("block", () if settings is None else factors_of(settings))
    found = [
        x
        for x in getattr(frame, "columns", ())
        if x == name or (str(x).lower() == name and x not in factors_of(settings))
    ]
    if found and frame[found[0]].hasnans:
        raise ValueError(f"the column {found[0]!r} has a missing value; give every run its block")
    return frame[found[0]].factorize()[0] if found else None


def rows_of(made: Table, table: Table, blocks: Blocks | None) -> Array:
    """If the new runs have blocks, these are one more, unless they name their own."""
    if blocks is None:
        return made.rows  # type: ignore[no-any-return]
    labels = (
        None
        if made.settings is None or table.settings is None
        else block_labels(made.settings_of(np.arange(made.n)), table.settings)
    )
    labels = np.zeros(made.n, np.intp) if labels is None else labels
    return Blocks(np.bincount(labels), blocks.ratio).decorrelated(
        dense(made.rows)[labels.argsort()]
    )


def _given(existing: object, candidates: object) -> list[Table]:
    if not isinstance(existing, Scenarios):
        return [as_table(existing, "existing")]
    if existing._count == 1:
        return list(existing._tables)
    given = dict(zip(existing._numbers, existing._tables, strict=True))
    count = candidates._count if isinstance(candidates, Scenarios) else 1
    if not isinstance(candidates, Scenarios) or count != existing._count:
        raise ValueError(f"existing has {existing._count} scenarios, and candidates {count}")
    for k in set(candidates._numbers) - set(given):
        raise ValueError(f"existing lacks scenario {k}, to which it gives no probability")
    return [given[k] for k in candidates._numbers]


def _like(table: Table, made: Table) -> Table:
    """The runs made, with the candidates' columns."""
    if made.is_unlisted:
        raise ValueError("existing must list runs, and not be a region; give a table of settings")
    if made.d != table.d:
        raise ValueError(f"existing must have {table.d} columns, as the candidates, not {made.d}")
    made = made.in_order(table.names, "existing")
    coding = table.model.terms.coding if table.is_unlisted and table.model.terms else table.coding
    if None not in (made.coding, coding) and made.coding != coding:
        raise ValueError(
            "existing has other centres, scales or levels than the candidates; "
            "give its model like= the candidates' space"
        )
    require_finite(made.rows, "existing", made.names)
    return made
