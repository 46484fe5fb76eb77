"""Seeded random compounds, floors and maximins, each checked by its certificate.

python tests/campaign_goals.py FIRST STOP runs those seeds, and exits with 1 if any answer is wrong.
"""

import sys
import warnings
from collections import Counter

import numpy as np
from campaign import draw_region, draw_rows
from problems import mean_criterion
from reference import (
    SIMPLEX,
    assert_feasible,
    linear_maximum,
    polar_of,
    power_mean,
    prices_of,
    variances,
)

import fastma


def draw_goal(rng, n):
    d = rng.integers(1, 6)
    K = rng.standard_normal((d, rng.integers(1, d + 1))) if rng.random() < 0.4 else None
    prior = 10 ** rng.uniform(-3, 0) * np.eye(d) if rng.random() < 0.2 else None
    return draw_rows(rng, n, d)[rng.permutation(n)], rng.choice([0, 0, 1, 1, 2.5, np.inf]), K, prior


def ceiling_of(result, goals, optima, weights, floors, best_total):
    """On the value of every design, by Hoelder's inequality for each goal."""
    parts = list(zip(goals, result.certificate, optima, strict=True))
    top = best_total(sum(prices_of(F, Z, prior) for (F, _, _, prior), Z, _ in parts))
    costs = np.array(
        [polar_of(Z, p, K) * best if Z.any() else 0 for (_, p, K, _), Z, best in parts]
    )
    if weights is None:
        return top / costs.sum()
    powers = weights + result.multipliers
    used = powers > 0
    logs = powers[used] @ np.log(top * powers[used] / powers.sum() / costs[used])
    return np.exp(logs - result.multipliers @ np.log(np.where(floors, floors, 1)))


def verdict(seed):
    rng = np.random.default_rng(seed)
    n, count, kind = rng.integers(10, 300), rng.integers(2, 7), rng.integers(3)
    goals = [draw_goal(rng, n) for _ in range(count)]
    bounds, constraints = draw_region(rng, n) if rng.random() < 0.25 else (SIMPLEX, None)
    limits = {"bounds": bounds, "constraints": constraints}
    pairs = [(F, mean_criterion(p, K)) for F, p, K, _ in goals]
    weights = None if kind == 0 else rng.dirichlet(np.ones(count))
    floors = (kind == 2) * (rng.random(count) < 0.5) * rng.uniform(0.2, 0.7, count)
    problem = (
        fastma.Maximin(pairs) if kind == 0 else fastma.Compound(pairs, weights, at_least=floors)
    )

    def mean(goal, w):
        return 1 / power_mean(variances(goal[0], w, *goal[2:]), goal[1])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fastma.ConvergenceWarning)
        try:
            result = fastma.solve(problem, prior=[goal[3] for goal in goals], **limits)
        except (fastma.InfeasibleError, fastma.NotEstimableError) as error:
            return type(error).__name__
        alone = [
            fastma.solve(*pair, prior=goal[3], tol=1e-9, **limits)
            for pair, goal in zip(pairs, goals, strict=True)
        ]
    optima = np.array([mean(goal, own.weights) for goal, own in zip(goals, alone, strict=True)])
    found = np.array([mean(goal, result.weights) for goal in goals]) / optima
    assert_feasible(result.weights, bounds, constraints)
    value = found.min() if kind == 0 else np.exp(weights @ np.log(found))
    best_total = (
        np.max if bounds is SIMPLEX and constraints is None else linear_maximum(bounds, constraints)
    )
    seen = value / ceiling_of(result, goals, optima, weights, floors, best_total)
    true = (
        np.allclose([*result.efficiencies, result.value], [*found, value], 1e-6)
        and (found >= floors - 1e-7).all()
    )
    return result.status if true and result.efficiency_bound <= seen + 2e-8 else "WRONG"


def main(first, stop):
    tally = Counter()
    for seed in range(int(first), int(stop)):
        tally[ending := verdict(seed)] += 1
        if ending not in ("optimal", "InfeasibleError"):
            print(seed, ending, flush=True)
    print(dict(tally))
    return "WRONG" in tally


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
