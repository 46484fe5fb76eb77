"""A ceiling for many factors, from the best design in which they are independent.

For D and a full quadratic, that design is optimal (Lim and Studden 1988).
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from .._base.checks import Array
from .._core.python.door import Settings, Solution
from .._drivers.objectives import Several, Single
from .._input.table import Table
from .._regions.expansion import Expansion, expansion_of


def product_ceiling(objective: Single) -> Solution | None:
    """Its bound holds for the whole space. None unless the model is linear, and can be expanded."""
    problem = objective.problem
    model = problem.tables[0].model
    domain = model.space._domain
    if isinstance(objective, Several) or len(problem.tables) > 1 or problem.goal.custom:
        return None
    if model.linear_terms is None or any(limit.equal for limit in domain.limits):
        return None
    if (expansion := expansion_of(domain, model.terms)) is None:
        return None
    with suppress(ValueError):  # the optimum then tells why
        if (found := _assessed(objective, expansion.root)) is None:
            return None
        found = _bounded(objective, expansion, found)
        if found.bound < 1 - 1e-9 and expansion.can_pair:
            better = _bounded(objective, expansion, _best_product(objective, expansion) or found)
            return min(found, better, key=lambda x: x.log_mean - np.log(x.bound))
        return found
    return None


def _assessed(objective: Single, root: Array) -> Solution | None:
    whole = Table(root, np.array([0, len(root)], np.intp))
    return objective.assessed((whole,), Settings("evaluate", start=np.ones(1)))


def _bounded(objective: Single, expansion: Expansion, found: Solution) -> Solution:
    Z, priors = found.certificate[0], objective.problem.priors
    floor = float(np.square(priors[0] @ Z.T).sum()) if priors else 0
    certain = min(found.bound * float(found.sensitivity[0]), 1)
    return found._replace(
        bound=certain / max(expansion.bound(Z) + floor, 1), sensitivity=np.ones(1)
    )


def _best_product(objective: Single, expansion: Expansion) -> Solution | None:
    from scipy.linalg import block_diag
    from scipy.optimize import minimize

    levels = [basis.at(basis.levels) for basis in expansion.bases]
    values, sizes = block_diag(*levels), [x.shape[1] for x in levels]
    axis = np.arange(len(sizes)).repeat(sizes)

    def assessed(x: Array) -> tuple[Solution | None, Array, Array]:
        totals = np.bincount(axis, x)[axis]
        return (
            _assessed(objective, expansion.root_at(means := values @ (x / totals))),
            means,
            totals,
        )

    def loss(x: Array) -> tuple[float, Array]:
        found, means, totals = assessed(x)
        if found is None:
            return 1e6, 0 * x
        slopes = expansion.mean_slopes(found.certificate[0], means) @ values
        return -found.log_mean, (np.bincount(axis, x * slopes)[axis] / totals - slopes) / totals

    options = {"maxiter": 60, "ftol": 1e-15, "gtol": 1e-9}
    best = minimize(
        loss,
        np.ones(len(axis)),
        jac=True,
        method="L-BFGS-B",
        bounds=[(1e-9, None)] * len(axis),
        options=options,
    )  # type: ignore[call-overload]
    return assessed(best.x)[0]
