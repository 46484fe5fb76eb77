"""The mean information over a space, for the criterion I."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._core.python.algebra import span
from ..._regions.cells import quadrature, scattered
from ..._regions.expansion import expansion_of


def mean_root(space: Any, model: Any) -> Array:
    """K with independent columns, for which K K' is the mean of the model's matrices."""
    rows = _weighted_rows(space, model)
    root = span(rows.reshape(-1, rows.shape[-1]), None, 1)[0]
    return np.asarray(root.T * (rows.size / rows.shape[-1]) ** 0.5)


def _weighted_rows(space: Any, model: Any) -> Array:
    if space._is_stored:
        return _rows(model, space.to_frame(), np.ones(len(space)))
    domain, terms, degree = space._domain, getattr(model, "linear_terms", None), None
    if terms is not None:
        names = list(map(str, domain.intervals))
        groups = [{names[j]} for j in domain.free] + [{names[j] for j in domain.tied}]
        degree = 2 * max(map(terms.degree, groups))
        whole = not (domain.limits or domain.conditions) and set(terms._types) <= set(domain.axes)
        if whole and (expansion := expansion_of(domain, terms)):
            return expansion.root
    exact = degree is not None and degree < 40
    points, weights = quadrature(domain, int(degree or 0) if exact else None) or scattered(domain)
    return _rows(model, domain.frame(points), weights)


def _rows(model: Any, settings: Any, weights: Array) -> Array:
    if (rows := model(settings)) is None:
        raise ValueError("the candidates' model did not come through pickling; make them again")
    return np.asarray((rows.T * np.sqrt(weights / weights.sum())).T)
