"""The design problem on a working set, and the steps that its solvers share."""

from libc.math cimport INFINITY

from .arena cimport new_vector, zeroed
from .criterion cimport assess, new_point
from .dense cimport rescale
from .kernel cimport moments, pack, price
from .simd cimport simd

cdef enum:
    MOST_HALVINGS = 30

# Armijo's share of the predicted gain.
cdef double SUFFICIENT = 1e-4


cdef int allocate(Restricted* problem, Iterate* iterate) except -1 nogil:
    iterate.weights = new_vector(problem.arena, problem.m)
    iterate.g = new_vector(problem.arena, problem.m)
    iterate.point = new_point(problem.arena, problem.criterion)
    return 0


cdef Restricted* new_restricted(Arena* arena, const Criterion* criterion, const Matrix* T,
                                const Batch* rows) except NULL nogil:
    cdef Restricted* problem = <Restricted*>zeroed(arena, sizeof(Restricted))
    problem.arena, problem.criterion, problem.T = arena, criterion, T
    problem.rows, problem.batch, problem.m = rows, pack(arena, rows, T), rows.n
    allocate(problem, &problem.now)
    allocate(problem, &problem.trial)
    return problem


cdef bint measure(Restricted* problem, Iterate* iterate) except -1 nogil:
    """Fill in an iterate from its weights. False if M is nearly singular."""
    moments(problem.arena, problem.batch, NULL, iterate.weights, iterate.point.M)
    if not assess(problem.arena, problem.criterion, iterate.point):
        return False
    iterate.top = price(problem.arena, problem.batch, iterate.point.Z, iterate.g)
    return iterate.top < INFINITY


cdef bint restart_uniform(Restricted* problem) except -1 nogil:
    cdef Py_ssize_t i
    for i in range(problem.m):
        problem.now.weights[i] = 1. / problem.m
    return measure(problem, &problem.now)


cdef double ascent(const Restricted* problem, const double* g) noexcept nogil:
    """The first-order gain from `now` to `trial`, by the gradient g."""
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(problem.m):
        total += (g[i] - 1) * (problem.trial.weights[i] - problem.now.weights[i])
    return total


cdef double move(Restricted* problem, const double* direction, double step) noexcept nogil:
    """Set the trial weights a step away, clipped at 0 and normalised. Returns the linear gain."""
    cdef double* trial = problem.trial.weights
    cdef const double* weights = problem.now.weights
    cdef Py_ssize_t i
    for i in range(problem.m):
        trial[i] = max(weights[i] + step * direction[i], 0)
    rescale(trial, problem.m, 1 / simd.total(trial, problem.m))
    return ascent(problem, problem.now.g)


cdef bint improves(const Restricted* problem, double predicted) noexcept nogil:
    """Armijo's test. Where rounding hides the gain, the gradients at both ends estimate it."""
    cdef const Point* old = problem.now.point
    cdef const Point* new = problem.trial.point
    cdef double gain = (new.merit - old.merit) / old.slope, noise = 2 * old.noise
    if problem.criterion.custom:
        noise += problem.criterion.noise * problem.criterion.noise * 1e16 + 30 * old.noise
    if predicted < 100 * noise and gain > -noise:
        gain = (predicted + ascent(problem, problem.trial.g) * new.slope / old.slope) / 2
    return gain >= SUFFICIENT * predicted


cdef double line_search(Restricted* problem, const double* direction) except -1 nogil:
    """Halve the step from 1 until it gains, and take it. Returns it, or 0 if none gains."""
    cdef double predicted, step = 1
    cdef int _
    for _ in range(<int>MOST_HALVINGS):
        predicted = move(problem, direction, step)
        if predicted > 0 and measure(problem, &problem.trial) and improves(problem, predicted):
            accept(problem)
            return step
        step /= 2
    return 0
