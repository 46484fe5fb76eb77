"""From whole information matrices to factors with as few rows as their rank."""

from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt


cdef bint symmetrise(const double[:, :, :] matrices, Py_ssize_t i, double[:, ::1] S,
                     double[::1] size, double tolerance) noexcept nogil:
    """S = (A + A') / 2 and size = sqrt(diag A). False if A is not finite, or not symmetric."""
    cdef Py_ssize_t j, k
    cdef double upper, lower
    for j in range(S.shape[0]):
        size[j] = sqrt(matrices[i, j, j])
        for k in range(j + 1):
            upper, lower = matrices[i, k, j], matrices[i, j, k]
            if not fabs(upper - lower) <= tolerance * size[j] * size[k]:
                return False
            S[j, k] = S[k, j] = upper + (lower - upper) / 2
    return True


cdef Py_ssize_t next_pivot(double[:, ::1] S, double[::1] size) noexcept nogil:
    """The column with the largest share of its diagonal left, or -1 if only rounding is left."""
    cdef Py_ssize_t j, pivot = -1
    cdef double best = (S.shape[0] + 2) * DBL_EPSILON
    for j in range(S.shape[0]):
        if S[j, j] > best * size[j] * size[j]:
            pivot, best = j, S[j, j] / size[j] / size[j]
    return pivot


cdef Py_ssize_t pivoted_cholesky(double[:, ::1] S, double[::1] size, double* rows) noexcept nogil:
    """Write the rows of F with S = F'F, and return their number, or -1 if S leaves a remainder."""
    cdef Py_ssize_t j, k, pivot, rank = 0, d = S.shape[0]
    cdef double root
    while rank < d:
        pivot = next_pivot(S, size)
        if pivot < 0:
            break
        root = sqrt(S[pivot, pivot])
        for j in range(d):
            rows[j] = S[pivot, j] / root
        for j in range(d):
            for k in range(d):
                S[j, k] -= rows[j] * rows[k]
        rows, rank = rows + d, rank + 1
    for j in range(d):
        for k in range(j + 1):
            if not fabs(S[j, k]) <= 4 * (d + 2) * DBL_EPSILON * size[j] * size[k]:
                return -1
    return rank


def factor_matrices(const double[:, :, :] matrices, double tolerance, double[:, ::1] rows,
                    Py_ssize_t[::1] starts, unsigned char[::1] doubtful, double[:, ::1] S,
                    double[::1] size):
    """Fill `rows` and `starts`. A doubtful matrix gets d rows for the caller to fill.

    `rows` comes zeroed, and a zero matrix keeps one row. S and `size` are scratch.
    """
    cdef Py_ssize_t i, rank, d = S.shape[0], interval = 1 + 10_000_000 // (d * d * d + 100)
    with nogil:
        starts[0] = 0
        for i in range(matrices.shape[0]):
            rank = -1
            if symmetrise(matrices, i, S, size, tolerance):
                rank = pivoted_cholesky(S, size, &rows[starts[i], 0])
            doubtful[i] = rank < 0
            starts[i + 1] = starts[i] + (d if rank < 0 else max(rank, 1))
            if (i + 1) % interval == 0:
                with gil:
                    PyErr_CheckSignals()
