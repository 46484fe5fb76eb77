"""Seeded small problems for `prove=True`, each checked against every design.

python tests/campaign_proofs.py FIRST STOP runs those seeds, and exits with 1 if any proof is false.
"""

import sys
import warnings
from collections import Counter
from itertools import combinations_with_replacement
from unittest.mock import patch

import numpy as np
from campaign import draw_rows
from problems import mean_criterion
from scipy.optimize import LinearConstraint

import fastma
from fastma._exact.task import Task


def every_design(n, runs):
    picks = np.array(list(combinations_with_replacement(range(n), runs)))
    return (picks[..., None] == np.arange(n)).sum(axis=1)


def log_means(sets, mixing, counts, p, K, prior):
    """Of each design, in coordinates where the rows are well conditioned."""
    logs, K = [], np.linalg.solve(mixing.T, np.eye(len(mixing)) if K is None else K)
    for F in sets:
        values, vectors = np.linalg.eigh(np.einsum("ci,ij,ik->cjk", counts, F, F) + prior)
        seen, parts = values > 1e-11 * np.square(F).sum(), vectors.swapaxes(1, 2) @ K
        lost = (np.abs(parts) * ~seen[..., None]).max(axis=1) > 1e-7 * np.linalg.norm(K, axis=0)
        roots = parts / np.sqrt(np.where(seen, values, 1))[..., None]
        v = 2 * np.log(np.linalg.svd(roots, compute_uv=False))
        mean = (
            v.mean(axis=1)
            if p == 0
            else v[:, 0]
            + (0 if p == np.inf else np.log(np.exp(p * (v - v[:, :1])).mean(axis=1)) / p)
        )
        logs.append(np.where(lost.any(axis=1), -np.inf, -mean))
    if p == 0 or len(sets) == 1:
        return np.mean(logs, axis=0)
    order = -1 if p == np.inf else p
    with np.errstate(divide="ignore"):
        joined = -np.log(np.mean(np.exp(-order * np.array(logs)), axis=0)) / order
    return np.where(np.isfinite(logs).all(axis=0), joined, -np.inf)


def draw_limits(rng, counts):
    """The arguments, and which designs meet them."""
    n, options, allowed = counts.shape[1], {}, np.ones(len(counts), bool)
    if rng.random() < 0.2 and counts[0].sum() <= n:
        options["replicates"], allowed = False, counts.max(axis=1) <= 1
    if rng.random() < 0.3:
        options["bounds"] = lower, upper = 1 * (rng.random(n) < 0.1), rng.integers(1, 4, n)
        allowed &= ((lower <= counts) & (counts <= upper)).all(axis=1)
    if rng.random() < 0.3:
        A = rng.integers(0, 6, (rng.integers(1, 3), n))
        level = A @ counts[rng.integers(len(counts))]
        least = level - rng.choice([0, 3, np.inf], len(A))
        options["constraints"] = LinearConstraint(A, least, level)
        allowed &= ((least <= counts @ A.T) & (counts @ A.T <= level)).all(axis=1)
    return options, allowed


def verdict(seed):
    rng = np.random.default_rng(seed)
    d, p = rng.integers(1, 5), rng.choice([0, 0, 1, 1, 0.5, 3, np.inf])
    n, runs = d + rng.integers(2, 8), rng.integers(max(d - 1, 1), 8)
    sets = [draw_rows(rng, n, d) for _ in range(1 + (rng.random() < 0.15))]
    mixing = np.eye(d)
    if rng.random() < 0.3:
        mixing = (
            np.linalg.qr(rng.standard_normal((d, d)))[0]
            * np.logspace(0, -rng.uniform(0, 3), d)
            @ np.linalg.qr(rng.standard_normal((d, d)))[0]
            * 10 ** rng.uniform(-2, 2, d)
        )
    K = (
        mixing.T @ rng.permutation(np.eye(d))[:, : rng.integers(1, d + 1)]
        if rng.random() < 0.3
        else None
    )
    counts, prior = every_design(n, runs), np.zeros((d, d))
    options, allowed = draw_limits(rng, counts)
    if rng.random() < 0.3 and "replicates" not in options:
        made = rng.standard_normal((rng.integers(1, d + 1), d))
        prior, made = made.T @ made, made @ mixing
        options |= (
            {"existing": made}
            if rng.random() < 0.5 or (mixing != np.eye(d)).any()
            else {"prior": prior}
        )
    logs = np.where(allowed, log_means(sets, mixing, counts, p, K, prior), -np.inf)
    candidates = fastma.Scenarios([F @ mixing for F in sets]) if len(sets) > 1 else sets[0] @ mixing
    search = Task.search

    def without_search(task, problem, exact, share=1.0):
        """Otherwise the tree would only ever confirm the best design, and never have to find it."""
        exact.plan[:, 0] = np.arange(n).repeat(
            counts[rng.choice(np.flatnonzero(np.isfinite(logs)))]
        )
        return search(task, problem, exact._replace(effort=0), share)

    with (
        warnings.catch_warnings(),
        patch.object(
            Task, "search", without_search if seed % 2 and logs.max() > -np.inf else search
        ),
    ):
        warnings.simplefilter("ignore", fastma.ConvergenceWarning)
        try:
            design = fastma.exact_design(
                candidates, runs, mean_criterion(p, K), prove=True, **options
            )
        except (fastma.InfeasibleError, fastma.NotEstimableError):
            return "no design" if logs.max() == -np.inf else "refused"
    own = logs[(counts == design.counts).all(axis=1)][0]
    if own == -np.inf or design.optimality_bound > np.exp(own - logs.max()) + 1e-9:
        return "WRONG"
    return "proven" if design.proven else "unproven"


def main(first, stop):
    tally = Counter()
    for seed in range(int(first), int(stop)):
        tally[ending := verdict(seed)] += 1
        if ending not in ("proven", "no design"):
            print(seed, ending, flush=True)
    print(dict(tally))
    return "WRONG" in tally


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
