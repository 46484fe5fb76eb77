"""Each solver for a working set, forced in turn on the same problems."""

import numpy as np
import pytest
from problems import gaussian, in_form, mean_criterion, quadratic, random_factors
from reference import SIMPLEX, assert_solved

from fastma._core.python.bridge import execute
from fastma._core.python.door import Refusal, Settings
from fastma._input.problem import as_problem
from fastma._output.result import result_of

SMOOTH = ["lbfgs", "newton", "barrier"]
SETS = {
    "rows": (random_factors("rows", 400, 5), "rows"),
    "factors": (random_factors("factors", 150, 4), "factors"),
    "grid": (quadratic(np.linspace(-1, 1, 9), 2), "rows"),
}


def check(solver, F, form, p, K=None, prior=None, bounds=SIMPLEX):
    problem = as_problem(in_form(F, form), mean_criterion(p, K), prior, bounds)
    result = result_of(execute(problem, Settings("auto", tol=1e-6, solver=solver)), problem)
    assert_solved(result, F, p, K, prior=prior, bounds=bounds)
    assert solver == "multipliers" or (result._n_newton_steps == 0) == (solver == "lbfgs")


@pytest.mark.parametrize("known", [0, 0.2])
@pytest.mark.parametrize("p", [0, 1, 2.5])
@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("solver", SMOOTH)
def test_regular_optima(solver, name, p, known):
    F, form = SETS[name]
    check(solver, F, form, p, prior=known * np.eye(F.shape[-1]) if known else None)


@pytest.mark.parametrize("name", ["rows", "grid"])
@pytest.mark.parametrize("solver", ["multipliers", "barrier", "sdp", "elfving"])
def test_one_variance(solver, name):
    F, form = SETS[name]
    check(solver, F, form, 1, gaussian(F.shape[-1], 1, 3))


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize(
    ("solver", "p", "s"), [("barrier", 1, 1), ("sdp", 1, 1), ("sdp", np.inf, 3)]
)
def test_bounds(solver, p, s, name):
    F, form = SETS[name]
    check(solver, F, form, p, gaussian(F.shape[-1], s, 3), bounds=(0, 0.05))


@pytest.mark.parametrize("solver", [*SMOOTH, "elfving"])
def test_a_solver_refuses_a_problem_that_is_not_its_own(solver):
    answer = execute(as_problem(SETS["grid"][0], "E"), Settings("auto", tol=1e-6, solver=solver))
    assert isinstance(answer, Refusal)
