"""The design problem on a working set, and the steps that its solvers share."""

from libc.math cimport INFINITY, log2

from ..criteria.objective cimport assess_all, hidden_noise, new_point
from ..criteria.terms cimport (
    duplicate_each, moment_matrices, moments_each, pack_each, sensitivities,
)
from ..kernel.passes cimport pass_work
from ..linalg.dense cimport add_to, normalise
from ..runtime.arena cimport new_vector, zeroed
from ..runtime.tolerances cimport CALL_WORK

cdef enum:
    MOST_HALVINGS = 30

# Armijo's (1966) share of the predicted gain.
cdef double SUFFICIENT = 1e-4
# A weight that a step cuts to this share was meant to reach zero.
cdef double VANISHED = 1e-9


cdef int allocate(Subproblem* problem, Iterate* iterate) except -1 nogil:
    iterate.weights = new_vector(problem.arena, problem.m)
    iterate.g = new_vector(problem.arena, problem.m)
    iterate.point = new_point(problem.arena, problem.objective)
    return 0


cdef Subproblem* new_subproblem(Arena* arena, const Objective* objective, const Matrix* T,
                                const Batch* rows) except NULL nogil:
    cdef Subproblem* problem = <Subproblem*>zeroed(arena, sizeof(Subproblem))
    problem.arena, problem.objective, problem.T = arena, objective, T
    problem.rows, problem.m, problem.cutoff = rows, rows.n, -INFINITY
    problem.batch = pack_each(arena, objective, rows, T)
    allocate(problem, &problem.now)
    allocate(problem, &problem.trial)
    return problem


cdef int fix(Subproblem* problem, const Batch* fixed, const double* weights) except -1 nogil:
    if fixed.n == 0:
        return 0
    problem.fixed, problem.fixed_weights = fixed, weights
    problem.fixed_moments = duplicate_each(problem.arena, problem.objective, problem.now.point.M)
    return moments_each(problem.arena, problem.objective, fixed, problem.T, weights,
                        problem.fixed_moments)


cdef double measure_work(const Subproblem* problem) noexcept nogil:
    cdef double d = problem.objective.d, p = problem.objective.p
    cdef double products = 3 + log2(p) if 1 < p < INFINITY else 3
    return problem.objective.count * (pass_work(problem.batch) + products * d * d * d + CALL_WORK)


cdef double newton_work(const Subproblem* problem) noexcept nogil:
    """Of a step that factors a matrix with a row for each member, or for each entry of M."""
    cdef double m = problem.m, count = problem.objective.count, d = problem.objective.d
    cdef double q = count * d * (d + 1) / 2
    return min(m * m * (m / 4 + count * d + 100), q * q * (m + q) + 2000 * m) + 8 * CALL_WORK


cdef bint measure(Subproblem* problem, Iterate* iterate) except -1 nogil:
    """Fill in an iterate from its weights. False if M is nearly singular."""
    cdef const Objective* objective = problem.objective
    cdef Point* point = iterate.point
    cdef Py_ssize_t k
    problem.work += measure_work(problem)
    moment_matrices(problem.arena, objective, problem.batch, NULL, iterate.weights, point.M)
    for k in range(objective.count if problem.fixed else 0):
        add_to(point.M + k, 1, problem.fixed_moments + k)
    if not assess_all(problem.arena, objective, point):
        return False
    iterate.top = sensitivities(problem.arena, objective, problem.batch, NULL, point.Z, iterate.g)
    return iterate.top < INFINITY


cdef bint measure_start(Subproblem* problem) except -1 nogil:
    """Fill in `now`, at uniform weights unless the start is warm."""
    cdef Py_ssize_t i
    for i in range(0 if problem.warm else problem.m):
        problem.now.weights[i] = 1. / problem.m
    return measure(problem, &problem.now)


cdef bint is_smooth_on_simplex(const Subproblem* problem) noexcept nogil:
    return problem.objective.smooth and problem.polytope == NULL


cdef double ascent(const Subproblem* problem, const double* g) noexcept nogil:
    """The first-order gain from `now` to `trial`, by the gradient g."""
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(problem.m):
        total += (g[i] - 1) * (problem.trial.weights[i] - problem.now.weights[i])
    return total


cdef double move(Subproblem* problem, const double* direction, double step) noexcept nogil:
    """Set the trial weights a step away, clipped at 0 and normalised. Returns the linear gain."""
    cdef double* trial = problem.trial.weights
    cdef const double* weights = problem.now.weights
    cdef Py_ssize_t i
    for i in range(problem.m):
        trial[i] = weights[i] + step * direction[i]
        trial[i] = trial[i] if trial[i] > VANISHED * weights[i] else 0
    normalise(trial, problem.m)
    return ascent(problem, problem.now.g)


cdef bint improves(const Subproblem* problem, double predicted) noexcept nogil:
    """Armijo's test. Where rounding hides the gain, the gradients at both ends estimate it."""
    cdef const Point* old = problem.now.point
    cdef const Point* new = problem.trial.point
    cdef double gain = (new.phi - old.phi) / old.slope
    cdef double noise = hidden_noise(problem.objective, 2 * old.noise)
    if predicted < 100 * noise and gain > -noise:
        gain = (predicted + ascent(problem, problem.trial.g) * new.slope / old.slope) / 2
    return gain >= SUFFICIENT * predicted


cdef double line_search(Subproblem* problem, const double* direction) except -1 nogil:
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
