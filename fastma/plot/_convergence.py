"""How a solve closed its gap."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._output.result import Result
from ._canvas import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def convergence(result: Result, *, ax: Axes | None = None) -> Axes:
    """The proven gap, 1 - `efficiency_bound`, of every iterate. Solve with `history=True`.

    Examples
    --------
    >>> ax = plot.convergence(fastma.solve(np.vander(np.linspace(-1, 1, 99), 4), history=True))
    """
    if result.history is None:
        raise ValueError("result has no history; solve with history=True")
    gaps = np.maximum(1 - result.history.efficiency_bound, 1e-16)
    ax = axes_or_new(ax)
    ax.semilogy(gaps, marker="o" if len(gaps) < 50 else "")
    ax.set(xlabel="iteration", ylabel="1 - efficiency bound")
    ax.locator_params(axis="x", integer=True)
    ax.grid(alpha=0.3)
    return ax
