"""What `exact_design` returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.checks import Array, Indices, as_count
from .._base.frames import design_frame, run_order, unused_name
from .._base.stored import Stored
from .._output.result import Result, shown_bound, shown_efficiencies
from .blocks import Blocks

if TYPE_CHECKING:
    import pandas as pd

PROVEN = 1 - 1e-6
_ROWS_SHOWN = 60


@dataclass(eq=False)
class ExactDesign(Stored):
    """A design that can be run.

    Attributes
    ----------
    counts : array of n integers
        The runs of each candidate. On a region, they go with the rows of `to_frame()`.
    support : array
        The candidates with runs, ascending.
    value : float
        The criterion at (prior + existing + sum counts_i A_i) / runs. With blocks, X' V^-1 X takes
        the place of the sum. With `runs=None`, there is no division.
    efficiency_bound : float
        A lower bound on the efficiency against `approximate`'s optimum, which no exact design can
        beat. The best exact design may itself fall short of 1. It is proven, unless printing says
        otherwise.
    optimality_bound : float
        The same against the best exact design. It is never lower, and `prove=True` raises it.
    proven : bool
        Whether `optimality_bound` is proven, and reached 1 - 1e-6.
    approximate : Result
        The optimal weights, with the same prior, existing runs and limits, but without blocks.
    efficiencies : array or None
        Each goal's, for `Compound` and `Maximin`.

    Examples
    --------
    >>> design = fastma.exact_design([[1, -1], [1, 0], [1, 1]], 4)
    >>> design.counts, design.proven
    (array([2, 0, 2]), True)
    """

    counts: Indices = field(repr=False)
    support: Indices = field(repr=False)
    value: float
    efficiency_bound: float
    approximate: Result = field(repr=False)
    _settings: Any = field(repr=False)
    efficiencies: Array | None = field(default=None, repr=False, kw_only=True)
    _proof: float = field(default=0.0, repr=False, kw_only=True)  # the search tree's bound
    _doubt: str = field(default="", repr=False, kw_only=True)  # why the bounds are not proven
    _on_region: bool = field(default=False, repr=False, kw_only=True)
    _blocks: Blocks | None = field(default=None, repr=False, kw_only=True)
    # With blocks, each run's place in the support.
    _plan: Indices | None = field(default=None, repr=False, kw_only=True)

    @property
    def optimality_bound(self) -> float:
        return max(self.efficiency_bound, self._proof)

    @property
    def proven(self) -> bool:
        return self.optimality_bound >= PROVEN and not self._doubt

    def _defer(self, name: str, make: Callable[[], Any]) -> None:
        """On a huge grid, `counts` takes much memory and `approximate` much time."""
        del vars(self)[name]
        vars(self).setdefault("_later", {})[name] = make

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("_later", ()):
            raise AttributeError(f"'ExactDesign' object has no attribute {name!r}")
        vars(self)[name] = vars(self)["_later"][name]()
        del vars(self)["_later"][name]
        return vars(self)[name]

    def __getstate__(self) -> dict[str, Any]:
        """With the approximate design, in place of the model that it needs."""
        _ = self.approximate
        return super().__getstate__()

    @property
    def _runs(self) -> Indices:
        """Of each point of the support."""
        later = vars(self).get("_later", {})
        return later["counts"].args[-1] if "counts" in later else self.counts[self.support]

    def to_frame(self) -> pd.DataFrame:
        """The settings of each candidate that is used, and its number of `runs`."""
        return design_frame(self._settings, self.support, "runs", self._runs)

    def _order(self, seed: int | None) -> tuple[Indices, Indices | None]:
        """Each run's place in the support, and its block."""
        if self._blocks is None or self._plan is None:
            return run_order(self._runs, seed), None
        order, labels = self._plan, self._blocks.labels
        if seed is not None:
            keys = np.random.default_rng(as_count(seed, "seed", 0)).random(len(order))
            order = order[np.lexsort((keys, labels))]
        return order, labels + 1

    def run_sheet(self, seed: int | None = None) -> pd.DataFrame:
        """A row for each `run`, numbered from 1, with its `block` if there are blocks.

        A seed puts them in a random order, within each block.
        """
        order, blocks = self._order(seed)
        sheet = self.to_frame().iloc[order, :-1]
        if blocks is not None:
            sheet.insert(0, unused_name("block", sheet.columns), blocks)
        sheet.insert(0, unused_name("run", sheet.columns), np.arange(1, len(order) + 1))
        return sheet

    def __str__(self) -> str:
        bound = f"at least {shown_bound(self.efficiency_bound)} against the best weights"
        lines = [f"runs        {self._runs.sum():,}", f"value       {self.value:.9g}"]
        lines += [f"efficiency  {bound}{self._doubt}", *shown_efficiencies(self.efficiencies)]
        if self.proven:
            lines.append("optimality  proven: no exact design is better")
        elif self._proof:
            lines.append(
                f"optimality  at least {shown_bound(self.optimality_bound)} against the best "
                "exact design"
            )
        return "\n".join([*lines, "", self._table()])

    def _table(self) -> str:
        if self._settings is None:
            pairs = zip(self.support[:_ROWS_SHOWN], self._runs, strict=False)
            rows = [" candidate  runs", *(f"{i:10d}  {count}" for i, count in pairs)]
            return "\n".join(rows + ["       ..."] * (len(self.support) > _ROWS_SHOWN))
        frame = self.to_frame() if self._blocks is None else self.run_sheet()
        return frame.to_string(index=False, max_rows=_ROWS_SHOWN, max_cols=16)


def dense_counts(n: int, support: Indices, runs: Indices) -> Indices:
    counts = np.zeros(n, np.intp)
    counts[support] = runs
    return counts
