"""An objective joins the criteria of its terms. A plain problem has one term.

Scenarios are terms with one goal, and the mean of their values is a pseudo-Bayesian criterion
(Chaloner and Larntz 1989).
"""

from libc.math cimport INFINITY, exp, expm1, log, log1p, sqrt
from libc.string cimport memcpy, memset

from ..kernel.passes cimport pass_work
from ..linalg.dense cimport new_matrix, rescale, scale
from ..runtime.arena cimport Mark, new_vector, release, reserve, zeroed
from ..runtime.simd cimport simd
from ..runtime.task_groups cimport Group, GroupTask, for_groups
from ..runtime.tolerances cimport CALL_WORK, DBL_TINY
from .criterion cimport PREDICTIONS, assess
from .singular cimport appraise
from .terms cimport Pass, assign_each, new_stack
from .trace cimport A_CRITERION

cdef struct Assessment:
    const Objective* objective
    Pass rows     # without a batch, each M is assessed as it stands
    bint strict
    Point* parts  # a part outside the feasibility cone gets a phi of minus infinity


cdef int open_term(Arena* arena, Term* term, const Goal* goal, const Basis* basis,
                   const Matrix* given, bint alone) except -1 nogil:
    """`given` is K in whitened coordinates, or NULL for all the parameters."""
    memset(term, 0, sizeof(Term))
    term.goal, term.criterion, term.p, term.weight = goal, goal.criterion, goal.p, 1
    term.basis, term.given, term.noise = basis, given, basis.noise
    term.d, term.s = basis.rank, given.cols if given else basis.rank
    if alone and term.s == 1 and (given or goal.p) and goal.criterion.log_polar:
        term.criterion, term.p = &A_CRITERION, 1  # all means of one number agree
    return term.criterion.prepare(arena, term)


cdef void weigh_scenarios(Objective* objective, const double* probabilities) noexcept nogil:
    """So that the mean of their values is a power mean of their exp(phi)."""
    cdef Term* terms = objective.terms
    cdef double p = objective.p, total = 0, offset = 0, top = -INFINITY
    cdef Py_ssize_t k
    for k in range(objective.count):
        terms[k].weight = log(probabilities[k] * terms[k].s / terms.s) - p * terms[k].offset
        top, offset = max(top, terms[k].weight), offset + probabilities[k] * terms[k].offset
    for k in range(objective.count):
        terms[k].weight = max(exp(terms[k].weight - top), DBL_TINY)
        total += terms[k].weight
    for k in range(objective.count):
        terms[k].weight /= total
    objective.offset = -(top + log(total)) / p if p else offset


cdef Objective* new_objective(Arena* arena, Term* terms, Py_ssize_t count,
                              const double* probabilities) except NULL nogil:
    cdef Objective* objective = <Objective*>zeroed(arena, sizeof(Objective))
    cdef const Term* term
    cdef Py_ssize_t k
    objective.terms, objective.count, objective.smooth = terms, count, True
    objective.p, objective.offset = terms.p, terms.offset
    for k in range(count):
        term = terms + k
        objective.d, objective.s = max(objective.d, term.d), max(objective.s, term.s)
        objective.noise = max(objective.noise, term.noise)
        objective.partial |= term.s < term.d
        objective.has_prior |= term.prior != NULL
        objective.smooth &= term.criterion.smooth
        objective.by_gradient |= term.goal.criterion.by_gradient
        objective.black_box |= term.criterion.log_polar == NULL
    if count > 1:
        weigh_scenarios(objective, probabilities)
    return objective


cdef Objective* duplicate_objective(Arena* arena, const Objective* objective) except NULL nogil:
    cdef Objective* copy = <Objective*>reserve(arena, sizeof(Objective))
    cdef size_t size = objective.count * sizeof(Term)
    copy[0], copy.terms = objective[0], <Term*>memcpy(reserve(arena, size), objective.terms, size)
    return copy


cdef double mean_of_logs(const Objective* objective, const double* x, double order,
                         double* shares) noexcept nogil:
    """ln of the weighted mean of exp(x) of order -order, and its derivatives in x."""
    cdef Py_ssize_t k, count = objective.count
    cdef double excess = 0, least = INFINITY
    for k in range(count):
        least = min(least, x[k])
    for k in range(count):
        shares[k] = objective.terms[k].weight * exp(order * (least - x[k]))
        excess += objective.terms[k].weight * (expm1(order * (least - x[k])) if order else least
                                               - x[k])
    cdef double total = simd.total(shares, count)
    rescale(shares, count, 1 / total)
    return least - ((log1p(excess) if total > 0.5 else log(total)) / order if order else excess)


cdef Point* new_point(Arena* arena, const Objective* objective) except NULL nogil:
    cdef Point* point = <Point*>zeroed(arena, sizeof(Point))
    cdef Py_ssize_t k, count = objective.count
    point.M = new_stack(arena, 3 * count)
    point.W, point.Z, point.shares = point.M + count, point.M + 2 * count, new_vector(arena, count)
    for k in range(count):
        point.M[k] = new_matrix(arena, objective.terms[k].d, objective.terms[k].d)[0]
        point.W[k] = new_matrix(arena, objective.terms[k].d, objective.terms[k].d)[0]
        point.Z[k] = new_matrix(arena, objective.terms[k].s, objective.terms[k].d)[0]
        point.shares[k] = 1
    return point


cdef void assign_point(const Objective* objective, Point* target,
                       const Point* point) noexcept nogil:
    assign_each(objective, target.M, point.M)
    assign_each(objective, target.W, point.W)
    assign_each(objective, target.Z, point.Z)
    memcpy(target.shares, point.shares, objective.count * sizeof(double))
    target.phi, target.slope = point.phi, point.slope
    target.condition, target.noise = point.condition, point.noise


cdef int assess_group(Assessment* job, Arena* arena, Group group) except -1 nogil:
    cdef const Pass* rows = &job.rows
    cdef Py_ssize_t k
    for k in range(group.first, group.stop):
        if not (appraise(arena, job.objective.terms + k, rows.batch + k, rows.T + k, rows.weights,
                         job.parts + k, job.strict) if rows.batch
                else assess(arena, job.objective.terms + k, job.parts + k)):
            job.parts[k].phi = -INFINITY
            break
    return 0


cdef bint join_parts(Arena* arena, const Objective* objective, const Point* parts,
                     Point* point) except -1 nogil:
    cdef double* phis = new_vector(arena, objective.count)
    cdef Py_ssize_t k
    point.slope, point.condition, point.noise = 1, 0, 0
    for k in range(objective.count):
        if parts[k].phi == -INFINITY:
            return False
        phis[k], point.condition = parts[k].phi, max(point.condition, parts[k].condition)
        point.noise = max(point.noise, parts[k].noise)
    point.phi = mean_of_logs(objective, phis, objective.p, point.shares)
    for k in range(objective.count):
        scale(point.Z + k, sqrt(point.shares[k]))
    return True


cdef bint fill_in(Arena* arena, const Objective* objective, const Batch* batch, const Matrix* T,
                  const double* weights, Point* point, bint strict) except -1 nogil:
    """Assess each term from its M, or given a batch, appraise it. Then take their mean."""
    cdef Mark mark = arena.top
    cdef Py_ssize_t k, count = objective.count
    cdef Point* parts = <Point*>reserve(arena, count * sizeof(Point))
    cdef Assessment job = Assessment(objective, Pass(batch, T, NULL, weights, NULL), strict, parts)
    cdef double work = CALL_WORK + 100. * objective.d * objective.d * objective.d
    for k in range(count):
        parts[k] = Point(point.M + k, point.W + k, point.Z + k, NULL, 0, 1, 0, 0)
    for_groups(arena, <GroupTask>assess_group, &job, count,
               work + (10 * pass_work(batch) if batch else 0))
    cdef bint feasible = join_parts(arena, objective, parts, point)
    release(arena, mark)
    return feasible


cdef bint assess_all(Arena* arena, const Objective* objective, Point* point) except -1 nogil:
    if objective.count == 1:
        return assess(arena, objective.terms, point)
    return fill_in(arena, objective, NULL, NULL, NULL, point, False)


cdef bint appraise_all(Arena* arena, const Objective* objective, const Batch* batch,
                       const Matrix* T, const double* weights, Point* point,
                       bint strict) except -1 nogil:
    if objective.count == 1:
        return appraise(arena, objective.terms, batch, T, weights, point, strict)
    return fill_in(arena, objective, batch, T, weights, point, strict)


cdef double dual_level(Arena* arena, const Objective* objective, const Matrix* Z) except -9e9 nogil:
    """No design's phi exceeds this plus ln sum w_i g_i. Hoelder's inequality joins the terms'."""
    cdef const Term* terms = objective.terms
    cdef Py_ssize_t k, count = objective.count
    if count == 1:
        return -terms.criterion.log_polar(arena, terms, Z)
    cdef double* levels = new_vector(arena, 2 * count)
    for k in range(count):
        levels[k] = log(terms[k].weight) - terms[k].criterion.log_polar(arena, terms + k, Z + k)
    return mean_of_logs(objective, levels, objective.p / (objective.p + 1), levels + count)


cdef double log_mean_of(const Objective* objective, double phi) noexcept nogil:
    """phi in the caller's coordinates, in which two runs can be compared.

    The number of columns in I's K is a choice of each run's, so it is left out.
    """
    if objective.terms.goal.criterion.target == PREDICTIONS:
        phi -= log(objective.terms.s)
    return phi + objective.offset


cdef double value_of(const Objective* objective, double phi, double top) noexcept nogil:
    return objective.terms.goal.criterion.value(objective.terms, phi + objective.offset, top)
