"""Blocks and split plots, against a dense V^-1 and against enumeration."""

from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd
import pytest
from problems import cube, factorial, gaussian, mean_criterion, usual

import fastma
from fastma import models


def information(X, blocks, ratio):
    Z = np.eye(len(blocks))[np.arange(len(blocks)).repeat(blocks)]
    if ratio is None:
        return (X.T @ (np.eye(len(X)) - Z @ np.linalg.pinv(Z)) @ X)[..., 1:, 1:] / len(X)
    return X.T @ np.linalg.inv(np.eye(len(X)) + ratio * Z @ Z.T) @ X / len(X)


def value(M, p):
    v = np.linalg.eigvalsh(M)
    if v[0] < 1e-9:
        return -np.inf
    return np.log(v).sum() if p == 0 else v[0] if p == np.inf else -(v**-p).sum()


@pytest.mark.parametrize("p", [0, 1, 2, np.inf])
@pytest.mark.parametrize("ratio", [None, 0, 0.7, 20])
def test_small_blocks_against_enumeration(p, ratio):
    rows, blocks = np.c_[np.ones(5), gaussian(5, 2)], [3, 2]
    design = fastma.exact_design(rows, 5, mean_criterion(p), blocks=blocks, variance_ratio=ratio)
    every = product(*(combinations_with_replacement(range(5), size) for size in blocks))
    best = max(value(information(rows[list(a + b)], blocks, ratio), p) for a, b in every)
    sheet = design.run_sheet(seed=1)
    assert sheet.block.tolist() == [1, 1, 1, 2, 2]
    assert design.value == pytest.approx(value(information(rows[sheet.index], blocks, ratio), p))
    assert design.value == pytest.approx(best)
    assert 0 < design.efficiency_bound <= 1


@pytest.mark.parametrize(
    "p", [0, pytest.param(1, marks=pytest.mark.full), pytest.param(2, marks=pytest.mark.stress)]
)
@pytest.mark.parametrize(
    "space",
    [
        factorial(2, (-1, 0, 1)),
        factorial(2, (-1, 0, 1)).where("x0 + x1 < 2"),
        cube(2),
        cube(2).where("x0 + x1 <= 1"),
    ],
    ids=repr,
)
def test_split_plots(space, p):
    blocks = [4, 3, 3, 2]
    design = fastma.exact_design(
        usual(space, "quadratic"),
        12,
        mean_criterion(p),
        blocks=blocks,
        hard_to_change=["x0"],
        variance_ratio=2,
    )
    sheet = design.run_sheet(seed=0)
    assert (sheet.groupby("block").x0.nunique() == 1).all()
    X = usual(sheet[["x0", "x1"]], "quadratic")._table.rows
    assert design.value == pytest.approx(value(information(X, blocks, 2), p))


def test_a_split_plot_against_enumeration():
    settings = pd.DataFrame({"h": [0, 0, 1, 1, 1, 3, 3], "e": [0, 2, 0, 1, 3, 1, 2]})
    rows = np.c_[np.ones(7), settings]
    plots = [
        pair
        for pair in combinations_with_replacement(range(7), 2)
        if np.ptp(rows[list(pair), 1]) == 0
    ]
    best = max(
        value(information(rows[list(sum(x, ()))], [2] * 3, 1), 0)
        for x in combinations_with_replacement(plots, 3)
    )
    design = fastma.exact_design(
        models.linear("h + e", settings), 6, blocks=[2] * 3, hard_to_change=["h"]
    )
    assert design.value == pytest.approx(best)


def test_a_factorial_is_blocked_orthogonally():
    design = fastma.exact_design(
        usual(factorial(4), "interactions"), 16, blocks=[8, 8], replicates=False
    )
    assert design.counts.tolist() == [1] * 16
    assert design.proven


def test_fixed_blocks_absorb_a_mixtures_constant():
    space = models.mixture(list("abc"), 4)
    scheffe, slack = (
        fastma.exact_design(models.linear(f, space), 6, blocks=[3, 3])
        for f in ("0 + a + b + c", "b + c")
    )
    assert scheffe.value == pytest.approx(slack.value)


def test_earlier_runs_are_a_block_of_their_own():
    line = models.linear("x", models.grid(x=[-1, 0, 1]))
    design = fastma.exact_design(line, 4, blocks=[2, 2], existing={"x": [0, 1, 1]})
    assert design.value == pytest.approx(np.log((4 + 2 / 3) / 4))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"blocks": [4, 5]}, "sum to 9, but runs is 8"),
        ({"blocks": 2}, "list the blocks' sizes"),
        ({"blocks": [8, 0]}, "at least 1"),
        ({"hard_to_change": ["x0"]}, "needs blocks"),
        ({"variance_ratio": 1}, "needs blocks"),
        ({"blocks": [4, 4], "variance_ratio": -1}, "at least 0"),
        ({"blocks": [4, 4], "hard_to_change": ["z"]}, "the factors are"),
        ({"blocks": [8], "hard_to_change": ["x0"]}, "more blocks"),
        ({"blocks": [1] * 8}, "fixed blocks take the place"),
        ({"blocks": [4, 4], "criterion": fastma.AOptimal(subset=[0])}, "absorb the intercept"),
        ({"blocks": [4, 4], "prove": True}, "prove does not take blocks"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fastma.exact_design(usual(factorial(2)), 8, **options)
