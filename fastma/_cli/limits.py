"""`--total`, `--cap` and `--once-per`, as limits on the counts."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np

from ..models._space.conditions import columns_of, parsed, reason, value_of
from .conditions import names_in

_EXAMPLE = 'as in --total "cost <= 100"'


def columns_in_limits(options: Namespace) -> set[str]:
    return names_in([*(options.total or ()), options.cap or ""]) | set(options.once_per or ())


def limits_of(options: Namespace, settings: Any) -> dict[str, Any]:
    """The arguments of `exact_design`. `settings` is a frame with a row for each candidate."""
    from scipy import sparse
    from scipy.optimize import LinearConstraint

    rows = [LinearConstraint(*_total(text, settings)) for text in options.total or ()]
    for name in options.once_per or ():
        if name not in settings:
            raise ValueError(f"--once-per names {name!r}, but the columns are {list(settings)}")
        groups, n = settings[name].factorize()[0], len(settings)
        rows.append(LinearConstraint(sparse.csr_array((np.ones(n), (groups, np.arange(n)))), 0, 1))
    if options.cap is None:
        return {"constraints": rows}
    name = f"`{options.cap}`" if options.cap in settings else options.cap
    return {"constraints": rows, "bounds": (0, _values("--cap", name, settings))}


def _total(text: str, settings: Any) -> tuple[Any, float, float]:
    for sign in ("<=", ">=", "=="):
        left, found, right = text.rpartition(sign)
        try:
            limit = float(right)
        except ValueError:
            continue
        if found:
            ends = (-np.inf if sign == "<=" else limit), (np.inf if sign == ">=" else limit)
            return _values("--total", left, settings)[None], *ends
    raise ValueError(f"--total {text!r} must end in <=, >= or == and a number, {_EXAMPLE}")


def _values(flag: str, text: str, settings: Any) -> Any:
    columns = columns_of(settings)
    try:
        return np.asarray(value_of(parsed(text, columns), columns), float) + np.zeros(len(settings))
    except Exception as error:  # whatever the user's expression raises
        raise ValueError(f"{flag} {text.strip()!r}: {reason(error, list(columns))}") from None
