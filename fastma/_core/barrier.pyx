"""A primal-dual interior-point method, for constraints and for optima that may be singular.

Along the central path M stays definite, and the gradient tends to a dual matrix that proves the
limit optimal. A pseudo-inverse at the limit does not.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, log

from .arena cimport Arena, Mark, copy_vector, release
from .criterion cimport Point
from .curvature cimport entry_cost, feature_count, feature_gram, list_features
from .dense cimport identity
from .polytope cimport (
    Step, complementarity, copy_state, correct_step, duplicate_polytope, linear_gap, open_duals,
    open_saddle, open_step, read_weights, reduced_prices, take,
)
from .restricted cimport accept, measure, reframe
from .saddle cimport (
    Saddle, factor_direct, factor_features, feature_room, prefers_features, subtract_curvature,
)
from .scenarios cimport assign_each, new_stack, times_each
from .simd cimport simd
from .team cimport out_of_time

cdef enum:
    MOST_STEPS = 150
    PATIENCE = 12  # steps without a better iterate

cdef double TO_BOUNDARY = 0.98
# Beyond this condition number, the rows are whitened afresh for the M at hand.
cdef double LOPSIDED = 1e3
# Below this gap, the solution of the Newton system is refined.
cdef double ROUNDING_SHOWS = 1e-4

cdef struct Path:
    Restricted problem
    Polytope* polytope
    Matrix* frame  # from the caller's whitened coordinates to the present ones
    Saddle saddle
    double gap
    double caution  # the least factor on mu in the next step


cdef bint factor_system(Path* path) except -1 nogil:
    cdef Restricted* problem = &path.problem
    cdef Py_ssize_t q = feature_count(problem.criterion)
    problem.n_newton_steps += 1
    open_saddle(path.polytope, &path.saddle)
    if not prefers_features(path.polytope.B, q, entry_cost(problem)):
        return factor_direct(&path.saddle, feature_gram(problem), 0)
    cdef Matrix* F = feature_room(&path.saddle, q, problem.m)
    list_features(problem, F)
    return factor_features(&path.saddle, F)


cdef int find_direction(Path* path, double mu, const Step* guess, Step* step) except -1 nogil:
    cdef const Restricted* problem = &path.problem
    cdef double* gradient
    open_step(path.polytope, mu, guess, step)
    correct_step(path.polytope, &path.saddle, problem.now.g, step)
    if mu > 0 and path.gap < ROUNDING_SHOWS:
        gradient = copy_vector(problem.arena, problem.now.g, problem.m)
        subtract_curvature(&path.saddle, step.dx, gradient, problem.m)
        correct_step(path.polytope, &path.saddle, gradient, step)
    return 0


cdef double log_growth(const double* x, const double* dx, double length,
                       Py_ssize_t n) noexcept nogil:
    """The change in sum ln x, with few logarithms."""
    cdef double total = 0, product = 1
    cdef Py_ssize_t i
    for i in range(n):
        product *= 1 + length * dx[i] / x[i]
        if not 1e-100 < product < 1e100:
            total, product = total + log(product), 1
    return total + log(product)


cdef double step_length(Path* path, double mu, const Step* step, double shortest) except -1 nogil:
    """Halve the step until the barrier's Lagrangian does not fall. 0 if it gets too short."""
    cdef Restricted* problem = &path.problem
    cdef const Polytope* polytope = path.polytope
    cdef const Point* now = problem.now.point
    cdef Py_ssize_t n = polytope.n
    cdef double* y = copy_vector(problem.arena, polytope.y, polytope.B.rows)
    simd.axpy(1, step.dy, y, polytope.B.rows)
    cdef double linear = simd.dot(reduced_prices(polytope, NULL, y, 0), step.dx, n)
    cdef double bend = polytope.proximal.ridge / 2 * simd.dot(step.dx, step.dx, polytope.m)
    cdef double gain, length = min(1, TO_BOUNDARY * step.primal)
    cdef double noise = 4 * now.noise + DBL_EPSILON * fabs(linear)
    shortest *= length
    while length > max(shortest, 1e-12):
        read_weights(polytope, step, length, problem.trial.weights)
        if measure(problem, &problem.trial):
            gain = (problem.trial.point.merit - now.merit) / now.slope
            gain += length * (linear - length * bend)
            if gain + mu * log_growth(polytope.x, step.dx, length, 2 * n) > -noise:
                return length
        length /= 2
    return 0


cdef bint take_step(Path* path) except -1 nogil:
    """Mehrotra's predictor and corrector, or if that loses, the plain step."""
    cdef Polytope* polytope = path.polytope
    cdef Step guess, step
    if not factor_system(path):
        return False
    cdef double total = complementarity(polytope, NULL)
    find_direction(path, 0, NULL, &guess)
    cdef double shrink = min(max((complementarity(polytope, &guess) / total) ** 2, path.caution), 1)
    cdef double mu = min(total, shrink * max(total, path.gap)) / (2 * polytope.n)
    find_direction(path, mu, &guess, &step)
    cdef double length = step_length(path, mu, &step, 0.4) if step.primal > 0.1 else 0
    if length == 0:
        find_direction(path, mu, NULL, &step)
        length = step_length(path, mu, &step, 1e-6)
    if length == 0:
        return False
    take(polytope, &step, length, min(1, TO_BOUNDARY * step.dual))
    accept(&path.problem)
    path.caution = 0.02 if length > 0.8 else 0.1 if length > 0.4 else 0.3
    return True


cdef bint keep_regular(Path* path) except -1 nogil:
    """Change coordinates so that M is the identity, before its small eigenvalues lose digits."""
    cdef Restricted* problem = &path.problem
    if problem.now.point.condition < LOPSIDED:
        return True
    path.frame = times_each(problem.arena, problem.criterion.count, problem.now.point.W, path.frame)
    return reframe(problem)


cdef bint barrier(Restricted* problem, Polytope* answer, double accuracy,
                  Matrix* Z) except -1 nogil:
    """Move `answer` to the best point found, and set its gradient's factor.

    False if even the start is singular.
    """
    cdef Arena* arena = problem.arena
    cdef Py_ssize_t _, k, idle = 0, count = problem.criterion.count
    cdef double best = INFINITY
    cdef Path path
    cdef Mark mark
    read_weights(answer, NULL, 0, problem.now.weights)
    if not measure(problem, &problem.now):
        return False
    path.problem, path.polytope = problem[0], duplicate_polytope(answer)
    path.frame, path.caution = new_stack(arena, count), 0.1
    for k in range(count):
        path.frame[k] = identity(arena, problem.criterion[k].d)[0]
    open_duals(path.polytope, problem.now.g, accuracy / answer.n)
    for _ in range(<int>MOST_STEPS):
        mark = arena.top
        path.gap, idle = linear_gap(path.polytope, path.problem.now.g), idle + 1
        if path.gap < best:
            best, idle = path.gap, 0
            copy_state(answer, path.polytope)
            assign_each(count, Z, times_each(arena, count, path.problem.now.point.Z, path.frame))
        if best <= accuracy or idle > PATIENCE or out_of_time(arena.team) or not take_step(&path):
            break
        release(arena, mark)
        if not keep_regular(&path):
            break
    problem.n_newton_steps = path.problem.n_newton_steps
    return best < INFINITY
