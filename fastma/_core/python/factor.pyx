"""From whole information matrices to factors with as few rows as their rank."""

from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from numpy import empty

from .arrays cimport address, room_in, with_whole_strides

cdef double WORK_BETWEEN_LOOKS = 1e7  # for Ctrl-C, in multiply-adds

cdef struct Square:
    Py_ssize_t d
    double* S     # what is left to factor
    double* size  # the roots of the matrix's diagonal
    double* work  # since the last look


cdef bint symmetrise(const char* A, Py_ssize_t down, Py_ssize_t across, double tolerance,
                     Square square) noexcept nogil:
    """S = (A + A') / 2. False if A is not finite, or not symmetric. Its strides are in bytes."""
    cdef Py_ssize_t j, k, d = square.d
    cdef double upper, lower
    for j in range(d):
        square.size[j] = sqrt((<const double*>(A + j * (down + across)))[0])
        for k in range(j + 1):
            upper = (<const double*>(A + k * down + j * across))[0]
            lower = (<const double*>(A + j * down + k * across))[0]
            if not fabs(upper - lower) <= tolerance * square.size[j] * square.size[k]:
                return False
            square.S[j * d + k] = square.S[k * d + j] = upper + (lower - upper) / 2
    return True


cdef Py_ssize_t next_pivot(Square square) noexcept nogil:
    """The column with the largest share of its diagonal left, or -1 if only rounding is left."""
    cdef Py_ssize_t j, pivot = -1
    cdef double left, best = (square.d + 2) * DBL_EPSILON
    for j in range(square.d):
        left = square.S[j * square.d + j]
        if left > best * square.size[j] * square.size[j]:
            pivot, best = j, left / square.size[j] / square.size[j]
    return pivot


cdef int heed_signals(Square square, double work) except -1 nogil:
    square.work[0] += work
    if square.work[0] > WORK_BETWEEN_LOOKS:
        square.work[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0


cdef Py_ssize_t pivoted_cholesky(Square square, double* rows) except -2 nogil:
    """Write the rows of F with S = F'F, and return their number, or -1 if S leaves a remainder."""
    cdef Py_ssize_t j, k, pivot, rank = 0, d = square.d
    cdef double* S = square.S
    cdef double root, rounding = 4 * (d + 2) * DBL_EPSILON
    while rank < d:
        pivot = next_pivot(square)
        if pivot < 0:
            break
        root = sqrt(S[pivot * d + pivot])
        for j in range(d):
            rows[j] = S[pivot * d + j] / root
        for j in range(d):
            for k in range(d):
                S[j * d + k] -= rows[j] * rows[k]
        rows, rank = rows + d, rank + 1
        heed_signals(square, d * d)
    for j in range(d):
        for k in range(j + 1):
            if not fabs(S[j * d + k]) <= rounding * square.size[j] * square.size[k]:
                return -1
    return rank


def factor_matrices(matrices, double tolerance, rows, starts, doubtful, scratch):
    """Fill `rows` and `starts`. A doubtful matrix gets d rows for the caller to fill.

    `rows` comes zeroed, and a zero matrix keeps one row. `scratch` has d + 1 rows.
    """
    matrices = with_whole_strides(matrices, 3)
    cdef Py_ssize_t i, rank, step, down, across, n = len(matrices), d = matrices.shape[1]
    cdef double work = 0
    cdef const char* A = <const char*>address(matrices)
    cdef double* out = room_in(rows, n * d * d)
    cdef Py_ssize_t* start = <Py_ssize_t*>address(starts)
    cdef unsigned char* flags = <unsigned char*>address(doubtful)
    cdef Square square = Square(d, <double*>address(scratch) + d, <double*>address(scratch), &work)
    step, down, across = matrices.strides
    with nogil:
        start[0] = 0
        for i in range(n):
            rank = -1
            if symmetrise(A + i * step, down, across, tolerance, square):
                rank = pivoted_cholesky(square, out + start[i] * d)
            flags[i] = rank < 0
            start[i + 1] = start[i] + (d if rank < 0 else max(rank, 1))
            heed_signals(square, d * d + 100)


def factor_one(matrix, double tolerance):
    """Its rows, or None if it is doubtful or zero. NumPy's calls would slow a small solve."""
    matrix = with_whole_strides(matrix, 2)
    cdef Py_ssize_t rank = -1, down, across, d = len(matrix)
    cdef double work = 0
    room = empty((2 * d + 1, d))
    cdef double* rows = <double*>address(room)
    cdef const char* A = <const char*>address(matrix)
    cdef Square square = Square(d, rows + d * d + d, rows + d * d, &work)
    down, across = matrix.strides
    with nogil:
        if symmetrise(A, down, across, tolerance, square):
            rank = pivoted_cholesky(square, rows)
    return room[:rank] if rank > 0 else None
