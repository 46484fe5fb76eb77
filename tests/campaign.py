"""Seeded random problems, each checked by an independent certificate.

python tests/campaign.py FIRST STOP runs those seeds, and exits with 1 if any answer is wrong.
"""

import sys
import warnings
from collections import Counter
from traceback import format_exc
from types import SimpleNamespace

import numpy as np
from problems import FORMS, in_form, mean_criterion, polynomial, quadratic
from reference import (
    SIMPLEX,
    assert_feasible,
    linear_maximum,
    moment_matrix,
    proven_mean_efficiency,
    value_of,
)
from scipy import sparse
from scipy.optimize import LinearConstraint

import fastma

EPSILON = np.finfo(float).eps
# Up to this condition number of the scaled rows, nearly every problem must reach tol.
BENIGN = 1e8


def draw_rows(rng, n, d):
    shape = rng.choice(["gaussian", "heavy", "integers", "polynomial", "surface", "repeats"])
    if shape == "heavy":
        return rng.standard_t(2, (n, d))
    if shape == "integers":
        return np.vstack([np.eye(d), rng.integers(-1, 2, (n - d, d))])
    if shape == "polynomial":
        return polynomial(np.linspace(-1, rng.uniform(0.5, 1), n), d - 1)
    if shape == "surface" and d <= 6 and n >= 9:
        return np.resize(quadratic(np.linspace(-1, 1, int(n**0.5)), 2), (n, 6))[:, :d]
    rows = rng.standard_normal((n, d))
    return rows[np.arange(n) % (2 * d)] if shape == "repeats" else rows


def draw_mixing(rng, rank, d, worst):
    """A map to d columns, in odd units, with a condition number up to 10^worst."""
    if rank == d and rng.random() < 0.5:
        return np.eye(d)
    left, right = (np.linalg.qr(rng.standard_normal((k, rank)))[0] for k in (rank, d))
    spread = np.logspace(0, -rng.uniform(0, worst), rank)
    return (left * spread) @ right.T * 10 ** rng.uniform(-3, 3, d)


def draw_region(rng, n):
    """Bounds and constraints that a positive design meets."""
    inside, kind = rng.dirichlet(np.full(n, rng.choice([0.5, 5]))), rng.integers(5)
    bounds, constraints = SIMPLEX, None
    if kind == 0:
        inside, bounds = np.full(n, 1 / n), (0, 1 / rng.integers(1, n + 1))
    elif kind == 1:
        bounds = (inside * rng.choice([0, 0.5, 1], n), inside * rng.choice([1, 2, 50], n))
    if kind > 1 or rng.random() < 0.5:
        rows = rng.integers(1, 5) if rng.random() < 0.8 else rng.integers(5, 30)
        B = rng.random((rows, n)) * 10 if rng.random() < 0.5 else rng.random((rows, n)) < 0.3
        level = B @ inside
        lower = level - rng.choice([0, 0.05, np.inf], rows)
        upper = level + rng.choice([0, 0.05, np.inf], rows)
        constraints = LinearConstraint(sparse.csr_array(1.0 * B) if kind % 2 else B, lower, upper)
    return bounds, constraints


def draw_prior(rng, known, mixing):
    rank = len(mixing)
    if known == "ridge":
        return 10 ** rng.uniform(-12, 1) * np.diag(np.square(mixing).sum(axis=0))
    earlier = draw_rows(rng, 2 * rank, rank)[: rng.integers(1, 2 * rank + 1)] @ mixing
    return 10 ** rng.uniform(-3, 1) * earlier.T @ earlier if known == "runs" else None


def draw_problem(seed):
    rng = np.random.default_rng(seed)
    form, p = rng.choice(FORMS), rng.choice([0, 0, 0.4, 1, 1, 2, 5.5, np.inf])
    rank, count = rng.integers(1, 9), rng.integers(2, 5) if rng.random() < 0.12 * (p < 9) else 1
    constrained, subsystem = rng.random() < 0.35, rng.random() < 0.5
    d = rank + subsystem * (rng.random() < 0.2) * rng.integers(1, 3)
    n = rank + int(10 ** rng.uniform(0, 3 if constrained else 4))
    if constrained and rng.random() < 0.03:  # so that thousands may sit at their caps
        n = rng.integers(3_000, 8_000)
    known = rng.choice(["nothing", "runs", "ridge"], p=[0.7, 0.2, 0.1])
    # Whole matrices, and so the priors of runs, carry the square of the condition number.
    squared = form == "matrices" or known == "runs"
    mixing = draw_mixing(rng, rank, d, 5 if squared else 7 if d > rank else 10)
    sets = []
    for _ in range(count):
        F = np.stack([draw_rows(rng, n, rank) for _ in range(1 if form == "rows" else 2)], axis=1)
        F[:, 1:] *= rng.random((n, 1, 1)) < (1 if form == "factors" else 0.5)
        sets.append(F @ mixing)
    K = None
    if subsystem:
        s = rng.integers(1, rank + 1)
        picks = rng.permutation(np.eye(rank))[:, :s]
        K = mixing.T @ (picks if rng.random() < 0.5 else rng.standard_normal((rank, s)))
    prior = draw_prior(rng, known, mixing)
    bounds, constraints = draw_region(rng, n) if constrained else (SIMPLEX, None)
    shares = rng.dirichlet(np.full(count, 2))
    return SimpleNamespace(
        sets=sets, shares=shares, form=form, p=p, K=K, prior=prior, bounds=bounds,
        constraints=constraints, rank=rank, squared=squared, ridge=known == "ridge",
    )  # fmt: skip


def solve(problem, **options):
    sets = [in_form(F, problem.form) for F in problem.sets]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fastma.ConvergenceWarning)
        return fastma.solve(
            sets[0] if len(sets) == 1 else fastma.Scenarios(sets, problem.shares),
            mean_criterion(problem.p, problem.K),
            prior=problem.prior,
            bounds=problem.bounds,
            constraints=problem.constraints,
            **options,
        )


def condition_of(problem):
    def one(F):
        rows = F.reshape(-1, F.shape[-1])
        if problem.ridge:
            rows = np.vstack([rows, np.sqrt(len(F) * problem.prior)])
        sigma = np.linalg.svd(rows / np.linalg.norm(rows, axis=0), compute_uv=False)
        return sigma[0] / sigma[-1 if problem.ridge else problem.rank - 1]

    return max(map(one, problem.sets))


def check(problem, result, rounding):
    """Raises AssertionError if the result says anything that is not so."""
    w, p, K, prior = result.weights, problem.p, problem.K, problem.prior
    assert_feasible(w, problem.bounds, problem.constraints)
    plain = problem.bounds is SIMPLEX and problem.constraints is None
    best_total = np.max if plain else linear_maximum(problem.bounds, problem.constraints)
    Z = result.certificate.reshape(len(problem.sets), *result.certificate.shape[-2:])
    claim = problem.sets, problem.shares, w, Z, p, K, prior, best_total
    proven, allowed = proven_mean_efficiency(*claim), rounding + (1e-12 if plain else 1e-10)
    if result.efficiency_bound > proven + allowed:  # the check has rounding errors of its own
        from precise import proven_precisely

        proven = proven_precisely(*claim)
    assert 0 <= result.efficiency_bound <= min(proven + allowed, 1), (result, proven)
    value = problem.shares @ [value_of(F, w, p, K, prior) for F in problem.sets]
    slack = 1e-6 + 100 * rounding
    np.testing.assert_allclose(result.value, value, rtol=slack, atol=slack * (p == 0))
    M = moment_matrix(problem.sets[-1], w) + (0 if prior is None else prior)
    reported = result.moment_matrix.reshape(-1, *M.shape)[-1]
    np.testing.assert_allclose(reported, M, atol=1e-7 * np.abs(M).max())


def verdict(seed, tol=1e-6, **options):
    """Whether the problem is benign, and how its run ended."""
    problem = draw_problem(seed)
    condition = condition_of(problem)
    benign = condition < (BENIGN**0.5 if problem.squared else BENIGN)
    try:
        result = solve(problem, tol=tol, **options)
    except ValueError as error:
        return benign, f"refused: {error}"[:60]
    try:
        check(problem, result, 4 * EPSILON * condition ** (1 + problem.squared))
    except AssertionError as error:
        return benign, "WRONG: " + " ".join((str(error) or format_exc(-1)).split())[:200]
    return benign, result.status


def main(first, stop, tol=1e-6):
    tally = Counter()
    for seed in range(int(first), int(stop)):
        benign, ending = verdict(seed, float(tol))
        tally["benign" if benign else "ill-conditioned", ending.partition(":")[0]] += 1
        if ending.startswith("WRONG") or (benign and ending != "optimal"):
            print(seed, ending, flush=True)
    for (kind, ending), count in sorted(tally.items()):
        print(f"{kind:16} {ending:10} {count:7,}")
    return any(ending == "WRONG" for _, ending in tally)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
