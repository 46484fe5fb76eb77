"""A ceiling on the optimum for many factors, from moments that need not be any design's.

Each factor's own moments come from weights on its levels. Those of several factors are free, within
the range of their function. For the usual models that loses nothing.
"""

from __future__ import annotations

from contextlib import suppress
from math import log
from typing import Any

import numpy as np

from .._base.checks import Array
from .._core.python.door import Settings, Solution
from .._input.table import Table
from .._regions.expansion import Expansion, expansion_of
from .objectives import Several, Single

# The unit of the joint moments, which keeps the first steps within the definite matrices.
_UNIT = 0.05


def ceiling_of(objective: Single, attained: bool = False) -> Solution | None:
    """No design's log_mean exceeds its own less ln of its bound, and its certificate proves that.

    None unless the model is linear and can be expanded. If it must be `attained`, it is None unless
    the uniform design is optimal.
    """
    problem = objective.problem
    domain, terms = problem.tables[0].settings._domain, problem.tables[0].model.linear_terms
    if isinstance(objective, Several) or len(problem.tables) > 1 or problem.goal.custom:
        return None
    if terms is None or any(limit.equal for limit in domain.limits):
        return None
    if len(domain.sizes) + domain.k < 2 or (expansion := expansion_of(domain, terms)) is None:
        return None
    with suppress(ValueError):  # the optimum then tells why
        if (found := _assessed(objective, expansion.root)) is None:
            return None
        if (found := _bounded(objective, expansion, found)).bound > 1 - 1e-8:
            return found
        if not attained and expansion.can_pair and (best := _best_moments(objective, expansion)):
            return min(
                found, _bounded(objective, expansion, best), key=lambda x: x.log_mean - log(x.bound)
            )
        return None if attained else found
    return None


def _assessed(objective: Single, root: Array) -> Solution | None:
    whole = Table(root, np.array([0, len(root)], np.intp))
    return objective.assessed((whole,), Settings("evaluate", start=np.ones(1)))


def _bounded(objective: Single, expansion: Expansion, found: Solution) -> Solution:
    Z, priors = found.certificate[0], objective.problem.priors
    floor = float(np.square(priors[0] @ Z.T).sum()) if priors else 0
    certain = min(found.bound * float(found.sensitivity[0]), 1)
    return found._replace(bound=certain / max(expansion.bound(Z) + floor, 1))


def _best_moments(objective: Single, expansion: Expansion) -> Solution | None:
    from scipy.optimize import Bounds, minimize

    values, axis, ranges = expansion.moment_map()
    count, joint = len(axis), np.flatnonzero(ranges)

    def assessed(x: Array) -> tuple[Solution | None, Array]:
        totals = np.bincount(axis, x[:count])[axis].astype(float)
        moments = values @ (x[:count] / totals)
        moments[joint] = _UNIT * x[count:]
        root = expansion.root_at(moments)
        return None if root is None else _assessed(objective, root), totals

    def loss(x: Array) -> tuple[float, Array]:
        found, totals = assessed(x)
        if found is None:
            return worst, 0 * x
        coefficients = expansion.coefficients(found.certificate[0])
        slopes = coefficients @ values
        own = (slopes - np.bincount(axis, x[:count] * slopes)[axis] / totals) / totals
        return -found.log_mean, -np.append(own, _UNIT * coefficients[joint])

    uniform = np.concatenate([basis.levels()[1] for basis in expansion.bases]).clip(1e-9)
    start, reach, worst = np.append(5 * uniform, np.zeros(len(joint))), ranges[joint] / _UNIT, 0.0
    box = Bounds(np.append(np.full(count, 1e-9), -reach), np.append(np.full(count, np.inf), reach))
    worst = loss(start)[0] + 1
    options: Any = {"maxiter": 100, "ftol": 1e-13, "gtol": 1e-9}
    return assessed(
        minimize(loss, start, jac=True, method="L-BFGS-B", bounds=box, options=options).x
    )[0]
