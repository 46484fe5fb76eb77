"""The information in some runs, and a phi for every design, even a singular one."""

from libc.string cimport memset

from ...criteria.objective cimport appraise_all, assess_all
from ...criteria.terms cimport moment_matrices
from ...kernel.batch cimport Batch
from ...kernel.selection cimport Subset, append, new_subset
from ...linalg.dense cimport TRANSPOSED, multiply, new_matrix, row, trace
from ...problem.run cimport batches_of
from ...problem.settings cimport Blocks
from ...runtime.arena cimport Mark, new_vector, release
from ...runtime.simd cimport ADD, simd
from ...runtime.tolerances cimport ILL_CONDITIONED, WELL_CONDITIONED

# A singular M gains this share of its size, so that every design has a phi to improve on.
cdef double RIDGE = 1e-8, LEAST_SIZE = 1e-3


cdef int moments_of_runs(Arena* arena, const Exact* exact, const Matrix* X, Matrix* sums,
                         Matrix* M) except -1 nogil:
    """M = X'V^-1 X / runs. With blocks, X has a row for each run, and `sums` gets one for each."""
    cdef const Blocks* blocks = &exact.blocks
    cdef Py_ssize_t b, i
    multiply(arena, M, 1. / exact.runs, X, X, TRANSPOSED)
    if blocks.count == 0:
        return 0
    cdef Mark mark = arena.top
    cdef Matrix* shrunk = new_matrix(arena, blocks.count, X.cols)
    for b in range(blocks.count):
        memset(row(sums, b), 0, sums.ld * sizeof(double))
        for i in range(blocks.starts[b], blocks.starts[b + 1]):
            simd.axpy(1, row(X, i), row(sums, b), X.cols)
        simd.axpy(blocks.shrink[b], row(sums, b), row(shrunk, b), X.cols)
    multiply(arena, M, -1. / exact.runs, shrunk, sums, TRANSPOSED | ADD)
    release(arena, mark)
    return 0


cdef bint assess_ridged(Arena* arena, const Objective* objective, Point* point) except -1 nogil:
    """For a subsystem there is always a ridge, since a singular design may be the best."""
    cdef Py_ssize_t j, k
    cdef double ridge
    if (not objective.partial and assess_all(arena, objective, point)
            and point.condition < ILL_CONDITIONED):
        return True
    for k in range(objective.count):
        ridge = RIDGE * max(trace(point.M + k) / objective.terms[k].d, LEAST_SIZE)
        for j in range(objective.terms[k].d):
            row(point.M + k, j)[j] += ridge
    return assess_all(arena, objective, point)


cdef bint assess_counts(const Run* run, Arena* arena, const Py_ssize_t* index, const double* counts,
                        Py_ssize_t size, Point* point) except -1 nogil:
    """Without a ridge. False if the design cannot estimate what the criterion asks for."""
    cdef Mark mark = arena.top
    cdef Subset* used = new_subset(arena, size)
    cdef double* weights = new_vector(arena, size + 1)
    cdef Py_ssize_t i
    for i in range(size):
        weights[used.size] = counts[i] / run.settings.exact.runs
        append(used, index[i] if index else i, counts[i] > 0)
    cdef Batch* batch = batches_of(run, arena, used.index, used.size)
    moment_matrices(arena, run.objective, batch, run.T, weights, point.M)
    cdef bint feasible = (
        assess_all(arena, run.objective, point) and point.condition < WELL_CONDITIONED
        or appraise_all(arena, run.objective, batch, run.T, weights, point, True))
    release(arena, mark)
    return feasible
