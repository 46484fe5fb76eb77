"""Explains a problem that the core turned down."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._candidates import Table
from ._checks import Array, require_finite
from ._criteria import Goal
from ._errors import NotEstimableError

_MOST_NAMED = 12


def check_accepted(outcome: dict[str, Any], table: Table, goal: Goal) -> None:
    if outcome["status"] == "not_finite":
        require_finite(table.rows, "candidates", table.names)
        raise ValueError("candidates has entries too large to add up in double precision")
    if outcome["status"] == "not_estimable":
        raise NotEstimableError(_why_not_estimable(outcome["null"], table, goal))


def _why_not_estimable(null: Array, table: Table, goal: Goal) -> str:
    rank = table.d - len(null)
    if rank == 0:
        return "candidates are all zero, so no design can estimate anything; add one that is not"
    share = np.linalg.norm(null, axis=0)
    tied, free = np.flatnonzero(share > 1e-7), np.flatnonzero(share <= 1e-7)
    cause = "is zero" if len(tied) == 1 else "depend on each other"
    asked = "all the parameters" if goal.K is None else "what the criterion asks for"
    few = f" (there are only {len(table.rows)} rows)" if len(table.rows) < table.d else ""
    example = f", such as {_columns(free, table)}," if len(free) else ""
    return (
        f"no design can estimate {asked}: the candidates have rank {rank} of {table.d}{few}, "
        f"because {_columns(tied, table)} {cause}. Drop {len(null)} of those columns, or add "
        f"candidates that separate them, or ask with K or subset= for estimable parameters{example}"
        " or use criterion 'G'"
    )


def _columns(numbers: Any, table: Table) -> str:  # noqa: ANN401
    labels = [repr(table.names[j]) if table.names else str(j) for j in numbers[:_MOST_NAMED]]
    more = f" and {len(numbers) - _MOST_NAMED} more" if len(numbers) > _MOST_NAMED else ""
    return f"column{'s' if len(numbers) > 1 else ''} {', '.join(labels)}{more}"
