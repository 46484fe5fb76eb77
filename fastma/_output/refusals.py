"""Explains a problem that the core turned down."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.checks import Array, require_finite
from .._base.errors import InfeasibleError, NotEstimableError
from .._base.rows import column_sizes, is_sparse
from .._core.python.algebra import span
from .._core.python.bridge import execute
from .._core.python.door import Refusal, Settings, Solution
from .._input.constraints import Constraints, require_met
from .._input.problem import Problem
from .._input.table import Table

_MOST_NAMED = 12


def solved(problem: Problem, settings: Settings) -> Solution:
    """The core's solution, or an error that explains its refusal."""
    answer = execute(problem, settings)
    if isinstance(answer, Refusal):
        raise explained(answer, problem, settings)
    if problem.constraints is not None:
        require_met(problem.constraints, answer.support, answer.weights)
    return answer


def explained(refusal: Refusal, problem: Problem, settings: Settings) -> Exception:
    status, limits = refusal.status, problem.constraints
    if settings.remote is not None:
        problem = problem._replace(tables=(problem.tables[0]._replace(rows=settings.remote.rows),))
    if status == "not_finite":
        return _bad_numbers(problem)
    if status == "no_time":
        return TimeoutError(
            "time_limit passed before any design was found that meets the constraints; raise it"
        )
    if status == "too_small":
        return ValueError(
            "candidates has a column so near zero that its inverse overflows double precision; "
            "multiply it by a large number, as a change of units"
        )
    if status == "not_estimable":
        k = refusal.scenario
        where = "" if problem.numbers is None else f"in scenario {problem.numbers[k]}, "
        return NotEstimableError(where + _why_not(refusal.null, problem.tables[k], problem))
    if status == "infeasible" and limits is not None:
        doubt = (
            ", as far as double precision can tell; are rows nearly parallel?" * refusal.unproven
        )
        return InfeasibleError(f"no design meets {_culprits(refusal, limits)}{doubt}")
    if status == "all_singular" and limits is not None:
        return NotEstimableError(
            f"no design that meets {_culprits(refusal, limits)} can estimate what the "
            "criterion asks for; loosen them, or give a prior"
        )
    if settings.start is None or settings.remote is not None:
        return ValueError("criterion has no finite value or gradient at the starting design")
    return ValueError(
        "w0 gives a singular design, at which the criterion is not finite; "
        "give weight to more candidates"
    )


def _bad_numbers(problem: Problem) -> ValueError:
    for k, table in enumerate(problem.tables):
        name = "candidates" if problem.numbers is None else f"candidates[{problem.numbers[k]}]"
        require_finite(table.rows, name, table.names)
        if problem.goal.name == "I" and not column_sizes(table.rows).any():
            return ValueError(f"{name} are all zero, so criterion 'I' has nothing to estimate")
    power = f", or for their power p = {problem.goal.p:g}" * (1 < problem.goal.p < np.inf)
    return ValueError(f"candidates has entries too large to add up in double precision{power}")


def _culprits(refusal: Refusal, limits: Constraints) -> str:
    """The constraints that the core's multipliers weigh against each other."""
    multipliers = refusal.multipliers
    strains = np.ones(len(limits.labels)) if multipliers is None else np.abs(multipliers)
    rows = np.flatnonzero(strains > 1e-2 * strains.max(initial=0))
    named = [limits.labels[j] for j in rows[:_MOST_NAMED]]
    if len(rows) > _MOST_NAMED:
        named.append(f"{len(rows) - _MOST_NAMED} more constraints")
    if limits.bounded:
        named.append("the bounds")
    return " and ".join(named) + " together" * (len(named) > 1)


def _why_not(null: Array, table: Table, problem: Problem) -> str:
    rank, who = table.d - len(null), "the candidates"
    if problem.constraints is not None and not problem.constraints.upper.all():
        who += f" that the {'bounds' if problem.constraints.bounded else 'constraints'} allow"
    if any(F is not None for F in problem.priors or ()):
        who += " and the prior"
    if rank == 0:
        return f"{who} are all zero, so no design can estimate anything; add one that is not"
    share = np.linalg.norm(null, axis=0)
    tied, free = np.flatnonzero(share > 1e-7), np.flatnonzero(share <= 1e-7)
    cause = "is zero" if len(tied) == 1 else "depend on each other"
    asked = "all the parameters" if problem.goal.K is None else "what the criterion asks for"
    n = table.rows.shape[0]
    few = f" (from only {n} row{'s' * (n > 1)})" if n < table.d else ""
    example = f", such as {_columns(free, table)}," if len(free) else ""
    return (
        f"no design can estimate {asked}: {who} have rank {rank} of {table.d}{few}, "
        f"because {_columns(tied, table)} {cause}. Drop {len(null)} of those columns, or add "
        f"candidates that separate them, or ask with K or subset= for estimable parameters{example}"
        " or give a prior, or use criterion 'G'"
    )


def why_singular(problem: Problem, weights: Array) -> str:
    """Why a design has no finite value."""
    points = int(np.count_nonzero(weights))
    design = f"the design's {points:,} point{'s' * (points > 1)}"
    design += " and the prior" * bool(problem.priors)
    for k, table in enumerate(problem.tables):
        shares = weights if table.starts is None else np.repeat(weights, np.diff(table.starts))
        rows = table.rows[np.flatnonzero(shares)] * np.sqrt(shares[shares > 0, None])
        rows = rows.tocsr() if is_sparse(rows) else rows
        root, null = span(rows, problem.priors[k] if problem.priors else None, 1)
        if null is not None:
            share = np.linalg.norm(null, axis=0) * _lengths(root)
            tied = np.flatnonzero(share > 1e-7 * share.max())
            where = "" if problem.numbers is None else f"in scenario {problem.numbers[k]}, "
            cause = "is zero" if len(tied) == 1 else "cannot be told apart"
            return (
                f"{where}{design} cannot estimate what the criterion asks for: they have rank "
                f"{len(root)} for {table.d} parameters, and {_columns(tied, table)} {cause}"
            )
    if problem.goal.custom is not None:
        return "the criterion has no finite value or gradient here, or the design is near singular"
    return f"{design} are too near singular to estimate what the criterion asks for"


def _lengths(root: Array) -> Array:
    """Of the columns, with 1 for a column of zeros."""
    lengths = np.abs(root).max(axis=0, initial=0)
    return np.where(lengths > 0, lengths, 1)


def _columns(numbers: Any, table: Table) -> str:
    labels = [repr(table.names[j]) if table.names else str(j) for j in numbers[:_MOST_NAMED]]
    more = f" and {len(numbers) - _MOST_NAMED} more" if len(numbers) > _MOST_NAMED else ""
    return f"column{'s' if len(numbers) > 1 else ''} {', '.join(labels)}{more}"
