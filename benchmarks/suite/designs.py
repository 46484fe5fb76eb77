"""Problems on regions, with several goals, and for exact designs."""

from typing import Any

import numpy as np

import fastma
from fastma import models

from .problems import Rows

TWO, THREE = [-1, 1], [-1, 0, 1]
RANGES = [(50, 90), (30, 55), (0, 10), (18, 48), (0.125, 0.425), (5, 15)]
# Each factor's range or levels, and the coefficients of a logistic model in them.
LOGISTIC = {
    "logistic, 1 factor": ([(-5, 5)], [0.5, 2]),
    "logistic, 5 factors": ([(25, 45), *[TWO] * 4], [-7.5, 0.35, 1.5, -0.2, -0.15, 0.25]),
    "logistic, 10 factors": (
        [*RANGES, *[TWO] * 4],
        [3, 0.5, 0.8, -0.4, -1, 2.65, 0.65, 0.5, 0.75, 1.25, 0.8],
    ),
}


def space_of(factors: list[Any]) -> models.Space:
    return models.region({f"x{j}": given for j, given in enumerate(factors)})


def usual(factors: list[Any], model: str) -> fastma.Candidates:
    return models.linear(models.formula(space := space_of(factors), model), space)


def logistic_model(name: str) -> Any:
    factors, theta = LOGISTIC[name]
    return models.glm(".", space_of(factors), "logit", theta)


def oral_dose(theta: Any = (4.298, 0.05884, 21.8), space: Any = None) -> Any:
    def mean(x: Any, t: Any) -> Any:
        return t[2] * (np.exp(-t[1] * x.x0) - np.exp(-t[0] * x.x0))

    return models.nonlinear(mean, space_of([(0, 48)]) if space is None else space, theta)


REGIONS = {
    "polynomial of degree 5": lambda: models.linear("poly(x0, 5)", space_of([(-1, 1)])),
    "oral dose": oral_dose,
    **{
        f"quadratic, {k} factors": lambda k=k: usual([(-1, 1)] * k, "quadratic")
        for k in (2, 3, 4, 7)
    },
    "quadratic, 4 factors and a cut": lambda: models.linear(
        models.formula(cube := space_of([(-1, 1)] * 4), "quadratic"),
        cube.where("x0 + 2*x1 - x2 + x3 <= 1"),
    ),
    **{name: lambda name=name: logistic_model(name) for name in LOGISTIC},
}


def rival_curves() -> list[Rows]:
    """Wong and Zhou's line, two Emax curves and logistic curve, on 201 doses."""
    x, one = np.arange(201) * 2.5, np.ones(201)
    emax = [np.c_[one, x / (b + x), x / (b + x) ** 2 * b] for b in (25, 107.14)]
    s = 1 / (1 + np.exp((150 - x) / 45.51))
    return [np.c_[one, x / 500], *emax, np.c_[one, s, s * (1 - s), s * (1 - s) * x / 100]]


def decays(count: int) -> list[Rows]:
    x = np.linspace(0, 5, 1_000)
    return [np.c_[np.exp(-b * x), x * np.exp(-b * x)] for b in np.linspace(0.3, 4, count)]


# The factors' levels, the model, the runs, and any blocks with the number of hard factors.
EXACT = {
    "main effects, 2^13": ([TWO] * 13, "linear", 14, None, 0),
    "main effects, 2^30": ([TWO] * 30, "linear", 32, None, 0),
    "interactions, 2^10": ([TWO] * 10, "interactions", 64, None, 0),
    "quadratic, 3^6": ([THREE] * 6, "quadratic", 40, None, 0),
    "quadratic, 3^3, 4 fixed blocks": ([THREE] * 3, "quadratic", 20, [5] * 4, 0),
    "quadratic, 3^4, 8 plots": ([THREE] * 4, "quadratic", 32, [4] * 8, 2),
}


def exact(name: str, **options: Any) -> fastma.ExactDesign:
    factors, model, runs, blocks, hard = EXACT[name]
    names = [f"x{j}" for j in range(hard)]
    return fastma.exact_design(
        usual(factors, model), runs, blocks=blocks, hard_to_change=names, **options
    )


def integer_problem(m: int, seed: int) -> tuple[Rows, int, Rows]:
    """As Hendrych, Besancon and Pokutta draw them: rows, runs, and a cap on each count."""
    rng, runs = np.random.default_rng([m, seed]), int(1.5 * (m // 10))
    return rng.random((m, m // 10)), runs, rng.integers(1, runs // 3 + 1, m).astype(float)
