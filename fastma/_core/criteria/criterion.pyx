"""What the criteria share, most of it from Kiefer's (1974) matrix means.

With W'W = M^-1 and Y = W K, the covariance of the subsystem is Y'Y, the inverse of C.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, expm1, fabs, isfinite, log, log1p

from ..linalg.dense cimport duplicate, inner, norm, rescale, row, scale, times, trace, transposed
from ..linalg.factorize cimport cholesky, invert_transpose, triangularise
from ..linalg.lapack cimport left_singular
from ..runtime.arena cimport Mark, new_vector, release
from ..runtime.tolerances cimport CHOLESKY_FAILS
from .features cimport add_feature


cdef int set_prior(Arena* arena, Term* term, const Matrix* root) except -1 nogil:
    term.prior_root, term.prior = root, times(arena, root, transposed(arena, root))
    return 0


cdef int standardise(Arena* arena, Term* term) except -1 nogil:
    """Scale K to unit size."""
    cdef Matrix* K = duplicate(arena, subsystem_of(term))
    cdef double size = norm(K.at, K.rows * K.ld, 1)
    scale(K, 1 / size)
    term.K, term.offset = K, -2 * log(size)
    return 0


cdef Matrix* split_frame(Arena* arena, const Matrix* K, Matrix* F) except NULL nogil:
    """Rotate the rows of F so that all but the first s annihilate K. Returns those s times K."""
    cdef Matrix* R = times(arena, F, K)
    triangularise(arena, R, F)
    R.rows = K.cols
    return R


cdef double log_power_mean(const double* sigma, Py_ssize_t s, double p,
                           double* shares) noexcept nogil:
    """ln (mean v^p)^(1/p) for v = sigma^2, descending. `shares` gets v^p / sum v^p."""
    cdef double logarithm, total = 0, excess = 0
    cdef Py_ssize_t k
    for k in range(s):
        logarithm = 2 * log(sigma[k] / sigma[0])
        if p == INFINITY:
            shares[k] = logarithm > -8 * DBL_EPSILON
        else:
            shares[k] = exp(p * logarithm) if p else 1
            excess += expm1(p * logarithm) if p else logarithm
        total += shares[k]
    rescale(shares, s, 1 / total)
    return 2 * log(sigma[0]) + (log1p(excess / s) / p if p else excess / s)


cdef double mean_polar(Arena* arena, const Term* term, const Matrix* Z) except -9e9 nogil:
    """The polar of a mean of order -p is s times that of order p / (p + 1) (Pukelsheim 1993)."""
    cdef Mark mark = arena.top
    cdef double* sigma = new_vector(arena, 2 * term.s)
    cdef double log_polar
    if term.K:
        Z = times(arena, Z, term.K)
    if term.p == INFINITY:
        log_polar = 2 * log(norm(Z.at, Z.rows * Z.ld, 1))
    else:
        left_singular(arena, Z, sigma)
        log_polar = log(term.s) + log_power_mean(sigma, term.s, term.p / (term.p + 1),
                                                 sigma + term.s)
    release(arena, mark)
    return log_polar


cdef int mean_curvature(Features* features, const Term* term, const Point* point, const Matrix* R,
                        const Matrix* U) except -1 nogil:
    """Divided differences over the eigenvalues of C. For D, any frame will do."""
    cdef Py_ssize_t j, k, s = U.rows
    cdef double* sigma = new_vector(features.arena, s)
    cdef double* shares = new_vector(features.arena, s)
    cdef double fall, weight = 1. / s, p = term.p
    if p:
        U = times(features.arena, left_singular(features.arena, R, sigma), U)
        log_power_mean(sigma, s, p, shares)
    for j in range(s):
        for k in range(j, s):
            if p:
                fall = 2 * log(sigma[k] / sigma[j])
                weight = shares[j] * (expm1((p + 1) * fall) / expm1(fall) if fall < 0 else p + 1)
            add_feature(features, row(U, j), row(U, k), (1 if j == k else 2) * weight)
    return 0


cdef bint differentiate(Arena* arena, const Term* term, Point* point) except -1 nogil:
    """Fill in a point from its W. False if phi is not finite."""
    cdef Mark mark = arena.top
    point.slope, point.noise = 1, 0
    term.criterion.differentiate(arena, term, point)
    release(arena, mark)
    point.noise += DBL_EPSILON * (32 + 4 * fabs(point.phi) / point.slope)
    return isfinite(point.phi)


cdef bint assess(Arena* arena, const Term* term, Point* point) except -1 nogil:
    """Fill in a point from its M. False if M is too near singular for a Cholesky factor."""
    cdef Mark mark = arena.top
    cdef Matrix* R = duplicate(arena, point.M)
    cdef double size = trace(point.M)
    point.W.rows, point.condition = term.d, INFINITY
    if cholesky(arena, R):
        invert_transpose(arena, R, point.W)
        point.condition = size * inner(point.W, point.W) / term.d / term.d
    release(arena, mark)
    if not (point.condition < CHOLESKY_FAILS and differentiate(arena, term, point)):
        return False
    point.noise += 4 * DBL_EPSILON * size * inner(point.Z, point.Z)
    return True
