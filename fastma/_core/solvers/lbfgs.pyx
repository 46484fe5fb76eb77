"""Projected L-BFGS (Nocedal 1980). A step costs one pass over the members, and no m x m matrix."""

from libc.math cimport sqrt

from ..criteria.criterion cimport Point
from ..criteria.terms cimport summed_prices
from ..kernel.batch cimport first_row
from ..linalg.dense cimport Matrix, new_matrix, row
from ..runtime.arena cimport Arena, Mark, new_vector, release
from ..runtime.simd cimport simd
from ..runtime.threads cimport out_of_time
from ..runtime.tolerances cimport CALL_WORK, NEARLY_SINGULAR, ROUNDING_LEVEL
from .newton cimport NEWTON
from .subproblem cimport Subproblem, is_smooth_on_simplex, is_solved, line_search, measure_start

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


cdef Py_ssize_t step_budget(const Subproblem* problem) noexcept nogil:
    """As many steps as cost what Newton's method would."""
    cdef double m = problem.m, d = problem.objective.d, rows = first_row(problem.batch, problem.m)
    cdef double count = problem.objective.count
    cdef double step = count * (rows * (d * d + 100) + 4 * d * d * d + CALL_WORK)
    return 300 if m > MANY_MEMBERS else <Py_ssize_t>(25 + 4 * m * m * (m + 2 * d * count) / step)


cdef bint solve(Subproblem* problem, double accuracy) except -1 nogil:
    """False if the budget ran out, unless there are too many members for any other solver."""
    if not measure_start(problem):
        return False
    cdef Py_ssize_t budget = step_budget(problem)
    cdef Arena* arena = problem.arena
    cdef Mark mark = arena.top
    cdef double* direction = new_vector(arena, problem.m)
    cdef Memory memory
    memory.steps = new_matrix(arena, PAIRS, problem.m)
    memory.changes = new_matrix(arena, PAIRS, problem.m)
    memory.metric, memory.free = new_vector(arena, problem.m), new_vector(arena, problem.m)
    memory.count, memory.scale = 0, 0.5
    set_metric(problem, &memory)
    while budget and not (is_solved(problem, accuracy) or out_of_time(arena.team)):
        find_direction(problem, &memory, direction)
        if line_search(problem, direction):
            remember(problem, &memory, direction)
        elif memory.count:
            memory.count = 0
        else:
            break
        budget = budget - 1 if problem.now.point.condition < NEARLY_SINGULAR else 0
    release(arena, mark)
    return is_solved(problem, accuracy) or problem.m > MANY_MEMBERS


LBFGS = Solver(b"lbfgs", False, is_smooth_on_simplex, solve, &NEWTON)
