"""The kernel's passes, over all the terms of an objective and with their priors.

A batch and each matrix here is an array with an entry for each term. The prior counts as part of
every A_i, which is the same thing on the simplex.
"""

from libc.math cimport INFINITY, isfinite
from libc.string cimport memset

from ..kernel.batch cimport is_thin
from ..kernel.passes cimport (
    fused_pass, moments, pack_into, pass_work, price, reweight, room_to_pack,
)
from ..linalg.dense cimport add_to, assign, duplicate, inner, product_of, scale, times
from ..runtime.arena cimport Mark, new_vector, release, reserve
from ..runtime.simd cimport simd
from ..runtime.task_groups cimport Group, GroupTask, count_groups, for_groups
from ..runtime.tolerances cimport CALL_WORK


cdef Matrix* new_stack(Arena* arena, Py_ssize_t count) except NULL nogil:
    return <Matrix*>reserve(arena, count * sizeof(Matrix))


cdef Matrix* duplicate_each(Arena* arena, const Objective* objective,
                            const Matrix* A) except NULL nogil:
    cdef Matrix* copies = new_stack(arena, objective.count)
    cdef Py_ssize_t k
    for k in range(objective.count):
        copies[k] = duplicate(arena, A + k)[0]
    return copies


cdef Matrix* times_each(Arena* arena, const Objective* objective, const Matrix* A,
                        const Matrix* B) except NULL nogil:
    cdef Matrix* products = new_stack(arena, objective.count)
    cdef Py_ssize_t k
    for k in range(objective.count):
        products[k] = times(arena, A + k, B + k)[0]
    return products


cdef void assign_each(const Objective* objective, Matrix* target, const Matrix* A) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(objective.count):
        target[k].rows = A[k].rows
        assign(target + k, A + k)


cdef void scale_each(const Objective* objective, Matrix* A, double factor) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(objective.count):
        scale(A + k, factor)


# Passes. T whitens a batch that is not whitened yet, and is otherwise NULL.

cdef const Matrix* unwhitened(Arena* arena, const Matrix* Z, const Matrix* T,
                              Py_ssize_t k) except NULL nogil:
    return Z + k if T == NULL else <const Matrix*>product_of(arena, Z + k, T + k)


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
    """Into the group's own row of the output, with `weights` on the terms if there are any."""
    cdef Py_ssize_t k, n = job.batch.n
    cdef double* part = <double*>reserve(arena, n * sizeof(double))
    cdef double* total = <double*>memset(<double*>job.out + group.number * n, 0, n * sizeof(double))
    cdef Mark mark = arena.top
    for k in range(group.first, group.stop):
        price(arena, job.batch + k, unwhitened(arena, job.Z, job.T, k), part)
        simd.axpy(job.weights[k] if job.weights else 1, part, total, n)
        release(arena, mark)
    return 0


cdef double work_of(const Batch* batch) noexcept nogil:
    return pass_work(batch) + CALL_WORK


cdef Batch* pack_each(Arena* arena, const Objective* objective, const Batch* batch,
                      const Matrix* T) except NULL nogil:
    cdef Batch* packed = <Batch*>reserve(arena, objective.count * sizeof(Batch))
    cdef Pass job = Pass(batch, T, NULL, NULL, packed)
    cdef Py_ssize_t k
    for k in range(objective.count):
        packed[k] = room_to_pack(arena, batch + k, T + k if T else NULL)[0]
    for_groups(arena, <GroupTask>pack_group, &job, objective.count, work_of(batch))
    return packed


cdef int moments_each(Arena* arena, const Objective* objective, const Batch* batch, const Matrix* T,
                      const double* weights, Matrix* M) except -1 nogil:
    cdef Pass job = Pass(batch, T, NULL, weights, M)
    return for_groups(arena, <GroupTask>sum_group, &job, objective.count, work_of(batch))


cdef int summed_prices(Arena* arena, const Objective* objective, const Batch* batch,
                       const Matrix* T, const Matrix* Z, const double* factors,
                       double* g) except -1 nogil:
    """g += the prices in each term, times its factor if any are given."""
    cdef Mark mark = arena.top
    cdef Py_ssize_t j, n = batch.n, groups = count_groups(objective.count, work_of(batch))
    cdef double* totals = <double*>reserve(arena, groups * n * sizeof(double))
    cdef Pass job = Pass(batch, T, Z, factors, totals)
    for_groups(arena, <GroupTask>price_group, &job, objective.count, work_of(batch))
    for j in range(groups):
        simd.axpy(1, totals + j * n, g, n)
    release(arena, mark)
    return 0


cdef double prior_price(Arena* arena, const Objective* objective, const Matrix* Z) except -1 nogil:
    """<Z'Z, prior>, the part that all sensitivities share."""
    cdef Mark mark = arena.top
    cdef double total = 0
    cdef Matrix* image
    cdef Py_ssize_t k
    for k in range(objective.count if objective.has_prior else 0):
        if objective.terms[k].prior:
            image = times(arena, Z + k, objective.terms[k].prior_root)
            total += inner(image, image)
    release(arena, mark)
    return total


cdef int moment_matrices(Arena* arena, const Objective* objective, const Batch* batch,
                         const Matrix* T, const double* weights, Matrix* M) except -1 nogil:
    """M = prior + sum w_i A_i."""
    cdef Py_ssize_t k
    moments_each(arena, objective, batch, T, weights, M)
    for k in range(objective.count if objective.has_prior else 0):
        if objective.terms[k].prior:
            add_to(M + k, 1, objective.terms[k].prior)
    return 0


cdef double sensitivities(Arena* arena, const Objective* objective, const Batch* batch,
                          const Matrix* T, const Matrix* Z, double* g) except -1 nogil:
    """Set g. Returns its maximum, or infinity if any is not finite."""
    cdef Mark mark = arena.top
    cdef double top, floor = prior_price(arena, objective, Z)
    cdef Py_ssize_t i
    if objective.count == 1:
        top = price(arena, batch, unwhitened(arena, Z, T, 0), g, floor)
    else:
        for i in range(batch.n):
            g[i] = floor
        summed_prices(arena, objective, batch, T, Z, NULL, g)
        top = simd.largest(g, batch.n) if isfinite(simd.total(g, batch.n)) else INFINITY
    release(arena, mark)
    return top


cdef int update_weights(Arena* arena, const Objective* objective, const Batch* batch,
                        const Matrix* T, const Matrix* Z, double power, double factor,
                        const double* weights, double* updated, Matrix* M,
                        Tally* tally) except -1 nogil:
    """The kernel's fused pass. Several terms must all be priced before any can be summed."""
    cdef Mark mark = arena.top
    cdef Py_ssize_t k, n = batch.n
    cdef double* g
    if objective.count == 1 and not is_thin(batch):
        fused_pass(arena, batch, T, Z, prior_price(arena, objective, Z), power, factor, weights,
                   updated, M, tally)
    else:
        g = new_vector(arena, n)
        tally.top = sensitivities(arena, objective, batch, T, Z, g)
        reweight(weights, g, power, factor, updated, n)
        tally.total, tally.ascent = simd.total(updated, n), simd.dot(updated, g, n)
        moments_each(arena, objective, batch, T, updated, M)
    for k in range(objective.count if objective.has_prior else 0):
        if objective.terms[k].prior:
            add_to(M + k, tally.total, objective.terms[k].prior)
    release(arena, mark)
    return 0
