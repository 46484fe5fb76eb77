"""Projected L-BFGS on a working set. A step costs one pass over it, and needs no m x m matrix."""

from libc.math cimport sqrt

from .arena cimport Arena, Mark, new_vector, release
from .criterion cimport Point
from .dense cimport Matrix, new_matrix, row
from .restricted cimport line_search
from .scenarios cimport summed_prices
from .simd cimport simd
from .team cimport out_of_time

cdef enum:
    PAIRS = 8

# Beyond this condition number the optimum is likely singular, which needs an interior method.
cdef double NEARLY_SINGULAR = 1e6

cdef struct Memory:
    Matrix* steps
    Matrix* changes         # the fall in the gradient over each step
    double[PAIRS] products  # step . change
    Py_ssize_t count        # pairs stored so far; the last PAIRS are kept
    double* metric          # about the inverse of the Hessian's diagonal
    double scale            # a factor on the metric, learnt from the last pair
    double* free            # 1 for a weight that the model moves, 0 for one that goes to zero


cdef int set_metric(Restricted* problem, Memory* memory) except -1 nogil:
    """H_ii is about (1 + p) g_i <M^-1, A_i>."""
    cdef Py_ssize_t i
    cdef double leverage, p = problem.criterion.p
    cdef const Point* point = problem.now.point
    summed_prices(problem.arena, problem.criterion.count, problem.batch, NULL, point.W,
                  point.shares, memory.metric)
    cdef double least = min(simd.dot(memory.metric, problem.now.weights, problem.m), 1) + 1e-12
    for i in range(problem.m):
        leverage = max(memory.metric[i], least)
        memory.metric[i] = 1 / ((1 + sqrt(p)) * leverage * max(sqrt(problem.now.g[i]), 1))
    return 0


cdef void find_direction(const Restricted* problem, Memory* memory, double* x) noexcept nogil:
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


cdef void remember(const Restricted* problem, Memory* memory, double* work) noexcept nogil:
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


cdef bint quasi_newton(Restricted* problem, double accuracy, Py_ssize_t budget) except -1 nogil:
    """Whether max g came within `accuracy` of 1 in `budget` steps."""
    cdef Arena* arena = problem.arena
    cdef Mark mark = arena.top
    cdef double* direction = new_vector(arena, problem.m)
    cdef Memory memory
    memory.steps = new_matrix(arena, PAIRS, problem.m)
    memory.changes = new_matrix(arena, PAIRS, problem.m)
    memory.metric, memory.free = new_vector(arena, problem.m), new_vector(arena, problem.m)
    memory.count, memory.scale = 0, 0.5
    set_metric(problem, &memory)
    while budget and problem.now.top > 1 + accuracy and not out_of_time(problem.arena.team):
        find_direction(problem, &memory, direction)
        if line_search(problem, direction):
            remember(problem, &memory, direction)
        elif memory.count:
            memory.count = 0
        else:
            break
        budget = budget - 1 if problem.now.point.condition < NEARLY_SINGULAR else 0
    release(arena, mark)
    return problem.now.top <= 1 + accuracy
