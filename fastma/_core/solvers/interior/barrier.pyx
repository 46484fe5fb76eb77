"""A primal-dual interior-point method (Fiacco and McCormick 1968), for constraints and for optima
that may be singular.

Along the central path M stays definite, and the gradient tends to a dual matrix that proves the
limit optimal. A pseudo-inverse at the limit does not.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, log

from ...constraints.polytope cimport Polytope, read_weights, reduced_prices
from ...criteria.criterion cimport Point, Term, set_prior
from ...criteria.objective cimport Objective, duplicate_objective, is_sharp
from ...criteria.terms cimport assign_each, new_stack, pack_each, times_each
from ...linalg.dense cimport Matrix, identity, times
from ...runtime.arena cimport Arena, copy_vector, reserve, zeroed
from ...runtime.simd cimport simd
from ...runtime.tolerances cimport ROUNDING_LEVEL, SAFE_LEAST, SAFE_MOST
from ..hessian cimport entry_cost, feature_count, feature_gram, list_features
from ..sharpening cimport softened, softening_gap
from ..subproblem cimport Iterate, Subproblem, accept, fix, measure
from .kkt cimport (
    KKT, factor_direct, factor_features, feature_room, prefers_features, subtract_curvature,
)
from .orthant cimport (
    Step, complementarity, correct_step, linear_gap, open_duals, open_kkt, open_step, take,
)
from .path cimport TO_BOUNDARY, Cone, Path, keep_point, solve_by, starting_point

# Beyond this condition number, the rows are whitened afresh for the M at hand.
cdef double LOPSIDED = 1e3
# Below this gap, the solution of the Newton system is refined.
cdef double REFINING_GAP = 1e-4
# The corrector is dropped if it must be cut to a smaller share, and then the plain step.
cdef double SHORTEST_CORRECTOR = 0.4, SHORTEST_STEP = 1e-6
# A sharp objective's p starts at the first, grows by the second, and ends at the third at most.
cdef double FIRST_ORDER = 8, ORDER_GROWTH = 3, MOST_ORDER = 1e9

cdef struct Barrier:
    Path path
    Subproblem problem  # in the present coordinates
    Matrix* frame       # from the caller's whitened coordinates to those
    double shift        # that they add to phi
    double p            # to which a sharp objective is softened; 0 if it is not
    double softening    # the part of the gap that is due to that
    double accuracy
    Polytope* polytope
    KKT kkt


cdef double gap(Path* path) except -9e99 nogil:
    cdef Barrier* barrier = <Barrier*>path
    cdef const Iterate* now = &barrier.problem.now
    path.nonlinear = linear_gap(barrier.polytope, now.g)
    if barrier.p:
        barrier.softening = softening_gap(path.problem.objective, barrier.problem.objective,
                                          now.point)
        path.nonlinear += barrier.softening
    else:
        path.upper = now.point.phi - barrier.shift + path.nonlinear * now.point.slope
    return path.nonlinear


cdef int keep(Path* path) except -1 nogil:
    cdef Barrier* barrier = <Barrier*>path
    cdef const Objective* objective = path.problem.objective
    keep_point(path, barrier.polytope)
    assign_each(objective, path.problem.dual,
                times_each(path.arena, objective, barrier.problem.now.point.Z, barrier.frame))
    return 0


cdef bint factor(Path* path) except -1 nogil:
    cdef Barrier* barrier = <Barrier*>path
    cdef Subproblem* problem = &barrier.problem
    cdef Py_ssize_t q = feature_count(problem.objective)
    open_kkt(barrier.polytope, &barrier.kkt)
    if not (problem.objective.uniform
            and prefers_features(barrier.polytope.B, q, entry_cost(problem))):
        return factor_direct(&barrier.kkt, feature_gram(problem), 0)
    cdef Matrix* F = feature_room(&barrier.kkt, q, problem.m)
    list_features(problem, F)
    return factor_features(&barrier.kkt, F)


cdef Step* direction(Path* path, double mu, const Step* guess) except NULL nogil:
    cdef Barrier* barrier = <Barrier*>path
    cdef const Subproblem* problem = &barrier.problem
    cdef Step* step = <Step*>reserve(path.arena, sizeof(Step))
    cdef double* gradient
    open_step(barrier.polytope, mu, guess, step)
    correct_step(barrier.polytope, &barrier.kkt, problem.now.g, step)
    if mu > 0 and path.nonlinear < REFINING_GAP:
        gradient = copy_vector(path.arena, problem.now.g, problem.m)
        subtract_curvature(&barrier.kkt, step.dx, gradient, problem.m)
        correct_step(barrier.polytope, &barrier.kkt, gradient, step)
    return step


cdef double products(const Path* path, const Step* step) except -9e99 nogil:
    return complementarity((<Barrier*>path).polytope, step)


cdef double log_growth(const double* x, const double* dx, double length,
                       Py_ssize_t n) noexcept nogil:
    """The change in sum ln x, with few logarithms."""
    cdef double total = 0, product = 1
    cdef Py_ssize_t i
    for i in range(n):
        product *= 1 + length * dx[i] / x[i]
        if not SAFE_LEAST < product < SAFE_MOST:
            total, product = total + log(product), 1
    return total + log(product)


cdef double step_length(Barrier* barrier, double mu, const Step* step,
                        double shortest) except -1 nogil:
    """Halve the step until the barrier's Lagrangian does not fall. 0 if it gets too short."""
    cdef Subproblem* problem = &barrier.problem
    cdef const Polytope* polytope = barrier.polytope
    cdef const Point* now = problem.now.point
    cdef Py_ssize_t n = polytope.n
    cdef double* y = copy_vector(problem.arena, polytope.y, polytope.B.rows)
    simd.axpy(1, step.dy, y, polytope.B.rows)
    cdef double linear = simd.dot(reduced_prices(polytope, NULL, y, 0), step.dx, n)
    cdef double bend = polytope.proximal.ridge / 2 * simd.dot(step.dx, step.dx, polytope.m)
    cdef double gain, length = min(1, TO_BOUNDARY * step.primal)
    cdef double noise = 4 * now.noise + DBL_EPSILON * fabs(linear)
    shortest *= length
    while length > max(shortest, 10 * ROUNDING_LEVEL):
        read_weights(polytope, problem.trial.weights)
        simd.axpy(length, step.dx, problem.trial.weights, problem.m)
        if measure(problem, &problem.trial):
            gain = (problem.trial.point.phi - now.phi) / now.slope
            gain += length * (linear - length * bend)
            if gain + mu * log_growth(polytope.x, step.dx, length, 2 * n) > -noise:
                return length
        length /= 2
    return 0


cdef bint take_step(Path* path, double mu, Step* step) except -1 nogil:
    """The corrector, or if that loses, the plain step. A short one makes the next more cautious."""
    cdef Barrier* barrier = <Barrier*>path
    cdef double length = step_length(barrier, mu, step,
                                     SHORTEST_CORRECTOR) if step.primal > 0.1 else 0
    if length == 0:
        step = direction(path, mu, NULL)
        length = step_length(barrier, mu, step, SHORTEST_STEP)
    if length == 0:
        return False
    take(barrier.polytope, step, length, min(1, TO_BOUNDARY * step.dual))
    accept(&barrier.problem)
    path.least_factor = 0.02 if length > 0.8 else 0.1 if length > 0.4 else 0.3
    if length < 0.2 and is_sharp(barrier.problem.objective):
        path.least_factor = 1
    return True


cdef const Objective* transformed(Arena* arena, const Objective* objective,
                                  const Matrix* W) except NULL nogil:
    cdef Objective* copy = duplicate_objective(arena, objective)
    cdef Term* terms = copy.terms
    cdef Py_ssize_t k
    for k in range(objective.count):
        if terms[k].K:
            terms[k].K = times(arena, W + k, terms[k].K)
        if terms[k].prior:
            set_prior(arena, terms + k, times(arena, W + k, terms[k].prior_root))
    return copy


cdef bint set_order(Barrier* barrier, double p) except -1 nogil:
    cdef Subproblem* problem = &barrier.problem
    problem.objective = softened(problem.arena, barrier.path.problem.objective, problem.objective,
                                 problem.now.point, p)
    barrier.p = p
    return measure(problem, &problem.now)


cdef bint refresh(Path* path) except -1 nogil:
    """Change coordinates by W, so that M is the identity, before it loses its small eigenvalues."""
    cdef Barrier* barrier = <Barrier*>path
    cdef Subproblem* problem = &barrier.problem
    cdef const Point* point = problem.now.point
    if (barrier.softening > max(path.nonlinear, barrier.accuracy) / 2
            and not set_order(barrier, min(ORDER_GROWTH * barrier.p, MOST_ORDER))):
        return False
    if point.condition < LOPSIDED:
        return True
    barrier.frame = times_each(path.arena, problem.objective, point.W, barrier.frame)
    problem.T = times_each(path.arena, problem.objective, point.W, problem.T)
    problem.objective = transformed(path.arena, problem.objective, point.W)
    problem.batch = pack_each(path.arena, problem.objective, problem.rows, problem.T)
    if problem.fixed:
        fix(problem, problem.fixed, problem.fixed_weights)
    barrier.shift -= point.phi
    cdef bint regular = measure(problem, &problem.now)
    barrier.shift += point.phi
    return regular


cdef Cone CONE = Cone(gap, keep, factor, direction, products, take_step, refresh)


cdef Path* begin(Subproblem* problem, double accuracy) except? NULL nogil:
    cdef Arena* arena = problem.arena
    cdef Polytope* polytope = starting_point(problem)
    if not measure(problem, &problem.now):
        return NULL
    cdef Barrier* barrier = <Barrier*>zeroed(arena, sizeof(Barrier))
    cdef Py_ssize_t k
    barrier.path = Path(&CONE, problem, arena, degree=2 * polytope.n, exponent=2, least_factor=0.1,
                        patience=40 if is_sharp(problem.objective) else 12, nonlinear=0,
                        weights=NULL, upper=INFINITY)
    barrier.problem, barrier.polytope = problem[0], polytope
    barrier.frame = new_stack(arena, problem.objective.count)
    for k in range(problem.objective.count):
        barrier.frame[k] = identity(arena, problem.objective.terms[k].d)[0]
    barrier.accuracy = accuracy
    if problem.objective.sharpest > 2 * FIRST_ORDER:
        set_order(barrier, FIRST_ORDER)
    open_duals(polytope, problem.now.g, accuracy / polytope.n)
    return &barrier.path


cdef bint accepts(const Subproblem* problem) noexcept nogil:
    return problem.objective.smooth or problem.objective.count > 1


cdef bint solve(Subproblem* problem, double accuracy) except -1 nogil:
    return solve_by(problem, accuracy, begin)


BARRIER = Solver(b"barrier", True, True, accepts, solve, NULL)
