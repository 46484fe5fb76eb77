"""Projected L-BFGS (Nocedal 1980). A step costs one pass over the members, and no m x m matrix."""

from libc.math cimport sqrt

from ..criteria.criterion cimport Point
from ..criteria.terms cimport summed_prices
from ..linalg.dense cimport Matrix, new_matrix, row
from ..runtime.arena cimport Arena, Mark, new_vector, release
from ..runtime.simd cimport simd
from ..runtime.threads cimport out_of_time
from ..runtime.tolerances cimport HEADING_SINGULAR, NEARLY_SINGULAR, ROUNDING_LEVEL
from .newton cimport NEWTON
from .subproblem cimport (
    is_smooth_on_simplex, is_solved, line_search, measure_start, measure_work, newton_work,
)

cdef enum:
    PAIRS = 8

cdef struct Memory:
    Matrix* steps
    Matrix* changes         # the fall in the gradient over each step
    double[PAIRS] products  # step . change
    Py_ssize_t count        # pairs stored so far; the last PAIRS are kept
    double* metric          # about the inverse of the Hessian's diagonal
    double scale            # a factor on the metric, learnt from the last pair
    double* free            # 1 for a weight that the model moves, 0 for one that goes to zero


cdef int set_metric(Subproblem* problem, Memory* memory) except -1 nogil:
    """H_ii is about (1 + p) g_i <M^-1, A_i>."""
    cdef Py_ssize_t i
    cdef double leverage, p = problem.objective.p
    cdef const Point* point = problem.now.point
    summed_prices(problem.arena, problem.objective, problem.batch, NULL, point.W,
                  point.shares, memory.metric)
    cdef double least = min(simd.dot(memory.metric, problem.now.weights, problem.m),
                            1) + 10 * ROUNDING_LEVEL
    for i in range(problem.m):
        leverage = max(memory.metric[i], least)
        memory.metric[i] = 1 / ((1 + sqrt(p)) * leverage * max(sqrt(problem.now.g[i]), 1))
    return 0


cdef void find_direction(const Subproblem* problem, Memory* memory, double* x) noexcept nogil:
    """The two-loop recursion, on the weights that a gradient step would leave positive."""
    cdef Py_ssize_t i, k, slot, m = problem.m, oldest = max(memory.count - PAIRS, 0)
    cdef const double* weights = problem.now.weights
    cdef const double* g = problem.now.g
    cdef const double* metric = memory.metric
    cdef double* free = memory.free
    cdef double[PAIRS] alpha
    cdef double beta, scale = memory.scale
    for i in range(m):
        free[i] = 1 if weights[i] + scale * metric[i] * (g[i] - 1) > 0 else 0
        x[i] = free[i] * (g[i] - 1)
    for k in range(memory.count - 1, oldest - 1, -1):
        slot = k % PAIRS
        alpha[slot] = simd.dot(row(memory.steps, slot), x, m) / memory.products[slot]
        simd.axpy(-alpha[slot], row(memory.changes, slot), x, m)
    for i in range(m):
        x[i] *= free[i] * scale * metric[i]
    for k in range(oldest, memory.count):
        slot = k % PAIRS
        beta = simd.dot(row(memory.changes, slot), x, m) / memory.products[slot]
        simd.axpy(alpha[slot] - beta, row(memory.steps, slot), x, m)
    for i in range(m):
        x[i] = free[i] * x[i] + (free[i] - 1) * weights[i]


cdef void remember(const Subproblem* problem, Memory* memory, double* work) noexcept nogil:
    """Store the step from `trial` to `now`. One without curvature clears the memory."""
    cdef Py_ssize_t i, m = problem.m, slot = memory.count % PAIRS
    cdef double* step = row(memory.steps, slot)
    cdef double* change = row(memory.changes, slot)
    for i in range(m):
        step[i] = problem.now.weights[i] - problem.trial.weights[i]
        change[i] = memory.free[i] * (problem.trial.g[i] - problem.now.g[i])
        work[i] = memory.metric[i] * change[i]
    memory.products[slot] = simd.dot(step, change, m)
    if memory.products[slot] > 0:
        memory.scale = memory.products[slot] / simd.dot(work, change, m)
        memory.count += 1
    else:
        memory.count = 0


cdef bint climb_by_lbfgs(Subproblem* problem, double accuracy, double budget,
                         double most_condition) except -1 nogil:
    """From a measured start, until the problem's work reaches the budget. False if not solved."""
    cdef Arena* arena = problem.arena
    cdef Mark mark = arena.top
    cdef double* direction = new_vector(arena, problem.m)
    cdef Memory memory
    memory.steps = new_matrix(arena, PAIRS, problem.m)
    memory.changes = new_matrix(arena, PAIRS, problem.m)
    memory.metric, memory.free = new_vector(arena, problem.m), new_vector(arena, problem.m)
    memory.count, memory.scale = 0, 0.5
    set_metric(problem, &memory)
    while problem.work < budget and not (is_solved(problem, accuracy) or out_of_time(arena.team)):
        find_direction(problem, &memory, direction)
        if line_search(problem, direction):
            remember(problem, &memory, direction)
        elif memory.count:
            memory.count = 0
        else:
            break
        if problem.now.point.condition > most_condition:
            break
    release(arena, mark)
    return is_solved(problem, accuracy)


cdef bint solve(Subproblem* problem, double accuracy) except -1 nogil:
    """False once Newton's method would have been cheaper, or if M is heading for singular."""
    cdef bint alone = problem.m > MANY_MEMBERS and not is_degenerate(problem)
    cdef double newton_steps = 0 if alone else 0.2 if is_degenerate(problem) else 16
    cdef double budget = (300 if alone else 25) * measure_work(problem)
    cdef double most_condition = HEADING_SINGULAR if may_smooth(problem) else NEARLY_SINGULAR
    if not measure_start(problem):
        return False
    climb_by_lbfgs(problem, accuracy, problem.work + budget + newton_steps * newton_work(problem),
                   most_condition)
    return (is_solved(problem, 1.9 * accuracy) or problem.arena.team.late
            or (alone and problem.now.point.condition <= most_condition))


LBFGS = Solver(b"lbfgs", False, False, is_smooth_on_simplex, solve, &NEWTON)
