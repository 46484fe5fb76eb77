"""Candidate sets and criteria for the benchmarks. Each builder gives rows of shape (n, d)."""

from collections.abc import Callable
from functools import partial
from itertools import combinations, combinations_with_replacement

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import LinearConstraint

import fastma

Rows = NDArray[np.float64]


def grid(levels: int, factors: int) -> Rows:
    axes = np.meshgrid(*[np.linspace(-1, 1, levels)] * factors, indexing="ij")
    return np.column_stack([axis.ravel() for axis in axes])


def gaussian(n: int, d: int, seed: int = 0) -> Rows:
    return np.random.default_rng(seed).standard_normal((n, d))


def heavy_tailed(n: int, d: int, seed: int = 0) -> Rows:
    """Correlated multivariate t with 3 degrees of freedom: a few rows matter most."""
    rng = np.random.default_rng(seed)
    radius = np.sqrt(3 / rng.chisquare(3, (n, 1)))
    return radius * rng.standard_normal((n, d)) @ (np.eye(d) + 0.3 * rng.random((d, d)))


def rounded_sphere(n: int, d: int) -> NDArray[np.float32]:
    """Unit vectors in float32, which all nearly tie."""
    points = gaussian(n, d)
    return (points / np.linalg.norm(points, axis=1, keepdims=True)).astype(np.float32)


def quadratic(levels: int, factors: int) -> Rows:
    """The full second-order response surface on a factorial grid in [-1, 1]."""
    x = grid(levels, factors)
    pairs = combinations_with_replacement(range(factors), 2)
    return np.column_stack([np.ones(len(x)), x, *(x[:, i] * x[:, j] for i, j in pairs)])


def polynomial(n: int, degree: int) -> Rows:
    return np.vander(np.linspace(-1, 1, n), degree + 1, increasing=True)


def compartmental(n: int) -> Rows:
    """A sum of two exponentials, linearised at rates 1 and 2."""
    s = 3 * np.arange(1, n + 1) / n
    return np.column_stack([np.exp(-s), s * np.exp(-s), np.exp(-2 * s), s * np.exp(-2 * s)])


def logistic(levels: int) -> Rows:
    """Seven-factor logistic regression on a grid in [-3, 3]."""
    theta = np.array([0.5, 1.0, -0.8, 0.6, -0.4, 0.3, -0.2, 0.1])
    x = np.column_stack([np.ones(levels**7), 3 * grid(levels, 7)])
    return x / (2 * np.cosh(x @ theta / 2))[:, None]


def mixture(steps: int, parts: int) -> Rows:
    """Scheffe's quadratic model on the simplex lattice with the given number of steps."""
    cuts = np.array(list(combinations(range(steps + parts - 1), parts - 1)))
    x = (np.diff(cuts, prepend=-1, append=steps + parts - 1) - 1) / steps
    return np.column_stack([x, *(x[:, i] * x[:, j] for i, j in combinations(range(parts), 2))])


SETS: dict[str, Callable[[], Rows]] = {
    "gaussian-100x5": partial(gaussian, 100, 5),
    "gaussian-1e4x10": partial(gaussian, 10_000, 10),
    "gaussian-1e6x20": partial(gaussian, 1_000_000, 20),
    "gaussian-1e5x50": partial(gaussian, 100_000, 50),
    "gaussian-2e4x100": partial(gaussian, 20_000, 100),
    "heavy-1e6x20": partial(heavy_tailed, 1_000_000, 20),
    "quadratic-101^3": partial(quadratic, 101, 3),
    "quadratic-11^5": partial(quadratic, 11, 5),
    "quadratic-3^8": partial(quadratic, 3, 8),
    "polynomial-1e5x8": partial(polynomial, 100_001, 7),
    "compartmental-1e5": partial(compartmental, 100_000),
    "logistic-7^7": partial(logistic, 7),
    "mixture-40x5": partial(mixture, 40, 5),
}

CRITERIA = ["D", "A", "c", "p=2", "p=15", "E", "Ds", "As"]
FORMS = ["rows", "fortran", "float32", "factors", "ragged", "matrices"]


def shaped(shape: str) -> Rows:
    """Gaussian rows of a shape such as "1e4x10"."""
    n, d = shape.split("x")
    return gaussian(int(float(n)), int(d))


def budgets(n: int) -> LinearConstraint:
    """Three constraints on random costs, all of which bind."""
    costs = np.random.default_rng(1).random((3, n))
    return LinearConstraint(costs, [-np.inf, 0.6, 0.45], [0.4, np.inf, 0.45])


def strata(n: int, count: int) -> LinearConstraint:
    """Equal totals in so many groups of candidates."""
    member = sparse.csr_array((np.ones(n), (np.arange(n) % count, np.arange(n))))
    return LinearConstraint(member, 1 / count, 1 / count)


def edges(nodes: int) -> sparse.csr_array:
    """The weighted edges of a complete graph, with one node grounded."""
    first, second = np.triu_indices(nodes, 1)
    weights = sparse.diags_array(np.random.default_rng(0).lognormal(0, 0.5, len(first)))
    nodes_alone = sparse.eye_array(nodes, format="csr")
    return (weights @ (nodes_alone[first] - nodes_alone[second]))[:, 1:].tocsr()


def soft_minimum(sharpness: float) -> fastma.Custom:
    def value(C: Rows) -> float:
        return -np.logaddexp.reduce(-sharpness * np.linalg.eigvalsh(C)) / sharpness

    def gradient(C: Rows) -> Rows:
        values, vectors = np.linalg.eigh(C)
        shares = np.exp(sharpness * (values[0] - values))
        return (vectors * shares / shares.sum()) @ vectors.T

    return fastma.Custom(value, gradient)


def earlier_runs(d: int) -> Rows:
    """A prior as informative as a random design."""
    rows = gaussian(2 * d, d, seed=1)
    return rows.T @ rows / len(rows)


def guesses(kind: str, n: int, d: int, count: int) -> list[Rows]:
    """One logistic model at nearby parameters, or sets that have nothing in common."""
    if kind == "unrelated":
        return [gaussian(n, d, seed) for seed in range(count)]
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(n), rng.uniform(-2, 2, (n, d - 1))])
    thetas = 1 + 0.3 * rng.standard_normal((count, d))
    return [x / (2 * np.cosh(x @ theta / 2))[:, None] for theta in thetas]


def criterion(name: str, d: int) -> object:
    """The subsystems are the last half of the parameters."""
    others = {
        "c": fastma.COptimal(gaussian(1, d, seed=1)[0]),
        "Ds": fastma.DOptimal(subset=range(d // 2, d)),
        "As": fastma.AOptimal(subset=range(d // 2, d)),
    }
    return fastma.PMean(float(name[2:])) if name.startswith("p=") else others.get(name, name)


def in_form(rows: Rows, form: str) -> Rows | fastma.Candidates:
    """The last three forms give each candidate two rows, or in turn one and three."""
    pairs = rows.reshape(-1, 2, rows.shape[1])
    if form == "ragged":
        cuts = np.flatnonzero(np.arange(len(rows)) % 4 < 2)[1:]
        return fastma.Candidates.from_factors(np.split(rows, cuts))
    if form == "factors":
        return fastma.Candidates.from_factors(pairs)
    if form == "matrices":
        return pairs.transpose(0, 2, 1) @ pairs
    if form == "float32":
        return rows.astype(np.float32)
    return np.asfortranarray(rows) if form == "fortran" else rows
