"""Priors, limits on the counts, the other criteria, and proofs."""

import pickle

import numpy as np
import pytest
from campaign_proofs import every_design
from problems import cube, custom_mean, factorial, gaussian, polynomial, quadratic, usual
from scipy import sparse
from scipy.optimize import LinearConstraint

import fastma

ROWS = polynomial(np.linspace(-1, 1, 6), 2)


def log_dets(counts, rows=ROWS):
    values = np.linalg.eigvalsh(np.einsum("ci,ij,ik->cjk", counts, rows, rows))
    return np.where(values[:, 0] > 1e-9, np.log(values.clip(1e-9)).sum(axis=1), -np.inf)


@pytest.mark.parametrize("prove", [False, True])
@pytest.mark.parametrize("budget", [9, 14.5, 20])
def test_a_budget(budget, prove):
    costs = np.array([5, 3, 2, 2.5, 4, 3.5])
    counts = np.vstack([every_design(6, runs) for runs in range(1, 11)])
    design = fastma.exact_design(
        ROWS, None, constraints=LinearConstraint(costs, ub=budget), prove=prove
    )
    assert costs @ design.counts <= budget
    assert design.value == pytest.approx(log_dets(counts[counts @ costs <= budget]).max())
    assert design.proven or not prove
    assert len(design.approximate.weights) == 6


def test_each_subject_is_used_once():
    ages = np.random.default_rng(0).uniform(-1, 1, 10)
    rows = np.array([[1, age, arm, age * arm] for age in ages for arm in (-1, 1)])
    once = LinearConstraint(sparse.kron(sparse.eye(10), np.ones((1, 2))), 1, 1)
    design = fastma.exact_design(rows, 10, constraints=[once, LinearConstraint(rows[:, 2], 2, 2)])
    arms = (np.arange(1024)[:, None] >> np.arange(10)) % 2
    every = np.stack([1 - arms, arms], axis=2).reshape(-1, 20)[arms.sum(axis=1) == 6]
    assert design.value + 4 * np.log(10) == pytest.approx(log_dets(every, rows).max())


def test_a_prior_allows_fewer_runs_than_parameters():
    prior = np.diag([0] + [0.2] * 10)
    design = fastma.exact_design(usual(factorial(10)), 6, prior=prior)
    X = design.run_sheet().assign(run=1).to_numpy()
    assert design.value == pytest.approx(np.linalg.slogdet((prior + X.T @ X) / 6)[1])
    assert np.abs(X @ X.T - 11 * np.eye(6)).max() == 1


@pytest.mark.parametrize("made", [0, 2])
@pytest.mark.parametrize("runs", [4, 5])
def test_g_against_enumeration(runs, made):
    counts = every_design(6, runs) + (np.arange(6) < made)
    moments = np.einsum("ci,ij,ik->cjk", counts[np.isfinite(log_dets(counts))], ROWS, ROWS) / runs
    best = np.einsum("ij,cjk,ik->ci", ROWS, np.linalg.inv(moments), ROWS).max(axis=1).min()
    design = fastma.exact_design(ROWS, runs, "G", existing=ROWS[:made])
    assert design.value == pytest.approx(-best)
    assert 0.6 < design.efficiency_bound <= 1


def test_a_custom_criterion():
    own, built_in = (fastma.exact_design(ROWS, 5, c) for c in (custom_mean(1), "A"))
    assert own.value == pytest.approx(built_in.value)
    assert own.efficiency_bound == pytest.approx(built_in.efficiency_bound, 1e-5)
    assert "if the criterion is concave" in str(own)


@pytest.mark.full
def test_a_bound_from_a_search_says_so():
    design = fastma.exact_design(usual(cube(2).where("x0**2 + x1**2 <= 1")), 3)
    assert design.efficiency_bound > 0.9999
    assert not design.proven
    assert "not by proof" in str(design)


@pytest.mark.parametrize("condition", ["x0 + x1 + x2 + x3 + x4 < 1", "x0 < 0 or x1 < 0"])
def test_conditions_on_a_huge_grid(condition):
    design = fastma.exact_design(usual(factorial(45).where(condition)), 50, time_limit=0.5)
    assert design.run_sheet().eval(condition).all()


@pytest.mark.parametrize(
    "candidates",
    [gaussian(60, 6), usual(factorial(8)), usual(cube(2), "quadratic")],
    ids=["list", "grid", "region"],
)
def test_threads_do_not_change_the_design(candidates):
    first, second = (fastma.exact_design(candidates, 11, seed=5, n_threads=n) for n in (1, 3))
    assert first.to_frame().equals(second.to_frame())


@pytest.mark.full
def test_a_pickle_has_what_was_deferred():
    design = pickle.loads(pickle.dumps(fastma.exact_design(usual(factorial(24)), 28)))
    assert design.approximate.success
    assert design.counts.shape == (2**24,)


def test_a_proof_raises_the_bound(capsys):
    rows = quadratic([-1, 0, 1], 2)
    plain, proof = (
        fastma.exact_design(rows, 7, prove=prove, progress=prove) for prove in (False, True)
    )
    assert (plain.proven, plain.optimality_bound) == (False, plain.efficiency_bound)
    assert proof.proven
    assert proof.efficiency_bound == pytest.approx(plain.efficiency_bound)
    assert "proven" in capsys.readouterr().err
    assert "no exact design is better" in str(proof)


def test_a_proof_that_is_cut_short():
    rows = np.random.default_rng(0).random((200, 20))
    for limit in 0.5, 2, 8, 32:  # until even a slow machine has begun to branch
        with pytest.warns(fastma.ConvergenceWarning, match="not proven.*time_limit"):
            design = fastma.exact_design(rows, 30, "A", prove=True, time_limit=limit)
        if design.optimality_bound != design.efficiency_bound:
            break
    assert design.efficiency_bound < design.optimality_bound < 1 - 1e-6


@pytest.mark.parametrize(
    ("runs", "options", "error", "message"),
    [
        (7, {"bounds": (0, 1)}, fastma.InfeasibleError, "add up to 6, but runs is 7"),
        (4, {"bounds": (0.2, 0.8)}, fastma.InfeasibleError, "no whole count"),
        (
            4,
            {"constraints": LinearConstraint([2, 0, 0, 4, 0, 0], 3, 3)},
            fastma.InfeasibleError,
            "no whole numbers",
        ),
        (
            4,
            {"constraints": LinearConstraint(np.ones(6), ub=3)},
            fastma.InfeasibleError,
            "designs give from 4",
        ),
        (None, {}, TypeError, "unless bounds or constraints"),
        (None, {"constraints": LinearConstraint(np.arange(6), ub=9)}, ValueError, "has a cost"),
        (
            None,
            {"constraints": LinearConstraint(np.ones(6), ub=2)},
            fastma.NotEstimableError,
            "within the limits",
        ),
        (4, {"criterion": "G", "prove": True}, ValueError, "does not take criterion 'G'"),
        (4, {"criterion": custom_mean(1), "prove": True}, ValueError, "a custom criterion"),
    ],
)
def test_bad_input(runs, options, error, message):
    with pytest.raises(error, match=message):
        fastma.exact_design(ROWS, runs, **options)
