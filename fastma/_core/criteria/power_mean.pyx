"""The p-th mean: phi = -ln (tr C^-p / s) / p (Kiefer 1974)."""

from libc.math cimport exp, log, sqrt

from ..linalg.dense cimport (
    TRANSPOSED, Matrix, inner, multiply, rescale, row, scale, times, transposed,
)
from ..linalg.factorize cimport cholesky
from ..linalg.lapack cimport left_singular
from ..runtime.arena cimport new_vector
from ..runtime.tolerances cimport WELL_CONDITIONED
from .criterion cimport SUBSYSTEM, log_power_mean, mean_curvature, mean_polar, standardise
from .trace cimport A_CRITERION


cdef int prepare(Arena* arena, Term* term) except -1 nogil:
    """Below p = 1 small variances count, and orthogonal columns keep them accurate."""
    standardise(arena, term)
    if term.p == 1:
        term.criterion = &A_CRITERION
    if term.p >= 1:
        return 0
    cdef double* sigma = new_vector(arena, term.s)
    cdef Matrix* U = left_singular(arena, term.K, sigma)
    cdef Py_ssize_t j
    for j in range(U.rows):
        rescale(row(U, j), U.cols, sigma[j])
    term.K = transposed(arena, U)
    return 0


cdef bint whole_power(Arena* arena, const Matrix* K, int p, Point* point) except -1 nogil:
    """Z = V^((p - 1) / 2) Y'W for V = Y'Y, by products alone. False if V has no Cholesky factor."""
    cdef Matrix* Y = times(arena, point.W, K)
    cdef double size = inner(Y, Y)
    scale(Y, 1 / sqrt(size))
    cdef Matrix* V = times(arena, Y, Y, TRANSPOSED)
    cdef Matrix* B = transposed(arena, Y)
    cdef int _
    for _ in range((p - 1) // 2):
        B = times(arena, V, B)
    if p % 2 == 0:
        if not cholesky(arena, V):
            return False
        B = times(arena, V, B)
    cdef double total = inner(B, B)
    point.phi = -log(size) - log(total / K.cols) / p
    multiply(arena, point.Z, 1 / sqrt(total), B, point.W, 0)
    return True


cdef int by_singular_values(Arena* arena, const Term* term, Point* point) except -1 nogil:
    cdef double* sigma = new_vector(arena, term.s)
    cdef double* shares = new_vector(arena, term.s)
    cdef Matrix* U = left_singular(arena, times(arena, point.W, term.K), sigma)
    cdef Py_ssize_t k
    point.phi = -log_power_mean(sigma, term.s, term.p, shares)
    for k in range(term.s):
        rescale(row(U, k), U.cols, sqrt(shares[k]))
    return multiply(arena, point.Z, 1, U, point.W, 0)


cdef int gradient(Arena* arena, const Term* term, Point* point) except -1 nogil:
    if (term.p in (2, 3, 4) and point.condition < WELL_CONDITIONED
            and whole_power(arena, term.K, <int>term.p, point)):
        return 0
    return by_singular_values(arena, term, point)


cdef double trace_of_power(const Term* term, double phi, double top) noexcept nogil:
    return -term.s * exp(-term.goal.p * phi)


P_CRITERION = Criterion(
    name=b"p", target=SUBSYSTEM, smooth=True, by_gradient=False, prepare=prepare,
    differentiate=gradient, log_polar=mean_polar, curvature=mean_curvature, row_curvature=NULL,
    value=trace_of_power)
