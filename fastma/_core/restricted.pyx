"""The design problem on a working set, and the steps that its solvers share."""

from libc.math cimport INFINITY

from .arena cimport new_vector, reserve, zeroed
from .criterion cimport set_prior
from .dense cimport add_to, normalise, times
from .scenarios cimport (
    assess_all, duplicate_each, moment_matrices, moments_each, new_point, pack_each, sensitivities,
    times_each,
)

cdef enum:
    MOST_HALVINGS = 30

# Armijo's share of the predicted gain.
cdef double SUFFICIENT = 1e-4
# A weight that a step cuts to this share was meant to reach zero.
cdef double VANISHED = 1e-9


cdef int allocate(Restricted* problem, Iterate* iterate) except -1 nogil:
    iterate.weights = new_vector(problem.arena, problem.m)
    iterate.g = new_vector(problem.arena, problem.m)
    iterate.point = new_point(problem.arena, problem.criterion)
    return 0


cdef Restricted* new_restricted(Arena* arena, const Criterion* criterion, const Matrix* T,
                                const Batch* rows) except NULL nogil:
    cdef Restricted* problem = <Restricted*>zeroed(arena, sizeof(Restricted))
    problem.arena, problem.criterion, problem.T = arena, criterion, T
    problem.rows, problem.m = rows, rows.n
    problem.batch = pack_each(arena, criterion.count, rows, T)
    allocate(problem, &problem.now)
    allocate(problem, &problem.trial)
    return problem


cdef int hold(Restricted* problem, const Batch* held, const double* weights) except -1 nogil:
    cdef Py_ssize_t count = problem.criterion.count
    if held.n == 0:
        return 0
    problem.held, problem.held_weights = held, weights
    problem.held_moments = duplicate_each(problem.arena, count, problem.now.point.M)
    return moments_each(problem.arena, count, held, problem.T, weights, problem.held_moments)


cdef bint reframe(Restricted* problem) except -1 nogil:
    """Change coordinates by W, so that M is the identity."""
    cdef Arena* arena = problem.arena
    cdef const Matrix* W = problem.now.point.W
    cdef Py_ssize_t k, count = problem.criterion.count
    cdef Criterion* criterion = <Criterion*>reserve(arena, count * sizeof(Criterion))
    for k in range(count):
        criterion[k] = problem.criterion[k]
        if criterion[k].K:
            criterion[k].K = times(arena, W + k, criterion[k].K)
        if criterion[k].prior:
            set_prior(arena, criterion + k, times(arena, W + k, criterion[k].prior_root))
    problem.criterion, problem.T = criterion, times_each(arena, count, W, problem.T)
    problem.batch = pack_each(arena, count, problem.rows, problem.T)
    if problem.held:
        hold(problem, problem.held, problem.held_weights)
    return measure(problem, &problem.now)


cdef bint measure(Restricted* problem, Iterate* iterate) except -1 nogil:
    """Fill in an iterate from its weights. False if M is nearly singular."""
    cdef const Criterion* criterion = problem.criterion
    cdef Point* point = iterate.point
    cdef Py_ssize_t k
    moment_matrices(problem.arena, criterion, problem.batch, NULL, iterate.weights, point.M)
    for k in range(criterion.count if problem.held else 0):
        add_to(point.M + k, 1, problem.held_moments + k)
    if not assess_all(problem.arena, criterion, point):
        return False
    iterate.top = sensitivities(problem.arena, criterion, problem.batch, NULL, point.Z, iterate.g)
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
        trial[i] = weights[i] + step * direction[i]
        trial[i] = trial[i] if trial[i] > VANISHED * weights[i] else 0
    normalise(trial, problem.m)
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
