"""Mehrotra's (1992) predictor and corrector, for every interior solver."""

from libc.math cimport INFINITY, pow
from libc.string cimport memcpy

from ...constraints.polytope cimport (
    approach, copy_state, duplicate_polytope, new_simplex, read_weights,
)
from ...criteria.terms cimport assign_each, duplicate_each
from ...runtime.arena cimport Mark, new_vector, release
from ..hessian cimport has_time_for_a_step
from ..subproblem cimport measure, newton_work

cdef enum:
    MOST_STEPS = 150
    EARLY_PATIENCE = 12  # far from the optimum, the gap need not fall at every step

# A step goes this share of the way to the boundary.
TO_BOUNDARY = 0.98
# A warm start goes this share of the way from the centre to the weights that it is given.
cdef double WARM = 0.9


cdef Polytope* starting_point(Subproblem* problem) except NULL nogil:
    """A copy of the problem's polytope, and its weights in `now`."""
    cdef Polytope* polytope = (duplicate_polytope(problem.polytope) if problem.polytope
                               else new_simplex(problem.arena, problem.m))
    if problem.warm:
        approach(polytope, problem.now.weights, WARM)
    read_weights(polytope, problem.now.weights)
    return polytope


cdef bint predict_and_correct(Path* path) except -1 nogil:
    """The further that a step to mu = 0 could go, the lower the mu that the real step aims for."""
    cdef const Cone* cone = path.cone
    if not cone.factor(path):
        return False
    path.problem.n_newton_steps += 1
    path.problem.work += newton_work(path.problem)
    cdef const Step* guess = cone.direction(path, 0, NULL)
    cdef double total = cone.complementarity(path, NULL)
    cdef double factor = max(pow(cone.complementarity(path, guess) / total, path.exponent),
                             path.least_factor)
    cdef double mu = min(total, factor * max(total, path.nonlinear)) / path.degree
    return cone.take(path, mu, cone.direction(path, mu, guess))


cdef bint follow_path(Path* path, double accuracy) except -1 nogil:
    """Keeps the iterate with the least gap. False if none had a gap."""
    cdef double gap, least = INFINITY
    cdef int _, idle = 0
    cdef Mark mark
    for _ in range(<int>MOST_STEPS):
        mark = path.arena.top
        gap, idle = path.cone.gap(path), idle + 1
        if gap < least or path.upper < path.problem.cutoff:
            least, idle = gap, 0
            path.cone.keep(path)
        if (least <= accuracy or path.upper < path.problem.cutoff
                or idle > max(path.patience, EARLY_PATIENCE * (least > 0.1))
                or not has_time_for_a_step(path.problem) or not predict_and_correct(path)):
            break
        release(path.arena, mark)
        if path.cone.refresh and not path.cone.refresh(path):
            break
    return least < INFINITY


cdef bint stay_at_start(Subproblem* problem) except -1 nogil:
    cdef const Polytope* polytope = starting_point(problem)
    if problem.polytope:
        copy_state(problem.polytope, polytope)
    if not measure(problem, &problem.now):
        return False
    assign_each(problem.objective, problem.dual, problem.now.point.Z)
    return True


cdef bint solve_by(Subproblem* problem, double accuracy,
                   Path* (*begin)(Subproblem*, double accuracy) except? NULL nogil) except -1 nogil:
    """`begin` gives NULL if even the start is singular."""
    if problem.dual == NULL:
        problem.dual = duplicate_each(problem.arena, problem.objective, problem.now.point.Z)
    if not has_time_for_a_step(problem):
        return stay_at_start(problem)
    cdef Mark mark = problem.arena.top
    cdef double* weights = new_vector(problem.arena, problem.m)
    cdef Path* path = begin(problem, accuracy)
    if path:
        path.weights = weights
    cdef bint solved = path and follow_path(path, accuracy)
    if solved:
        memcpy(problem.now.weights, weights, problem.m * sizeof(double))
    release(problem.arena, mark)
    return solved


cdef void keep_point(Path* path, const Polytope* polytope) noexcept nogil:
    read_weights(polytope, path.weights)
    if path.problem.polytope:
        copy_state(path.problem.polytope, polytope)
