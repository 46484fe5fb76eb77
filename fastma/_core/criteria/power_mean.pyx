"""The p-th mean: phi = -ln (tr C^-p / s) / p (Kiefer 1974)."""

from libc.float cimport DBL_EPSILON
from libc.math cimport exp, log, sqrt

from ..linalg.dense cimport (
    TRANSPOSED, Matrix, inner, multiply, product_of, rescale, row, scale, times, transposed,
)
from ..linalg.factorize cimport cholesky
from ..linalg.lapack cimport by_eigenvalues, left_singular
from ..runtime.arena cimport new_vector
from ..runtime.tolerances cimport WELL_CONDITIONED
from .criterion cimport SUBSYSTEM, log_power_mean, mean_curvature, mean_polar, standardise
from .trace cimport A_CRITERION

# Below this, a whole power is cheaper by products than by eigenvalues.
cdef double MOST_SQUARED = 1e6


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


cdef double shrink(Matrix* A) noexcept nogil:
    """Scale A to unit size. Returns the logarithm of its squared size before."""
    cdef double size = inner(A, A)
    scale(A, 1 / sqrt(size))
    return log(size)


cdef bint whole_power(Arena* arena, const Matrix* K, long p, Point* point) except -1 nogil:
    """Z = V^((p - 1) / 2) Y'W for V = Y'Y, by repeated squaring. False if V has no factor."""
    cdef Matrix* Y = product_of(arena, point.W, K)
    cdef double of_Y = shrink(Y), of_B = 0, of_power = 0
    cdef Matrix* V = times(arena, Y, Y, TRANSPOSED)
    cdef Matrix* B = transposed(arena, Y)
    cdef Matrix* power = V
    cdef long left = (p - 1) // 2
    while left:
        if left % 2:
            B = times(arena, power, B)
            of_B += of_power + shrink(B)
        left //= 2
        if left:
            power = times(arena, power, power)
            of_power = 2 * of_power + shrink(power)
    if p % 2 == 0:
        if not cholesky(arena, V):
            return False
        B = times(arena, V, B)
    point.phi = -of_Y - (of_B + shrink(B) - log(K.cols)) / p
    multiply(arena, point.Z, 1, B, point.W, 0)
    return True


cdef int by_singular_values(Arena* arena, const Term* term, Point* point) except -1 nogil:
    cdef double* sigma = new_vector(arena, term.s)
    cdef double* shares = new_vector(arena, term.s)
    cdef Matrix* Y = times(arena, point.W, term.K)
    cdef Matrix* U = by_eigenvalues(arena, Y, sigma)
    cdef bint squared = term.p > 2 or sigma[0] ** 2 < WELL_CONDITIONED * sigma[term.s - 1] ** 2
    cdef Py_ssize_t k
    if not squared:
        U = left_singular(arena, Y, sigma)
    point.phi = -log_power_mean(sigma, term.s, term.p, shares)
    for k in range(term.s):
        point.noise += 4 * DBL_EPSILON * shares[k] * (sigma[0] / sigma[k]) ** 2 if squared else 0
        rescale(row(U, k), U.cols, sqrt(shares[k]))
    return multiply(arena, point.Z, 1, U, point.W, 0)


cdef bint needs_spectrum(const Term* term) noexcept nogil:
    return term.p >= MOST_SQUARED or term.p != <long>term.p


cdef int gradient(Arena* arena, const Term* term, Point* point) except -1 nogil:
    if not needs_spectrum(term) and whole_power(arena, term.K, <long>term.p, point):
        return 0
    return by_singular_values(arena, term, point)


cdef double trace_of_power(const Term* term, double phi, double top) noexcept nogil:
    return -term.s * exp(-term.goal.p * phi)


P_CRITERION = Criterion(
    name=b"p", target=SUBSYSTEM, smooth=True, by_gradient=False, prepare=prepare,
    differentiate=gradient, log_polar=mean_polar, curvature=mean_curvature, row_curvature=NULL,
    value=trace_of_power)
