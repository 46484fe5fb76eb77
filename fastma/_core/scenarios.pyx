"""The kernel and the criterion, over all the scenarios and with the prior.

A criterion, a batch and each matrix of a point are arrays with an entry for each scenario. A plain
problem has one. The prior counts as part of every A_i, which is the same thing on the simplex.
"""

from libc.math cimport INFINITY, exp, expm1, isfinite, log, log1p, sqrt
from libc.string cimport memcpy, memset

from .appraisal cimport appraise
from .arena cimport Mark, new_vector, release, reserve, zeroed
from .criterion cimport assess, dual_level
from .dense cimport add_to, assign, duplicate, inner, new_matrix, rescale, scale, times
from .groups cimport Group, GroupTask, count_groups, for_groups
from .kernel cimport fused_pass, moments, pack_into, pass_work, price, reweight, room_to_pack
from .simd cimport simd

# What a scenario costs however small it is, in multiply-adds.
cdef double OVERHEAD = 2e4

# A pass over the batch of every scenario.
cdef struct Pass:
    const Batch* batch
    const Matrix* T
    const Matrix* Z
    const double* weights
    void* out

cdef struct Assessment:
    const Criterion* criterion
    Pass rows     # without a batch, each M is assessed as it stands
    bint strict
    Point* parts  # a part outside the feasibility cone gets a merit of minus infinity


# Matrices and batches

cdef Matrix* new_stack(Arena* arena, Py_ssize_t count) except NULL nogil:
    return <Matrix*>reserve(arena, count * sizeof(Matrix))


cdef Matrix* duplicate_each(Arena* arena, Py_ssize_t count, const Matrix* A) except NULL nogil:
    cdef Matrix* copies = new_stack(arena, count)
    cdef Py_ssize_t k
    for k in range(count):
        copies[k] = duplicate(arena, A + k)[0]
    return copies


cdef Matrix* times_each(Arena* arena, Py_ssize_t count, const Matrix* A,
                        const Matrix* B) except NULL nogil:
    cdef Matrix* products = new_stack(arena, count)
    cdef Py_ssize_t k
    for k in range(count):
        products[k] = times(arena, A + k, B + k)[0]
    return products


cdef void assign_each(Py_ssize_t count, Matrix* target, const Matrix* A) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        target[k].rows = A[k].rows
        assign(target + k, A + k)


cdef void scale_each(Py_ssize_t count, Matrix* A, double factor) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        scale(A + k, factor)


# Passes. T whitens a batch that is not whitened yet, and is otherwise NULL.

cdef const Matrix* unwhitened(Arena* arena, const Matrix* Z, const Matrix* T,
                              Py_ssize_t k) except NULL nogil:
    return Z + k if T == NULL else <const Matrix*>times(arena, Z + k, T + k)


cdef int pack_group(Pass* job, Arena* arena, Group group) except -1 nogil:
    cdef Py_ssize_t k
    for k in range(group.first, group.stop):
        pack_into(arena, job.batch + k, job.T + k if job.T else NULL, <Batch*>job.out + k)
    return 0


cdef int sum_group(Pass* job, Arena* arena, Group group) except -1 nogil:
    cdef Py_ssize_t k
    for k in range(group.first, group.stop):
        moments(arena, job.batch + k, job.T + k if job.T else NULL, job.weights,
                <Matrix*>job.out + k)
    return 0


cdef int price_group(Pass* job, Arena* arena, Group group) except -1 nogil:
    """Into the group's own row of the output, with `weights` on the scenarios if there are any."""
    cdef Py_ssize_t k, n = job.batch.n
    cdef double* part = <double*>reserve(arena, n * sizeof(double))
    cdef double* total = <double*>memset(<double*>job.out + group.number * n, 0, n * sizeof(double))
    cdef Mark mark = arena.top
    for k in range(group.first, group.stop):
        price(arena, job.batch + k, unwhitened(arena, job.Z, job.T, k), part)
        simd.axpy(job.weights[k] if job.weights else 1, part, total, n)
        release(arena, mark)
    return 0


cdef inline double work_of(const Batch* batch) noexcept nogil:
    return pass_work(batch) + OVERHEAD


cdef Batch* pack_each(Arena* arena, Py_ssize_t count, const Batch* batch,
                      const Matrix* T) except NULL nogil:
    cdef Batch* packed = <Batch*>reserve(arena, count * sizeof(Batch))
    cdef Pass job = Pass(batch, T, NULL, NULL, packed)
    cdef Py_ssize_t k
    for k in range(count):
        packed[k] = room_to_pack(arena, batch + k, T + k if T else NULL)[0]
    for_groups(arena, <GroupTask>pack_group, &job, count, work_of(batch))
    return packed


cdef int moments_each(Arena* arena, Py_ssize_t count, const Batch* batch, const Matrix* T,
                      const double* weights, Matrix* M) except -1 nogil:
    cdef Pass job = Pass(batch, T, NULL, weights, M)
    return for_groups(arena, <GroupTask>sum_group, &job, count, work_of(batch))


cdef int summed_prices(Arena* arena, Py_ssize_t count, const Batch* batch, const Matrix* T,
                       const Matrix* Z, const double* factors, double* g) except -1 nogil:
    """g += the prices in each scenario, times its factor if any are given."""
    cdef Mark mark = arena.top
    cdef Py_ssize_t j, n = batch.n, groups = count_groups(count, work_of(batch))
    cdef double* totals = <double*>reserve(arena, groups * n * sizeof(double))
    cdef Pass job = Pass(batch, T, Z, factors, totals)
    for_groups(arena, <GroupTask>price_group, &job, count, work_of(batch))
    for j in range(groups):
        simd.axpy(1, totals + j * n, g, n)
    release(arena, mark)
    return 0


cdef double prior_price(Arena* arena, const Criterion* criterion, const Matrix* Z) except -1 nogil:
    """<Z'Z, prior>, the part that all sensitivities share."""
    cdef Mark mark = arena.top
    cdef double total = 0
    cdef Matrix* image
    cdef Py_ssize_t k
    for k in range(criterion.count if criterion.prior else 0):
        image = times(arena, Z + k, criterion[k].prior_root)
        total += inner(image, image)
    release(arena, mark)
    return total


cdef int moment_matrices(Arena* arena, const Criterion* criterion, const Batch* batch,
                         const Matrix* T, const double* weights, Matrix* M) except -1 nogil:
    """M = prior + sum w_i A_i."""
    cdef Py_ssize_t k
    moments_each(arena, criterion.count, batch, T, weights, M)
    for k in range(criterion.count if criterion.prior else 0):
        add_to(M + k, 1, criterion[k].prior)
    return 0


cdef double sensitivities(Arena* arena, const Criterion* criterion, const Batch* batch,
                          const Matrix* T, const Matrix* Z, double* g) except -1 nogil:
    """Set g. Returns its maximum, or infinity if any is not finite."""
    cdef Mark mark = arena.top
    cdef double top, floor = prior_price(arena, criterion, Z)
    cdef Py_ssize_t i
    if criterion.count == 1:
        top = price(arena, batch, unwhitened(arena, Z, T, 0), g, floor)
    else:
        for i in range(batch.n):
            g[i] = floor
        summed_prices(arena, criterion.count, batch, T, Z, NULL, g)
        top = simd.largest(g, batch.n) if isfinite(simd.total(g, batch.n)) else INFINITY
    release(arena, mark)
    return top


cdef int update_weights(Arena* arena, const Criterion* criterion, const Batch* batch,
                        const Matrix* T, const Matrix* Z, double power, double factor,
                        const double* weights, double* updated, Matrix* M,
                        Tally* tally) except -1 nogil:
    """The kernel's fused pass. Several scenarios must all be priced before any can be summed."""
    cdef Mark mark = arena.top
    cdef Py_ssize_t k, n = batch.n
    cdef double* g
    if criterion.count == 1:
        fused_pass(arena, batch, T, Z, prior_price(arena, criterion, Z), power, factor, weights,
                   updated, M, tally)
    else:
        g = new_vector(arena, n)
        tally.top = sensitivities(arena, criterion, batch, T, Z, g)
        reweight(weights, g, power, factor, updated, n)
        tally.total, tally.ascent = simd.total(updated, n), simd.dot(updated, g, n)
        moments_each(arena, criterion.count, batch, T, updated, M)
    for k in range(criterion.count if criterion.prior else 0):
        add_to(M + k, tally.total, criterion[k].prior)
    release(arena, mark)
    return 0


# The mean of the criterion

cdef void join_criteria(Criterion* criterion, Py_ssize_t count,
                        const double* probabilities) noexcept nogil:
    """Weigh the scenarios so that the mean of their values is a power mean of exp(merit)."""
    cdef double p = criterion.goal.p, total = 0, offset = 0, top = -INFINITY
    cdef Py_ssize_t k
    for k in range(count):
        criterion[k].weight = log(probabilities[k] * criterion[k].s / criterion.s)
        criterion[k].weight -= p * criterion[k].offset
        top = max(top, criterion[k].weight)
        offset += probabilities[k] * criterion[k].offset
        criterion.noise = max(criterion.noise, criterion[k].noise)
    for k in range(count):
        criterion[k].weight = max(exp(criterion[k].weight - top), 1e-300)
        total += criterion[k].weight
    for k in range(count):
        criterion[k].weight /= total
    criterion.count, criterion.offset = count, -(top + log(total)) / p if p else offset


cdef double mean_of_logs(const Criterion* criterion, const double* x, double order,
                         double* shares) noexcept nogil:
    """ln of the weighted mean of exp(x) of order -order, and its derivatives in x."""
    cdef Py_ssize_t k, count = criterion.count
    cdef double excess = 0, least = INFINITY
    for k in range(count):
        least = min(least, x[k])
    for k in range(count):
        shares[k] = criterion[k].weight * exp(order * (least - x[k]))
        excess += criterion[k].weight * (expm1(order * (least - x[k])) if order else least - x[k])
    cdef double total = simd.total(shares, count)
    rescale(shares, count, 1 / total)
    return least - ((log1p(excess) if total > 0.5 else log(total)) / order if order else excess)


cdef Point* new_point(Arena* arena, const Criterion* criterion) except NULL nogil:
    cdef Point* point = <Point*>zeroed(arena, sizeof(Point))
    cdef Py_ssize_t k, count = criterion.count
    point.M = new_stack(arena, 3 * count)
    point.W, point.Z, point.shares = point.M + count, point.M + 2 * count, new_vector(arena, count)
    for k in range(count):
        point.M[k] = new_matrix(arena, criterion[k].d, criterion[k].d)[0]
        point.W[k] = new_matrix(arena, criterion[k].d, criterion[k].d)[0]
        point.Z[k] = new_matrix(arena, criterion[k].s, criterion[k].d)[0]
        point.shares[k] = 1
    return point


cdef void assign_point(const Criterion* criterion, Point* target,
                       const Point* point) noexcept nogil:
    assign_each(3 * criterion.count, target.M, point.M)
    memcpy(target.shares, point.shares, criterion.count * sizeof(double))
    target.merit, target.slope = point.merit, point.slope
    target.condition, target.noise = point.condition, point.noise


cdef int assess_group(Assessment* job, Arena* arena, Group group) except -1 nogil:
    cdef const Pass* rows = &job.rows
    cdef Py_ssize_t k
    for k in range(group.first, group.stop):
        if not (appraise(arena, job.criterion + k, rows.batch + k, rows.T + k, rows.weights,
                         job.parts + k, job.strict) if rows.batch
                else assess(arena, job.criterion + k, job.parts + k)):
            job.parts[k].merit = -INFINITY
            break
    return 0


cdef bint join_parts(Arena* arena, const Criterion* criterion, const Point* parts,
                     Point* point) except -1 nogil:
    cdef double* merits = new_vector(arena, criterion.count)
    cdef Py_ssize_t k
    point.slope, point.condition, point.noise = 1, 0, 0
    for k in range(criterion.count):
        if parts[k].merit == -INFINITY:
            return False
        merits[k], point.condition = parts[k].merit, max(point.condition, parts[k].condition)
        point.noise = max(point.noise, parts[k].noise)
    point.merit = mean_of_logs(criterion, merits, criterion.goal.p, point.shares)
    for k in range(criterion.count):
        scale(point.Z + k, sqrt(point.shares[k]))
    return True


cdef bint fill_in(Arena* arena, const Criterion* criterion, const Batch* batch, const Matrix* T,
                  const double* weights, Point* point, bint strict) except -1 nogil:
    """Assess each scenario from its M, or given a batch, appraise it. Then take their mean."""
    cdef Mark mark = arena.top
    cdef Py_ssize_t k, count = criterion.count
    cdef Point* parts = <Point*>reserve(arena, count * sizeof(Point))
    cdef Assessment job = Assessment(criterion, Pass(batch, T, NULL, weights, NULL), strict, parts)
    cdef double work = OVERHEAD + 100. * criterion.d * criterion.d * criterion.d
    for k in range(count):
        parts[k] = part_of(point, k)
    for_groups(arena, <GroupTask>assess_group, &job, count,
               work + (10 * pass_work(batch) if batch else 0))
    cdef bint feasible = join_parts(arena, criterion, parts, point)
    release(arena, mark)
    return feasible


cdef bint assess_all(Arena* arena, const Criterion* criterion, Point* point) except -1 nogil:
    if criterion.count == 1:
        return assess(arena, criterion, point)
    return fill_in(arena, criterion, NULL, NULL, NULL, point, False)


cdef bint appraise_all(Arena* arena, const Criterion* criterion, const Batch* batch,
                       const Matrix* T, const double* weights, Point* point,
                       bint strict) except -1 nogil:
    if criterion.count == 1:
        return appraise(arena, criterion, batch, T, weights, point, strict)
    return fill_in(arena, criterion, batch, T, weights, point, strict)


cdef double dual_ceiling(Arena* arena, const Criterion* criterion,
                         const Matrix* Z) except -9e9 nogil:
    """No design's merit exceeds this plus ln sum w_i g_i. Hoelder's inequality joins the levels."""
    if criterion.count == 1:
        return dual_level(arena, criterion, Z)
    cdef Py_ssize_t k, count = criterion.count
    cdef double* levels = new_vector(arena, 2 * count)
    cdef double p = criterion.goal.p
    for k in range(count):
        levels[k] = dual_level(arena, criterion + k, Z + k) + log(criterion[k].weight)
    return mean_of_logs(criterion, levels, p / (p + 1), levels + count)
