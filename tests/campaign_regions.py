"""Seeded random models on regions. A dense grid of their own must never beat a proven bound.

python tests/campaign_regions.py FIRST STOP runs those seeds, and exits with 1 if it ever does.
"""

import sys
import warnings
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
from problems import mean_criterion
from reference import polar_of, power_mean, variances
from scipy.special import expit

import fastma
from fastma import models


def draw_space(rng, k):
    """The region, and a dense grid on it."""
    names, low = list("abc"[:k]), rng.choice([-1, 0, 2], k)
    high = low + rng.choice([1, 2, 5], k)
    if k == 3 and rng.random() < 0.5:
        most = rng.uniform(0.4, 1)
        shares = np.array([(i, j, 300 - i - j) for i in range(301) for j in range(301 - i)]) / 300
        grid = pd.DataFrame(shares[shares[:, 0] <= most], columns=names)
        return models.mixture(names, bounds={"a": (0, most)}), grid, True
    axes = np.linspace(low, high, {1: 100_001, 2: 301, 3: 45}[k]).T
    grid = pd.DataFrame(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, k), columns=names)
    space = models.region(
        {x: (float(a), float(b)) for x, a, b in zip(names, low, high, strict=True)}
    )
    if k > 1 and rng.random() < 0.4:
        normal = rng.uniform(-1, 1, k).round(2)
        most = round(float(np.quantile(grid.values @ normal, rng.uniform(0.6, 0.95))), 3)
        text = " + ".join(f"{a} * {x}" for a, x in zip(normal, names, strict=True))
        space, grid = space.where(f"{text} <= {most}"), grid[grid.values @ normal <= most]
    return space, grid, False


def draw_polynomial(rng, k, is_glm):
    space, grid, blend = draw_space(rng, k)
    degree = rng.integers(1, {1: 6, 2: 4, 3: 3}[k] - is_glm * (k == 1) * 3)
    powers = [
        e
        for e in product(range(degree + 1), repeat=k)
        if 0 < sum(e) <= degree and not (blend and e[-1])
    ]
    text = " + ".join(
        "I(" + " * ".join(f"{x}**{n}" for x, n in zip("abc", e, strict=False) if n) + ")"
        for e in powers
    )

    def columns(x):
        return np.column_stack([np.ones(len(x)), *(np.prod(x.values**e, axis=1) for e in powers)])

    if not is_glm:
        return models.linear(text, space), columns, grid
    sample = columns(grid[::37])
    theta = rng.normal(size=len(powers) + 1) / np.r_[1, sample.std(axis=0)[1:]]
    theta[0] -= (sample @ theta).mean()

    def rows(x):
        chance = expit(columns(x) @ theta)
        return columns(x) * np.sqrt(chance * (1 - chance))[:, None]

    return models.glm(text, space, "logit", theta), rows, grid


def draw_curve(rng):
    """A narrow peak, a sigmoid over many orders of magnitude, or a wave that dies away."""
    kind = rng.integers(3)
    if kind == 0:
        theta, ends = [1, rng.uniform(0.05, 0.95), 10 ** rng.uniform(-3, -1), 0.5], (0, 1)

        def mean(x, t):
            return t[0] * np.exp(-(((x.a - t[1]) / t[2]) ** 2)) + t[3] * x.a
    elif kind == 1:
        theta, ends = [0.2, 1, 10 ** rng.uniform(-2, 2), rng.uniform(0.7, 3)], (1e-3, 1e3)

        def mean(x, t):
            return t[0] + t[1] / (1 + (t[2] / x.a) ** t[3])
    else:
        theta, ends = [1, rng.uniform(0.05, 1), rng.uniform(1, 12)], (0, 10)

        def mean(x, t):
            return t[0] * np.exp(-t[1] * x.a) * np.sin(t[2] * x.a)

    def rows(x):
        x = type("Settings", (), {"a": x.a.to_numpy()})
        return np.column_stack(
            [mean(x, theta + 1e-30j * e).imag * 1e30 for e in np.eye(len(theta))]
        )

    grid = pd.DataFrame({"a": (np.geomspace if kind == 1 else np.linspace)(*ends, 200_001)})
    return models.nonlinear(mean, models.region(a=ends), theta), rows, grid


def verdict(seed):
    rng = np.random.default_rng(seed)
    kind, k, p = rng.integers(3), rng.integers(1, 4), rng.choice([0, 0, 1, 2])
    candidates, rows, grid = draw_curve(rng) if kind == 2 else draw_polynomial(rng, k, kind == 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fastma.ConvergenceWarning)
        result = fastma.solve(candidates, mean_criterion(p))
    design, Z = result.to_frame(), result.certificate
    spread = power_mean(variances(rows(design.iloc[:, :-1]), design.weight.to_numpy()), p)
    seen = polar_of(Z, p) / spread / np.square(rows(grid) @ Z).sum(axis=1).max()
    if seen < result.efficiency_bound - (1e-9 if result.proven else 1e-6):
        return "WRONG" if result.proven else "beaten"
    return result.status


def main(first, stop):
    tally = Counter()
    for seed in range(int(first), int(stop)):
        tally[ending := verdict(seed)] += 1
        if ending not in ("optimal", "converged"):
            print(seed, ending, flush=True)
    print(dict(tally))
    return "WRONG" in tally


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
