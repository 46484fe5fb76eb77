"""Newton's method with bounds, for a regular optimum (Atwood 1976). It leaves exact zeros."""

from ..criteria.objective cimport is_sharp
from ..runtime.arena cimport Arena, Mark, new_vector, release
from ..runtime.tolerances cimport HEADING_SINGULAR, ILL_CONDITIONED
from .active_set_qp cimport solve_quadratic
from .hessian cimport has_time_for_a_step, simplex_hessian
from .interior.barrier cimport BARRIER
from .subproblem cimport Subproblem, is_smooth_on_simplex, is_solved, line_search, measure_start

cdef enum:
    MOST_STEPS = 60
    MOST_SHARP_STEPS = 1000
    # Steps in a row that may be cut short. More mean that the model wants a singular M.
    MOST_SHORT_STEPS = 6


cdef double take_step(Subproblem* problem, double accuracy) except -1 nogil:
    """The share of Newton's step that was taken."""
    cdef Arena* arena = problem.arena
    cdef Mark mark = arena.top
    cdef double* direction = new_vector(arena, problem.m)
    cdef double length = 0, gap = problem.now.top - 1
    if solve_quadratic(arena, simplex_hessian(problem), problem.now.g,
                       problem.now.weights, max(accuracy / 4, min(gap, 0.05) * gap), direction):
        length = line_search(problem, direction)
    release(arena, mark)
    return length


cdef bint bends(const Subproblem* problem) noexcept nogil:
    """Whether a short step is more likely due to the criterion's own curvature."""
    return is_sharp(problem.objective) and problem.now.point.condition < HEADING_SINGULAR


cdef bint solve(Subproblem* problem, double accuracy) except -1 nogil:
    """False if the optimum looks singular."""
    cdef int _, short_steps = 0, failures = 0
    cdef double length
    if not measure_start(problem):
        return False
    for _ in range(MOST_SHARP_STEPS if is_sharp(problem.objective) else MOST_STEPS):
        if is_solved(problem, accuracy) and short_steps == 0:
            break
        length = take_step(problem, accuracy) if has_time_for_a_step(problem) else 0
        short_steps = short_steps + 1 if length < 1 and not bends(problem) else 0
        failures = failures + 1 if length == 0 else 0  # a black box learns from its failures
        if (failures > 3 * problem.objective.black_box or short_steps > MOST_SHORT_STEPS
                or problem.now.point.condition > ILL_CONDITIONED):
            break
    return ((is_solved(problem, accuracy) and short_steps <= MOST_SHORT_STEPS)
            or problem.arena.team.late or problem.now.top < 1 + 30 * problem.now.point.noise)


NEWTON = Solver(b"newton", False, False, is_smooth_on_simplex, solve, &BARRIER)
