"""`assess`: a report on an exact design."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, as_number
from .._base.config import default_threads
from .._base.extras import require
from .._base.rows import dense
from .._base.stored import Stored
from .._core.python.door import Settings
from .._exact.blocks import Blocks, as_ratio, constant_in
from .._exact.design import ExactDesign
from .._exact.existing import block_labels, runs_in
from .._exact.quality import Yardstick
from .._exact.task import Task
from .._input.candidates import Candidates, as_table, source_of
from .._input.goals import Goals
from .._input.runs import factors_of, is_table, modelled
from .._input.scenarios import Scenarios
from .._input.table import Table
from .._regions.cells import scattered
from .power import Fit, table_of_terms

if TYPE_CHECKING:
    import pandas as pd

_QUANTILES = 201


@dataclass(eq=False, repr=False)
class Assessment(Stored):
    """What a design will be able to tell.

    Attributes
    ----------
    efficiencies : dict
        For "D", "A", "I" and "G", each against the approximate optimum without blocks. Where that
        is out of reach, as for a curved model in many factors, it is a lower bound.
    terms : data frame
        A row for each term, with numeric factors coded from -1 to 1. `standard_error` is in units
        of sigma, the standard deviation of one run. `vif` is the factor by which the other terms
        inflate the variance. `power` is the chance that an F test on `df` and `error_df` degrees
        of freedom finds the effect.
    correlations : data frame
        Between the model's coded columns.

    Examples
    --------
    >>> line = models.linear("x", models.region(x=(0, 10)))
    >>> found = fastma.assess(line, {"x": [0, 0, 10, 10]})
    >>> found.terms.standard_error.round(3).to_dict()
    {'Intercept': 0.5, 'x': 0.5}
    """

    efficiencies: dict[str, float]
    terms: pd.DataFrame
    correlations: pd.DataFrame
    _test: tuple[float, float] = field(kw_only=True)  # the effect and alpha
    _variances: Array = field(kw_only=True)  # of prediction, at even quantiles of the space
    _fit: Fit = field(kw_only=True)
    _names: tuple[Any, ...] = field(kw_only=True)
    _coding: Any = field(kw_only=True)
    _runs: Any = field(kw_only=True)

    def aliases(self, formula: str) -> pd.DataFrame:
        """The bias in each estimate, for a unit coefficient of each term that the model leaves out.

        Parameters
        ----------
        formula : str
            Those terms. Any that the model has are passed over.

        Examples
        --------
        >>> line = models.linear("x", models.region(x=(0, 10)))
        >>> fastma.assess(line, {"x": [0, 10]}).aliases("I(x**2)").round(3).values.ravel()
        array([1., 0.])
        """
        import pandas as pd

        if self._coding is None:
            raise TypeError("aliases needs candidates from models.linear")
        rows, names, _ = self._coding.matrix(
            f"{self._coding.formula} + ({formula.rpartition('~')[2]})", self._runs
        )
        own = {frozenset(str(name).split(":")) for name in self._names}
        if not (left := [j for j, x in enumerate(names) if frozenset(x.split(":")) not in own]):
            raise ValueError(f"the model has every term of {formula!r}; name some that it lacks")
        inverse, known = self._fit.estimator()
        bias = np.where(known[:, None], inverse @ self._fit.whitened(rows[:, left]), np.nan)
        return pd.DataFrame(bias.round(12) + 0.0, list(self._names), [names[j] for j in left])

    def __repr__(self) -> str:
        return f"<Assessment: {len(self._fit.rows)} runs, efficiencies {self._efficiencies()}>"

    def _efficiencies(self) -> str:
        return ", ".join(f"{name} {value:.3f}" for name, value in self.efficiencies.items())

    def __str__(self) -> str:
        blocks, (effect, alpha) = self._fit.blocks, self._test
        kind = (
            ""
            if blocks is None
            else f" in {len(blocks.sizes)} blocks, "
            + ("fixed" if self._fit.is_fixed else f"with a variance ratio of {blocks.ratio:g}")
        )
        lines = [
            f"runs          {len(self._fit.rows)}{kind}",
            f"efficiencies  {self._efficiencies()}",
        ]
        pairs = np.abs(np.triu(np.nan_to_num(self.correlations.to_numpy()), 1))
        if pairs.size and pairs.max() > 1e-9:
            first, second = (
                self.correlations.index[j] for j in np.unravel_index(pairs.argmax(), pairs.shape)
            )
            lines.append(
                f"correlation   at most {pairs.max():.3f} in size, between {first} and {second}"
            )
        lines.append(f"power         to find an effect of {effect:g} sigma, at alpha = {alpha:g}")
        table = self.terms.rename_axis(None).to_string(
            float_format="{:.3f}".format, na_rep="-", formatters={"error_df": "{:g}".format}
        )
        notes = ["A term with an infinite error cannot be told from others; add runs."] * bool(
            np.isinf(self.terms.standard_error).any()
        )
        notes += [
            "A term with no error_df cannot be tested; add runs, or for a whole-plot term, blocks."
        ] * bool((self.terms.error_df <= 0).any())
        return "\n".join([*lines, "", table, *notes])


def assess(
    candidates: ArrayLike | Candidates,
    design: ExactDesign | Any,
    *,
    variance_ratio: float | None = None,
    effect: float = 2.0,
    alpha: float = 0.05,
) -> Assessment:
    """Report on a design's efficiency, precision and power. Needs the `models` extra.

    Parameters
    ----------
    candidates
        One model, as in `solve`.
    design : ExactDesign or table
        A table has a row for each run, or a column `runs`. A column `block` names any blocks.
    variance_ratio : float, optional
        As in `exact_design`. By default an `ExactDesign` keeps its own, and a table's blocks are
        fixed.
    effect : float
        The change in the response, in sigmas, from a term's low value to its high one. The term's
        coefficient is half of it. For a factor with labels, it lies between two of its levels.
    alpha : float
        The level of the tests.

    Returns
    -------
    Assessment
        The efficiencies, and a table of the terms. Print it.

    Examples
    --------
    >>> model = models.linear("a + b", models.grid(a=[-1, 1], b=["old", "new"]))
    >>> fastma.assess(model, fastma.exact_design(model, 12)).terms.power.round(2).to_dict()
    {'Intercept': 0.87, 'a': 0.87, 'b': 0.87}
    """
    require("assess", "models", "pandas")
    effect, alpha = as_number(effect, "effect"), as_number(alpha, "alpha")
    if not (0 < effect < inf and 0 < alpha < 1):
        raise ValueError(
            f"effect must be positive and alpha between 0 and 1, not {effect:g} and {alpha:g}"
        )
    if isinstance(candidates, Scenarios | Goals):
        raise TypeError("assess takes one model at one guess; assess each in turn, or use evaluate")
    model = getattr(source_of(candidates), "model", None)
    table = as_table(candidates) if model is None else model.stand_in()
    made, runs, blocks = _runs_of(table, design, variance_ratio)
    if made.starts is not None:
        raise ValueError(
            "assess needs one row for each run, and this model has several; use evaluate"
        )
    rows, names, coding = dense(made.rows).astype(float), table.names or tuple(range(table.d)), None
    terms: list[Any] = [(name, [j], None) for j, name in enumerate(names)]
    if (formula := getattr(table.model, "linear_terms", None)) is not None:
        coding = formula.coding_on(table.settings)
        rows, names, terms = coding.matrix(coding.formula, runs)
    fit = Fit(rows, blocks, coding is None and getattr(table.model, "factors", None) is not None)
    return Assessment(
        {name: _efficiency(table, made, runs, blocks, name) for name in "DAIG"},
        table_of_terms(fit, terms, effect, alpha), _correlations(rows, names),
        _test=(effect, alpha),
        _variances=_variances(table, made, blocks), _fit=fit, _names=names, _coding=coding,
        _runs=runs,
    )  # fmt: skip


def _runs_of(table: Table, design: object, ratio: object) -> tuple[Table, Any, Blocks | None]:
    """Their rows and their settings, block by block."""
    if isinstance(design, ExactDesign):
        (order, labels), runs = design._order(None), None
        default = design._blocks.ratio if design._blocks else inf
        if table.model is None or design._settings is None:
            if len(design.counts) != table.n:
                raise ValueError(
                    f"design has {len(design.counts):,} candidates, but candidates {table.n:,}"
                )
            made = table.take(design.support[order])
        else:
            made = modelled(
                table, runs := design._settings.take(order).reset_index(drop=True), "design"
            )
    elif is_table(design) and table.settings is not None:
        frame, default = runs_in(design, "design", table.settings), inf
        if (labels := block_labels(frame, table.settings)) is not None:
            frame, labels = frame.take(labels.argsort(kind="stable")), np.sort(labels)
        if (
            runs := frame[frame.columns.intersection(factors_of(table.settings))].reset_index(
                drop=True
            )
        ).empty:
            raise ValueError(
                "design must have runs, with a column for each of "
                f"{list(factors_of(table.settings))}"
            )
        made = modelled(table, runs, "design")
    else:
        raise TypeError(
            "design must be an ExactDesign, or for a model's candidates a table of runs"
        )
    if labels is None and ratio is not None:
        raise ValueError("variance_ratio needs blocks; give the design a column 'block'")
    blocks = (
        None
        if labels is None
        else Blocks(np.bincount(labels - labels.min()), as_ratio(ratio, default))
    )
    return made, runs, blocks


def _efficiency(
    table: Table, made: Table, runs: Any, blocks: Blocks | None, criterion: str
) -> float:
    task = Task(made.n, blocks, settings=Settings("exact", default_threads()))
    task.pose(table, criterion)
    yardstick = Yardstick(task, accurate=True)

    def largest(Z: Array) -> float:
        return yardstick.explorer.search.highest([Z], yardstick.explorer.domain.locate(runs))[0]

    found = yardstick.bound(
        yardstick.quality((made,), None, largest if table.is_unlisted else None)
    )
    return found if found > 1 + 1e-6 else min(found, 1.0)


def _correlations(rows: Array, names: tuple[Any, ...]) -> pd.DataFrame:
    import pandas as pd

    varying = np.flatnonzero(np.ptp(rows, axis=0) > 1e-12 * np.abs(rows).max(axis=0))
    centred = rows[:, varying] - rows[:, varying].mean(axis=0)
    centred /= np.linalg.norm(centred, axis=0)
    labels = [names[j] for j in varying]
    return pd.DataFrame((centred.T @ centred).round(12) + 0.0, labels, labels)


def _variances(table: Table, made: Table, blocks: Blocks | None) -> Array:
    """With fixed blocks, of the prediction for their mean."""
    rows, weights = dense(table.rows), np.ones(table.n)
    if table.is_unlisted:
        points, weights = (part[:20_000] for part in scattered(table.settings._domain))
        rows = table.model(table.settings._domain.frame(points))
    X = dense(made.rows).astype(float)
    if blocks is not None:
        mean = [X.mean(axis=0) * len(X) ** 0.5] * (
            blocks.ratio == inf and constant_in(rows) is not None
        )
        X = np.vstack([blocks.decorrelated(X), *mean])
    inverse, known = Fit(X, None).estimator()
    if not known.all():
        return np.full(_QUANTILES, inf)
    variances = np.square(rows @ np.transpose(np.linalg.qr(inverse.T, mode="r"))).sum(axis=1)
    order = variances.argsort()
    shares = weights[order].cumsum() / weights.sum()
    return np.asarray(
        variances[order][
            shares.searchsorted(np.linspace(0, 1, _QUANTILES)).clip(max=len(order) - 1)
        ]
    )
