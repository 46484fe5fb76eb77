"""Standard errors, inflation and power for each term of a model."""

from __future__ import annotations

from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._exact.blocks import Blocks


class Fit(NamedTuple):
    """Generalised least squares on a design's rows, with the variance of one run as 1."""

    rows: Array
    blocks: Blocks | None
    is_scale_known: bool = False

    def whitened(self, rows: Array) -> Array:
        return rows if self.blocks is None else self.blocks.decorrelated(rows)

    @property
    def is_fixed(self) -> bool:
        return self.blocks is not None and self.blocks.ratio == inf

    def estimator(self) -> tuple[Array, Any]:
        """From whitened responses to estimates, and which parameters those are true to."""
        X, sizes = self.whitened(self.rows), np.linalg.norm(self.rows, axis=0).clip(1e-300)
        U, sigma, V = np.linalg.svd(X / sizes, full_matrices=False)
        kept = sigma > 1e-11
        inverse = (V[kept].T / sigma[kept]) @ U[:, kept].T / sizes[:, None]
        return inverse, np.square(V[kept]).sum(axis=0) > 1 - 1e-9

    def degrees_of_freedom(self, columns: list[int]) -> float:
        """A term that is constant within blocks is tested against the variation between them."""
        if self.is_scale_known:
            return inf
        X = self.rows / np.linalg.norm(self.rows, axis=0).clip(1e-300)
        if self.blocks is None or self.blocks.ratio == 0:
            return len(X) - _rank(X)
        within = Blocks(self.blocks.sizes, inf).decorrelated(X)
        together = _rank(within) + len(self.blocks.sizes)
        if self.is_fixed or np.abs(within[:, columns]).max() > 1e-9:
            return len(X) - together
        return together - _rank(X)

    def alone(self, columns: list[int]) -> Array:
        """The information on a term if the model had only that, and any intercept."""
        X, one = self.whitened(self.rows[:, columns]), self.whitened(np.ones((len(self.rows), 1)))
        if not self.is_fixed and (np.ptp(self.rows, axis=0) == 0).any():
            X = X - one @ (one.T @ X) / np.square(one).sum()
        return np.asarray(X.T @ X)


def _rank(X: Array) -> int:
    return int((np.linalg.svd(X, compute_uv=False) > 1e-9).sum())


def table_of_terms(fit: Fit, terms: list[Any], effect: float, alpha: float) -> Any:
    import pandas as pd

    (inverse, known), rows = fit.estimator(), []
    for _, columns, values in terms:
        covariance, df = inverse[columns] @ inverse[columns].T, fit.degrees_of_freedom(columns)
        if not known[columns].all():
            rows.append(
                (
                    nan if fit.is_fixed and np.ptp(fit.rows[:, columns]) == 0 else inf,
                    nan,
                    nan,
                    len(columns),
                    df,
                )
            )
            continue
        error, is_constant = _standard_error(covariance, values), np.ptp(fit.rows[:, columns]) == 0
        vif = (
            nan
            if is_constant
            else np.exp(np.linalg.slogdet(covariance @ fit.alone(columns))[1] / len(columns))
        )
        rows.append(
            (
                error,
                vif,
                _power((effect / 2 / error) ** 2, len(columns), df, alpha),
                len(columns),
                df,
            )
        )
    index = pd.Index([term[0] for term in terms], name="term")
    return pd.DataFrame(rows, index, ["standard_error", "vif", "power", "df", "error_df"])


def _standard_error(covariance: Array, values: Array | None) -> float:
    """For several columns, that of half the least certain difference between two of its values."""
    if values is None:
        return float(np.sqrt(np.diag(covariance).max()))
    products = values @ covariance @ values.T
    return float(
        np.sqrt((np.add.outer(np.diag(products), np.diag(products)) - 2 * products).max()) / 2
    )


def _power(noncentrality: float, df: int, error_df: float, alpha: float) -> float:
    from scipy import stats

    if error_df <= 0:
        return nan
    if error_df == inf:
        return float(stats.ncx2.sf(stats.chi2.isf(alpha, df), df, min(noncentrality, 1e6)))
    return float(
        stats.ncf.sf(stats.f.isf(alpha, df, error_df), df, error_df, min(noncentrality, 1e6))
    )
