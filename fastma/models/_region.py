"""Design spaces that are not listed: ranges, continuous mixtures, and grids too large to number."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._base.checks import as_count
from .._regions.domain import Condition, Domain, Limit
from .._regions.points import sample
from ._adapter import as_pandas
from ._space.conditions import Text, conjuncts
from ._space.linear import limits_in
from ._spaces import Filter, Space, as_levels, lattice, mask_by, of_levels

_SAMPLE = 2_000


class Region(Space):
    """A space whose settings have no numbers."""

    _is_numbered = _is_stored = False

    def __init__(self, domain: Domain) -> None:
        self._domain = domain

    def __len__(self) -> int:
        raise TypeError("the settings of a region have no numbers; for those, use a grid")

    def __repr__(self) -> str:
        domain = self._domain
        if not domain.k:
            return f"<Space: {float(domain.count):.3g} settings of {len(domain.names)} factors>"
        ranges = {name: f" from {a:g} to {b:g}" for name, (a, b) in domain.intervals.items()}
        count = len(domain.limits) + len(domain.conditions)
        factors = ", ".join(f"{name}{ranges.get(name, '')}" for name in domain.names)
        return f"<Region: {factors}" + f"; {count} condition{'s' * (count > 1)}" * bool(count) + ">"

    def take(self, numbers: object) -> pd.DataFrame:
        return self.take(len(self))

    def to_frame(self) -> pd.DataFrame:
        return self.take(len(self))

    @cached_property
    def _sample(self) -> pd.DataFrame:
        size = (
            max(_SAMPLE, *(2 * size for size in self._domain.sizes))
            if self._domain.sizes
            else _SAMPLE
        )
        frame: pd.DataFrame = self._domain.frame(sample(self._domain, size))
        return frame

    def _typical(self) -> pd.DataFrame:
        return self._sample

    def _example(self) -> pd.DataFrame:
        return self._sample[:1]

    def where(self, allowed: Filter | str) -> Space:
        old = self._domain
        limits, conditions = understood(allowed, old)
        space = Region(
            Domain(
                old.names,
                old.intervals,
                old.tables,
                old.limits + limits,
                old.conditions + conditions,
            )
        )
        space._typical()  # which finds a condition that is faulty, or leaves nothing
        return space


def understood(
    allowed: Filter | str, domain: Domain
) -> tuple[tuple[Limit, ...], tuple[Condition, ...]]:
    """The linear limits on the continuous factors in a condition, and the rest of it."""
    numeric = [name for t in domain.tables for name in t if t[name].dtype.kind in "iuf"]
    names, numeric = list(map(str, domain.names)), [*domain.intervals, *numeric]
    allowed = allowed.text if isinstance(allowed, Text) else allowed
    if isinstance(allowed, str):
        parts = [
            Condition(Text(allowed, j), _names_in(part, names), limits_in(part, numeric))
            for j, part in enumerate(conjuncts(Text(allowed).tree(names)))
        ]
    else:
        parts = [Condition(partial(mask_by, allowed), None, limits_in(allowed, numeric))]

    def is_limit(part: Condition) -> bool:
        return bool(part.linear) and all(
            x.coefficients.keys() & domain.intervals for x in part.linear
        )

    limits = tuple(limit for part in filter(is_limit, parts) for limit in part.linear)
    return limits, tuple(part for part in parts if not is_limit(part))


def _names_in(tree: ast.expr, names: list[str]) -> frozenset[str]:
    words = {getattr(x, "id", None) or getattr(x, "value", None) for x in ast.walk(tree)}
    return frozenset(name for name in names if name in words)


def _as_interval(name: str, given: tuple[Any, ...]) -> tuple[float, float]:
    if len(given) != 2 or not all(isinstance(x, Real) and not isinstance(x, bool) for x in given):
        raise ValueError(
            f"factor {name!r} is a tuple, so it must be an interval (low, high) of two numbers, "
            "not "
            f"{given!r}; for levels, give a list"
        )
    if not (isfinite(given[1] - given[0]) and given[0] < given[1]):
        raise ValueError(
            f"factor {name!r} needs a finite interval with low < high, not {given!r}; to fix it "
            "at one value, give a list of that value"
        )
    return float(given[0]), float(given[1])


def region(factors: Mapping[str, Iterable[Any]] | None = None, /, **named: Iterable[Any]) -> Space:
    """Every setting within some ranges. A tuple (low, high) is an interval, and a list is levels.

    Without any interval, it is a `grid`.

    Examples
    --------
    >>> models.region(dose=(0, 150), drug=["old", "new"])
    <Region: dose from 0 to 150, drug>
    """
    listed = {**({} if factors is None else as_pandas(factors)), **named}
    intervals = {
        x: _as_interval(x, given) for x, given in listed.items() if isinstance(given, tuple)
    }
    levels = {
        name: as_levels(name, given) for name, given in listed.items() if name not in intervals
    }
    if not intervals:
        return of_levels(levels)
    return Region(
        Domain(list(listed), intervals, [pd.DataFrame({x: v}) for x, v in levels.items()])
    )


def mixture(
    components: Iterable[str],
    steps: int | None = None,
    *,
    bounds: Mapping[str, tuple[float, float]] | None = None,
) -> Space:
    """Every blend of some components, whose shares sum to 1.

    Parameters
    ----------
    components : list of names
        The ingredients.
    steps : int, optional
        Keep to the lattice of shares that are multiples of 1 / steps. It may miss the corners that
        bounds make.
    bounds : dict, optional
        The least and the most of some components, as in {"oil": (0.1, 0.5)}.

    Examples
    --------
    >>> models.mixture(["oil", "water", "soap"], 10)
    <Space: 66 settings of oil, water, soap>
    >>> models.mixture(["oil", "water"], bounds={"oil": (0.1, 0.5)})
    <Region: oil from 0.1 to 0.5, water from 0.5 to 0.9; 1 condition>
    """
    names = list(as_pandas(components))
    if isinstance(components, str) or len(names) < 2:
        raise ValueError(f"components must be a list of two or more names, not {components!r}")
    low, high = _as_shares(names, bounds or {})
    if steps is not None:
        return lattice(names, as_count(steps, "steps", 1), low, high)
    for name in (name for name in names if names.count(name) > 1):
        raise ValueError(f"space has two columns named {name!r}")
    low, high = np.maximum(low, 1 - (high.sum() - high)), np.minimum(high, 1 - (low.sum() - low))
    ranges = dict(
        zip(names, zip(low.round(14).tolist(), high.round(14).tolist(), strict=True), strict=True)
    )
    intervals = {name: ends for name, ends in ranges.items() if ends[1] - ends[0] > 1e-12}
    fixed = [
        pd.DataFrame({name: ends[:1]}) for name, ends in ranges.items() if name not in intervals
    ]
    if not intervals:
        raise ValueError("the bounds leave only one blend; widen them")
    return Region(Domain(names, intervals, fixed, (Limit(dict.fromkeys(names, 1.0), 1.0, True),)))


def _as_shares(names: list[str], bounds: Mapping[str, Any]) -> tuple[Any, Any]:
    if not isinstance(bounds, Mapping):
        raise TypeError('bounds must be a dict, such as {"oil": (0.1, 0.5)}')
    low, high = np.zeros(len(names)), np.ones(len(names))
    for name, ends in bounds.items():
        if name not in names:
            raise ValueError(f"bounds names {name!r}, but the components are {names}")
        if (
            np.shape(ends) != (2,)
            or not all(isinstance(x, Real) for x in ends)
            or not 0 <= ends[0] <= ends[1] <= 1
        ):
            raise ValueError(
                f"the bounds of {name!r} must be shares (low, high) from 0 to 1, not {ends!r}"
            )
        low[names.index(name)], high[names.index(name)] = ends
    if low.sum() > 1 + 1e-12 or high.sum() < 1 - 1e-12:
        side, total = ("lower", low.sum()) if low.sum() > 1 else ("upper", high.sum())
        raise ValueError(
            f"no blend meets the bounds: the {side} ones add up to {total:g}, but shares to 1"
        )
    return low, high


def product(first: Space, second: Space) -> Space:
    a, b = first._domain, second._domain
    parts = a.intervals | b.intervals, a.tables + b.tables, a.limits + b.limits
    return Region(Domain(a.names + b.names, *parts, a.conditions + b.conditions))
