"""Pictures of an assessment."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._assessment.assess import Assessment
from ._canvas import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 40


def _checked(assessment: object) -> Assessment:
    if not isinstance(assessment, Assessment):
        raise TypeError(f"give what fastma.assess returns, not {type(assessment).__name__}")
    return assessment


def fraction_of_design_space(
    assessment: Assessment, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """The variance of prediction that each share of the space stays below (Zahran et al. 2003).

    A low, flat curve is good. To compare designs, draw them on one `ax`, each with a `label`.

    Examples
    --------
    >>> line = models.linear("x", models.region(x=(0, 10)))
    >>> ax = plot.fraction_of_design_space(fastma.assess(line, {"x": [0, 5, 10]}))
    """
    if not np.isfinite(variances := _checked(assessment)._variances).all():
        raise ValueError("the design cannot estimate the model, so it predicts nothing; add runs")
    ax = axes_or_new(ax)
    ax.plot(np.linspace(0, 1, len(variances)), variances, label=label)
    ax.set(
        xlabel="fraction of the design space", ylabel="variance of prediction, over that of a run"
    )
    ax.set(xlim=(0, 1), ylim=(0, 1.05 * ax.dataLim.ymax))
    ax.grid(alpha=0.3)
    for text in ax.legend(frameon=False).get_texts() if label else ():
        text.set_parse_math(False)
    return ax


def correlations(assessment: Assessment, *, ax: Axes | None = None) -> Axes:
    """A map of the correlations between the model's columns. White is none.

    Examples
    --------
    >>> plane = models.linear("a + b", models.grid(a=[0, 1], b=[0, 1]))
    >>> ax = plot.correlations(fastma.assess(plane, {"a": [0, 1, 1], "b": [0, 0, 1]}))
    """
    if (frame := _checked(assessment).correlations).empty:
        raise ValueError(
            "no column of the model varies between the runs, so none has a correlation"
        )
    ax = axes_or_new(ax)
    ax.figure.colorbar(ax.imshow(frame, cmap="RdBu_r", vmin=-1, vmax=1), ax=ax, label="correlation")
    places = np.arange(0, len(frame), (len(frame) - 1) // _MOST_NAMES + 1)
    names, size = list(map(str, frame.index[places])), 9 if len(places) < 20 else 6
    ax.set_xticks(places, names, rotation=90, fontsize=size, parse_math=False)
    ax.set_yticks(places, names, fontsize=size, parse_math=False)
    return ax
