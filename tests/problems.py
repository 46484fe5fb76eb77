"""Candidate sets and criteria for the tests."""

from itertools import combinations_with_replacement, product

import numpy as np
from reference import as_factors, matrices_of

import fastma

FORMS = ["rows", "factors", "ragged", "matrices"]

# Eight factors of rank 3, from the manual of PICOS.
_DIGITS = """10000 03000 00100  00200 01000 00010  00020 40000 00100  10000 00200 00004
             10200 03012 00120  01110 03010 00220  12000 03305 10020  10301 03200 10020"""
EIGHT = np.array([list(row) for row in _DIGITS.split()], dtype=float).reshape(8, 3, 5)


def gaussian(n, d, seed=0):
    return np.random.default_rng(seed).standard_normal((n, d))


def polynomial(x, degree):
    return np.vander(x, degree + 1, increasing=True)


def quadratic(levels, factors):
    x = np.array(list(product(levels, repeat=factors)), dtype=float)
    pairs = combinations_with_replacement(range(factors), 2)
    return np.column_stack([np.ones(len(x)), x, *(x[:, i] * x[:, j] for i, j in pairs)])


def main_effects(levels, factors):
    return np.array([(1, *x) for x in product(levels, repeat=factors)], dtype=float)


def two_exponentials(n):
    s = 3 * np.arange(1, n + 1) / n
    return np.column_stack([np.exp(-s), s * np.exp(-s), np.exp(-2 * s), s * np.exp(-2 * s)])


def random_factors(form, n, d, seed=0):
    """Factors of shape (n, r, d). Zero rows stand for those that a ragged list leaves out."""
    rng = np.random.default_rng(seed)
    F = rng.standard_normal((n, 1 if form == "rows" else 3, d))
    if form in ("ragged", "matrices"):
        F[:, 1:] *= rng.random((n, 2, 1)) < 0.5
    return F


def in_form(F, form):
    F = as_factors(F)
    if form == "rows":
        return F[:, 0]
    if form == "factors":
        return fastma.Candidates.from_factors(F)
    if form == "ragged":
        return fastma.Candidates.from_factors([block[block.any(axis=1)] for block in F])
    return matrices_of(F)


def mean_criterion(p, K=None):
    named = {0: fastma.DOptimal, 1: fastma.AOptimal, np.inf: fastma.EOptimal}
    return named[p](K) if p in named else fastma.PMean(p, K)


def custom_mean(p, K=None):
    """The p-th mean, as the caller's own function."""
    if p == 0:
        return fastma.Custom(lambda C: np.linalg.slogdet(C)[1], np.linalg.inv, K)

    def gradient(C):
        values, vectors = np.linalg.eigh(C)
        return p * (vectors * values ** (-p - 1)) @ vectors.T

    return fastma.Custom(lambda C: -np.sum(np.linalg.eigvalsh(C) ** -p), gradient, K)


def soft_minimum(sharpness, calls=None):
    def value(C):
        return -np.logaddexp.reduce(-sharpness * np.linalg.eigvalsh(C)) / sharpness

    def gradient(C):
        if calls is not None:
            calls.append(C)
        values, vectors = np.linalg.eigh(C)
        shares = np.exp(sharpness * (values[0] - values))
        return (vectors * shares / shares.sum()) @ vectors.T

    return fastma.Custom(value, gradient)


def iterate(candidates, criterion, steps, **options):
    """So many multiplicative updates, unless they reach a fixed point."""
    return fastma.solve(
        candidates, criterion, method="multiplicative", tol=0, max_iter=steps, **options
    )


def cube(k):
    from fastma import models

    return models.region({f"x{j}": (-1, 1) for j in range(k)})


def factorial(k, levels=(-1, 1)):
    from fastma import models

    return models.grid({f"x{j}": list(levels) for j in range(k)})


def usual(space, model="linear"):
    from fastma import models

    return models.linear(models.formula(space, model), space)


def oral_dose(x, t):
    return t["s"] * (np.exp(-t["e"] * x.t) - np.exp(-t["a"] * x.t))


def emax(x, t):
    return t[0] + t[1] * x.x / (t[2] + x.x)


def logistic(x, t):
    return t[0] + t[1] / (1 + np.exp((t[2] - x.x) / t[3]))
