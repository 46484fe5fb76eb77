"""The method of multipliers (Rockafellar 1976), for E and for singular optima with many members.

It takes L-BFGS steps on a smooth criterion, and between solves moves that criterion's K.

- A ridge e keeps M regular. With K + e X in place of K, where X = (M + e I)^-1 K is from the solve
  before, the ridge leaves no bias in the limit.
- A p-th mean stands for E. With K N^(1 / 2p) in place of K, where N is the last dual matrix, a
  finite p leaves none either. That is the exponential method of Kort and Bertsekas (1972).
- A mean with a large p is approached through smaller ones.

Each gradient is a dual matrix for the true criterion. Many tied candidates slow an interior method
down, but make these steps converge faster.
"""

from libc.math cimport INFINITY, ldexp, log, log2, pow

from ..criteria.criterion cimport Point, Term, set_prior
from ..criteria.objective cimport appraise_all, assess_all, dual_level, duplicate_objective
from ..criteria.power_mean cimport P_CRITERION
from ..criteria.terms cimport assign_each, duplicate_each, moment_matrices, new_stack, sensitivities
from ..linalg.dense cimport (
    TRANSPOSED, Matrix, add_to, assign, duplicate, identity, is_lower, multiply, new_matrix,
    rescale, row, scale, times, transposed,
)
from ..linalg.factorize cimport cholesky
from ..linalg.lapack cimport eigen
from ..runtime.arena cimport Mark, new_vector, release, reserve
from ..runtime.tolerances cimport WELL_CONDITIONED
from .lbfgs cimport climb_by_lbfgs
from .subproblem cimport Subproblem, measure_start, measure_work, newton_work

cdef enum:
    LEAST_STEPS = 30  # that a solve may take, however cheap an interior method would be
    LOOSE_STEPS = 16
    NEWTON_STEPS = 5  # of one, which all the solves that remain may cost besides

# Each move of the centre should divide the gap by this. Above a loose gap, no solve gives up.
cdef double PACE = 5, FIRST_AIM = 0.1, LOOSE_GAP = 0.02
cdef double MOST_RIDGE = 1e-2
# A direction that the dual has left keeps this share of it, so that it can come back.
cdef double LEAST_DUAL = 1e-6


cdef Centre* new_centre(Arena* arena, const Objective* objective, double goal) except NULL nogil:
    cdef Centre* centre = <Centre*>reserve(arena, sizeof(Centre))
    cdef Py_ssize_t k, count = objective.count
    centre[0] = Centre(new_stack(arena, count), new_stack(arena, count), NULL, NULL, FIRST_AIM,
                       FIRST_AIM,
                       INFINITY, False, LOOSE_STEPS, goal)
    for k in range(count):
        centre.X[k] = new_matrix(arena, objective.terms[k].d, objective.terms[k].s)[0]
        centre.F[k] = identity(arena, objective.terms[k].s)[0]
    centre.next_X = duplicate_each(arena, objective, centre.X)
    centre.next_F = duplicate_each(arena, objective, centre.F)
    return centre


cdef void steer(Centre* centre, double gap) noexcept nogil:
    """Given the gap over all the candidates. While violators make most of it, they come first."""
    if is_smoothing_gap(centre, gap):
        centre.X, centre.next_X = centre.next_X, centre.X
        centre.F, centre.next_F = centre.next_F, centre.F
        centre.aim = min(max(centre.gap / PACE, centre.goal), centre.aim / 2)
    else:
        centre.steps += 0 if centre.settled else centre.steps // 2
        if centre.aim < min(gap / (4 * PACE), centre.ceiling):
            centre.aim = min(gap / (4 * PACE), centre.ceiling)
            centre.ceiling = centre.aim / PACE


cdef double order_for(double gap) noexcept nogil:
    """The p that tends to reach a gap. One above a power of two takes the fewest products."""
    return 1 + ldexp(1, <int>(2.3 - 0.4 * log2(gap)))


cdef bint needs_smoothing(const Objective* objective, double gap) noexcept nogil:
    return objective.count == 1 and objective.p > order_for(gap) and not objective.black_box


cdef Matrix* shifted(Arena* arena, const Term* term, const Matrix* X,
                     double ridge) except NULL nogil:
    cdef Matrix* K = duplicate(arena, term.K)
    add_to(K, ridge, X)
    return K


cdef Matrix* dual_root(Arena* arena, const Matrix* F, double p) except NULL nogil:
    """R with R R' = (F F')^(1 / p)."""
    cdef Matrix* V = times(arena, F, transposed(arena, F))
    cdef double* values = new_vector(arena, V.rows)
    cdef Py_ssize_t k
    eigen(arena, V, values, True)
    for k in range(V.rows):
        rescale(row(V, k), V.cols, pow(max(values[k] / values[V.rows - 1], LEAST_DUAL), 0.5 / p))
    return transposed(arena, V)


cdef int add_ridge(Arena* arena, Term* term, double ridge) except -1 nogil:
    cdef Matrix* R = identity(arena, term.d)
    scale(R, ridge)
    if term.prior:
        add_to(R, 1, term.prior)
    cholesky(arena, R)
    return set_prior(arena, term, transposed(arena, R))


cdef const Objective* smoothed(const Subproblem* problem, double gap) except NULL nogil:
    cdef Arena* arena = problem.arena
    cdef Objective* copy = duplicate_objective(arena, problem.objective)
    cdef Term* term
    cdef Py_ssize_t k
    for k in range(copy.count):
        term = copy.terms + k
        if term.s < term.d:
            term.K = shifted(arena, term, problem.centre.X + k, min(gap, MOST_RIDGE))
        if copy.partial:
            add_ridge(arena, term, min(gap, MOST_RIDGE))
        if not (term.criterion.smooth or is_lower(problem.centre.F + k)):  # F starts as I
            term.K = times(arena, term.K, dual_root(arena, problem.centre.F + k, order_for(gap)))
        if needs_smoothing(problem.objective, gap):
            term.criterion, term.p, copy.p = &P_CRITERION, order_for(gap), order_for(gap)
    copy.has_prior |= copy.partial
    return copy


cdef int find_next_centre(Subproblem* problem, double gap) except -1 nogil:
    cdef Arena* arena = problem.arena
    cdef const Point* point = problem.now.point
    cdef const Term* term
    cdef const Matrix* K
    cdef Py_ssize_t k
    for k in range(problem.objective.count):
        term = problem.objective.terms + k
        K = term.K
        if term.s < term.d:
            K = shifted(arena, term, problem.centre.X + k, min(gap, MOST_RIDGE))
            multiply(arena, problem.centre.next_X + k, 1, point.W + k, times(arena, point.W + k, K),
                     TRANSPOSED)
        if not term.criterion.smooth:
            assign(problem.centre.next_F + k, transposed(arena, times(arena, point.Z + k, K)))
    return 0


cdef double true_gap(Subproblem* problem) except -9e99 nogil:
    """That the smooth criterion's gradient proves. Infinite outside the feasibility cone."""
    cdef Arena* arena = problem.arena
    cdef const Objective* objective = problem.objective
    cdef Point* point = problem.trial.point
    cdef const double* weights = problem.now.weights
    moment_matrices(arena, objective, problem.batch, NULL, weights, point.M)
    if not (assess_all(arena, objective, point) and point.condition < WELL_CONDITIONED
            or appraise_all(arena, objective, problem.rows, problem.T, weights, point, True)):
        return INFINITY
    return (log(sensitivities(arena, objective, problem.batch, NULL, problem.dual, problem.now.g))
            + dual_level(arena, objective, problem.dual) - point.phi)


cdef double budget_of(const Subproblem* problem) noexcept nogil:
    cdef const Centre* centre = problem.centre
    cdef double solves = max(log(centre.aim / centre.goal) / log(PACE), 1)
    cdef double steps = LEAST_STEPS * (4 if problem.objective.partial else 1)
    if centre.aim > LOOSE_GAP:  # short solves, between which the members without weight can leave
        return centre.steps * measure_work(problem)
    return steps * measure_work(problem) + NEWTON_STEPS * newton_work(problem) / solves


cdef bint solve_smoothed(Subproblem* problem) except -1 nogil:
    """False once an interior method would be cheaper."""
    cdef const Objective* objective = problem.objective
    cdef Centre* centre = problem.centre
    cdef double budget = problem.work + budget_of(problem)
    problem.objective = smoothed(problem, centre.aim)
    cdef bint solved = measure_start(problem)
    centre.settled = solved and climb_by_lbfgs(problem, max(centre.aim, centre.goal) / 2, budget,
                                               INFINITY)
    solved = solved and (centre.settled or problem.arena.team.late
                         or (centre.aim > LOOSE_GAP and problem.work >= budget))
    problem.objective, problem.warm = objective, True
    if solved:
        assign_each(objective, problem.dual, problem.now.point.Z)
    if solved and problem.arena.team.late:
        centre.gap = centre.aim
    elif solved:
        find_next_centre(problem, centre.aim)
        centre.gap = true_gap(problem)
    return solved


cdef bint solve(Subproblem* problem, double accuracy) except -1 nogil:
    """One smooth problem, which the centre's aim decides, or more until the design is feasible."""
    cdef Centre* centre = problem.centre
    problem.dual = duplicate_each(problem.arena, problem.objective, problem.now.point.Z)
    cdef Mark mark = problem.arena.top
    while centre.aim > centre.goal / 1000 and solve_smoothed(problem):
        release(problem.arena, mark)
        if centre.gap < INFINITY:
            return True
        centre.gap, centre.settled = centre.aim, True
        steer(centre, centre.gap)
    return False


cdef bint accepts(const Subproblem* problem) noexcept nogil:
    return (problem.polytope == NULL and not problem.objective.black_box
            and (problem.objective.smooth or problem.objective.count == 1))


MULTIPLIERS = Solver(b"multipliers", True, False, accepts, solve, NULL)
