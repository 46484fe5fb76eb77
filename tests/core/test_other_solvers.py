"""Small problems against SciPy's linear programming and CVXPY."""

import numpy as np
import pytest
from problems import gaussian, mean_criterion, random_factors
from reference import matrices_of
from scipy.optimize import LinearConstraint, linprog

import fastma


@pytest.mark.parametrize("seed", range(10))
def test_c_optimality_is_elfvings_linear_programme(seed):
    rows, c = gaussian(200, 2 + seed, seed), gaussian(1, 2 + seed, seed + 50)[0]
    least = linprog(np.ones(400), A_eq=np.vstack([rows, -rows]).T, b_eq=c).fun
    result = fastma.solve(rows, fastma.COptimal(c), tol=1e-9)
    np.testing.assert_allclose(result.value, -(least**2), rtol=1e-8)


@pytest.mark.full
@pytest.mark.parametrize("p", [0, 1, np.inf])
@pytest.mark.parametrize("form", ["rows", "factors"])
@pytest.mark.parametrize("s", [2, 4])
def test_against_a_conic_solver(p, form, s):
    import cvxpy as cp

    A, K = matrices_of(random_factors(form, 25, 4, s)), gaussian(4, s, 9) + 2 * np.eye(4, s)
    w, C = cp.Variable(len(A), nonneg=True), cp.Variable((s, s), symmetric=True)
    M = cp.reshape(w @ A.reshape(len(A), -1), (4, 4), order="C")
    objective = {0: cp.log_det(C), 1: -cp.tr_inv(C), np.inf: cp.lambda_min(C)}[p]
    best = cp.Problem(cp.Maximize(objective), [cp.sum(w) == 1, M >> K @ C @ K.T]).solve("CLARABEL")
    np.testing.assert_allclose(fastma.solve(A, mean_criterion(p, K)).value, best, rtol=1e-5)


@pytest.mark.full
@pytest.mark.parametrize("p", [0, 1, np.inf])
@pytest.mark.parametrize("seed", range(4))
def test_constraints_against_a_conic_solver(p, seed):
    import cvxpy as cp

    sets = [gaussian(30, 3, 10 * seed + k) for k in range(1 if p == np.inf else 2)]
    B, prior = gaussian(2, 30, seed + 99), np.diag([0, 0.5, 1])
    w = cp.Variable(30)
    value = {0: cp.log_det, 1: lambda M: -cp.tr_inv(M), np.inf: cp.lambda_min}[p]
    objective = sum(value(prior + rows.T @ cp.diag(w) @ rows) for rows in sets) / len(sets)
    region = [cp.sum(w) == 1, w >= 0.005, w <= 0.15, B[0] @ w == 0.2, B[1] @ w <= -0.1]
    result = fastma.solve(
        sets[0] if p == np.inf else fastma.Scenarios(sets),
        mean_criterion(p),
        prior=prior,
        bounds=(0.005, 0.15),
        constraints=LinearConstraint(B, [0.2, -np.inf], [0.2, -0.1]),
    )
    best = cp.Problem(cp.Maximize(objective), region).solve("CLARABEL")
    np.testing.assert_allclose(result.value, best, rtol=1e-5)
