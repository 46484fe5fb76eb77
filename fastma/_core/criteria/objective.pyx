"""An objective joins the criteria of its terms. A plain problem has one term.

The mean of one criterion's values over scenarios is pseudo-Bayesian (Chaloner and Larntz 1989). The
geometric mean of several is a compound criterion (Laeuter 1974), and their least a maximin one.
"""

from libc.math cimport INFINITY, exp, log, sqrt
from libc.string cimport memcpy, memset

from ..kernel.passes cimport pass_work
from ..linalg.dense cimport new_matrix, normalise, scale
from ..runtime.arena cimport Mark, copy_vector, new_vector, release, reserve, zeroed
from ..runtime.simd cimport simd
from ..runtime.task_groups cimport Group, GroupTask, for_groups
from ..runtime.tolerances cimport CALL_WORK
from .criterion cimport PREDICTIONS, assess
from .means cimport copy_means, fold_shifts, join_levels, join_values
from .singular cimport appraise
from .terms cimport Pass, assign_each, new_stack
from .trace cimport A_CRITERION

# A term keeps this share of the gradient, so that its Z has a polar.
cdef double LEAST_SHARE = 1e-100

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
    if (alone or goal.p == INFINITY) and term.s == 1 and (given
                                                          or goal.p) and goal.criterion.log_polar:
        term.criterion, term.p = &A_CRITERION, 1  # all means of one number agree
    return term.criterion.prepare(arena, term)


cdef double log_mean_offset(const Term* term) noexcept nogil:
    """The number of columns in I's K is a choice of each run's, so it is left out."""
    return term.offset - (log(term.s) if term.goal.criterion.target == PREDICTIONS else 0)


cdef int open_means(Arena* arena, Objective* objective, const Means* means) except -1 nogil:
    cdef Py_ssize_t j, k, count = objective.count
    cdef double* offsets = new_vector(arena, max(means.size, 1))
    objective.offsets, objective.means.size = offsets, 1
    for k in range(count):
        offsets[k] = 0 if objective.black_box else log_mean_offset(objective.terms + k)
        objective.terms[k].weight = means.weight[k] if count > 1 else 1
    if means.size:
        copy_means(arena, means, &objective.means)
        fold_shifts(arena, &objective.means, offsets)
    for j in range(count, means.size if count > 1 else 0):
        objective.uniform &= means.p[j] == objective.p and j == count
        objective.smooth &= means.p[j] < INFINITY
        objective.sharpest = max(objective.sharpest, means.p[j])
    if count > 1 and not (objective.uniform and objective.smooth):
        objective.uniform, objective.p = False, 0
    return 0


cdef Objective* new_objective(Arena* arena, Term* terms, Py_ssize_t count,
                              const Means* means) except NULL nogil:
    cdef Objective* objective = <Objective*>zeroed(arena, sizeof(Objective))
    cdef const Term* term
    cdef Py_ssize_t k
    objective.terms, objective.count, objective.smooth = terms, count, True
    objective.p, objective.uniform = terms.p, True
    for k in range(count):
        term = terms + k
        objective.d, objective.s = max(objective.d, term.d), max(objective.s, term.s)
        objective.noise = max(objective.noise, term.noise)
        objective.uniform &= term.p == objective.p
        objective.sharpest = max(objective.sharpest, term.p)
        objective.partial |= term.s < term.d
        objective.has_prior |= term.prior != NULL
        objective.smooth &= term.criterion.smooth
        objective.by_gradient |= term.goal.criterion.by_gradient
        objective.black_box |= term.criterion.log_polar == NULL
    open_means(arena, objective, means)
    return objective


cdef Objective* duplicate_objective(Arena* arena, const Objective* objective) except NULL nogil:
    cdef Objective* copy = <Objective*>reserve(arena, sizeof(Objective))
    cdef size_t size = objective.count * sizeof(Term)
    copy[0], copy.terms = objective[0], <Term*>memcpy(reserve(arena, size), objective.terms, size)
    if objective.count > 1:
        copy_means(arena, &objective.means, &copy.means)
    return copy


cdef Point* new_point(Arena* arena, const Objective* objective) except NULL nogil:
    cdef Point* point = <Point*>zeroed(arena, sizeof(Point))
    cdef Py_ssize_t k, count = objective.count
    point.M = new_stack(arena, 3 * count)
    point.W, point.Z = point.M + count, point.M + 2 * count
    point.shares = new_vector(arena, 2 * objective.means.size)
    point.values = point.shares + objective.means.size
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
    memcpy(target.shares, point.shares, 2 * objective.means.size * sizeof(double))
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


cdef void join_black_boxes(const Objective* objective, const Point* parts,
                           Point* point) noexcept nogil:
    """Their plain mean."""
    cdef Py_ssize_t k
    point.phi = 0
    for k in range(objective.count):
        point.shares[k] = objective.terms[k].weight * parts[k].slope
        point.phi += objective.terms[k].weight * parts[k].phi
    point.slope = simd.total(point.shares, objective.count)
    normalise(point.shares, objective.count)


cdef bint join_parts(const Objective* objective, const Point* parts, Point* point) noexcept nogil:
    cdef Py_ssize_t k
    point.slope, point.condition, point.noise = 1, 0, 0
    for k in range(objective.count):
        if parts[k].phi == -INFINITY:
            return False
        point.values[k], point.condition = parts[k].phi, max(point.condition, parts[k].condition)
        point.noise = max(point.noise, parts[k].noise)
    if objective.black_box:
        join_black_boxes(objective, parts, point)
    else:
        point.phi = join_values(&objective.means, point.values, point.shares)
    for k in range(objective.count):
        point.shares[k] = max(point.shares[k], LEAST_SHARE)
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
        parts[k] = Point(point.M + k, point.W + k, point.Z + k, NULL, NULL, 0, 1, 0, 0)
    if objective.black_box:  # its callbacks need the caller's thread
        assess_group(&job, arena, Group(0, 0, count))
    else:
        for_groups(arena, <GroupTask>assess_group, &job, count,
                   work + (10 * pass_work(batch) if batch else 0))
    cdef bint feasible = join_parts(objective, parts, point)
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


cdef double dual_level(Arena* arena, const Objective* objective, const Matrix* Z,
                       double* shares=NULL) except -9e9 nogil:
    """No design's phi exceeds this plus ln sum w_i g_i. `shares` gets each item's in the proof."""
    cdef const Term* terms = objective.terms
    cdef Py_ssize_t k, size = objective.means.size
    if objective.count == 1 and shares == NULL:
        return -terms.criterion.log_polar(arena, terms, Z)
    cdef double* levels = new_vector(arena, 2 * size)
    for k in range(objective.count):
        levels[k] = -terms[k].criterion.log_polar(arena, terms + k, Z + k)
    return join_levels(&objective.means, levels, shares if shares else levels + size)


cdef double log_mean_of(const Objective* objective, double phi) noexcept nogil:
    """phi in the caller's coordinates, in which two runs can be compared."""
    return phi + objective.offsets[objective.means.size - 1]


cdef double* log_means_of(Arena* arena, const Objective* objective,
                          const Point* point) except NULL nogil:
    """The same for every item."""
    cdef double* logs = copy_vector(arena, objective.offsets, objective.means.size)
    cdef Py_ssize_t j
    for j in range(objective.means.size):
        logs[j] += point.values[j] - objective.means.shift[j] if objective.count > 1 else point.phi
    return logs


cdef double value_of(const Objective* objective, double phi, double top) noexcept nogil:
    """By the first term's criterion, unless the means are of efficiencies."""
    cdef const Term* term = objective.terms
    phi = log_mean_of(objective, phi)
    if objective.means.relative:
        return exp(phi)
    if not objective.black_box:
        phi += term.offset - log_mean_offset(term)
    return term.goal.criterion.value(term, phi, top)
