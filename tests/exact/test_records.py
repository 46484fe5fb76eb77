"""Published exact designs, and orthogonal plans."""

import numpy as np
import pytest
from problems import cube, factorial, usual

import fastma
from fastma import models
from fastma._exact.hadamard import hadamard

full = pytest.mark.full
THREE = (-1, 0, 1)


def slow(cases, quick=1):
    return [pytest.param(*case, marks=[full] * (k >= quick)) for k, case in enumerate(cases)]


@pytest.mark.parametrize(
    ("runs", "record"), slow([(14, 9477), (15, 25515), (17, 327680), (18, 1114112), (19, 3411968)])
)
def test_largest_determinants(runs, record):
    """OEIS A003432."""
    sheet = fastma.exact_design(usual(cube(runs - 1)), runs).run_sheet().assign(run=1)
    assert abs(np.linalg.det(sheet)) / 2 ** (runs - 1) == pytest.approx(record)


@pytest.mark.parametrize("order", range(4, 52, 4))
def test_hadamard_matrices(order):
    assert np.array_equal(hadamard(order).T @ hadamard(order), order * np.eye(order))


@pytest.mark.parametrize(("factors", "runs"), [(11, 12), (23, 24), (30, 32), (47, 48)])
def test_orthogonal_plans(factors, runs):
    design = fastma.exact_design(usual(factorial(factors)), runs)
    X = design.run_sheet().assign(run=1).to_numpy()
    assert np.array_equal(X.T @ X, runs * np.eye(factors + 1))
    assert design.proven


@pytest.mark.parametrize(
    ("k", "runs", "D", "I"),
    slow(
        [
            (2, 6, 42.3123, 0.765654),
            (2, 8, 45.6158, 0.488845),
            (3, 10, 42.3472, 0.685568),
            (3, 14, 46.3262, 0.409244),
        ]
    ),
)
def test_borkowski(k, runs, D, I):  # noqa: E741
    model = usual(cube(k), "quadratic")
    assert round(100 * np.exp(fastma.exact_design(model, runs).value / len(model.names)), 4) >= D
    assert -fastma.exact_design(model, runs, "I").value / runs < I + 5.1e-7


@pytest.mark.stress
@pytest.mark.parametrize(("k", "runs", "record"), [(2, 10, 0.99 * 87.403), (4, 20, 0.97 * 80.2)])
def test_walsh_and_borkowski(k, runs, record):
    design = fastma.exact_design(usual(cube(k), "quadratic"), runs, "G")
    five = usual(factorial(k, np.linspace(-1, 1, 5)), "quadratic")
    largest = -fastma.evaluate(five, design.to_frame(), "G").value
    assert 100 * len(five.names) / largest >= record
    assert largest <= -design.value * (1 + 1e-9)


@pytest.mark.parametrize(
    ("k", "blocks", "hard", "log_det", "variance"),
    slow(
        [
            (2, [5] * 4, 1, 7.89523, 0.71744),
            (4, [4] * 8, 2, 30.6467, 0.77849),
            (4, [5] * 10, 2, -np.inf, 0.512),
        ]
    ),
)
def test_split_plots(k, blocks, hard, log_det, variance):
    model, runs = usual(factorial(k, THREE), "quadratic"), sum(blocks)
    options = {"blocks": blocks, "hard_to_change": [f"x{j}" for j in range(hard)]}
    assert (
        fastma.exact_design(model, runs, **options).value + len(model.names) * np.log(runs)
        > log_det - 5e-5
    )
    assert (
        -fastma.exact_design(model, runs, fastma.IOptimal(over=cube(k)), **options).value / runs
        < variance + 5e-6
    )


def test_fixed_blocks():
    design = fastma.exact_design(usual(factorial(3, THREE), "quadratic"), 20, blocks=[5] * 4)
    assert design.value + 9 * np.log(20) > 19.1385 - 5e-5


@full
@pytest.mark.parametrize(
    ("space", "model", "runs", "best"),
    [(factorial(6, THREE), "quadratic", 40, 84.478), (factorial(10), "interactions", 64, 224.69)],
)
def test_larger_models(space, model, runs, best):
    d = len((candidates := usual(space, model)).names)
    assert np.exp((fastma.exact_design(candidates, runs).value - best) / d) * runs > 0.999


@full
def test_ten_attributes():
    sizes = [2, 3, 4, 4, 5, 6, 6, 7, 8, 8]
    space = models.grid({f"x{j}": list("abcdefgh"[:size]) for j, size in enumerate(sizes)})
    design = fastma.exact_design(usual(space), 80)
    assert design.efficiency_bound > 0.96
    assert space.take(design.support).equals(design.to_frame().iloc[:, :-1].reset_index(drop=True))
    assert design.counts.sum() == 80
