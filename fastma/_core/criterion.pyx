"""Criteria: from a moment matrix to its merit and to the factor Z of the gradient.

With W'W = M^-1 and Y = W K, the covariance of the subsystem is Y'Y, the inverse of C.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, expm1, fabs, isfinite, log, log1p, sqrt

from .arena cimport Mark, new_vector, release, zeroed
from .dense cimport (
    TRANSPOSED, assign, duplicate, inner, is_lower, multiply, new_matrix, norm, rescale, row,
    row_range, scale, times, trace, transposed,
)
from .lapack cimport left_singular
from .simd cimport LOWER
from .triangular cimport cholesky, invert_transpose, log_determinant, triangularise


# Setting up

cdef int orthonormalise(Arena* arena, Criterion* criterion) except -1 nogil:
    """D sees only the range of K. The rest of K is a constant."""
    cdef Matrix* R = duplicate(arena, criterion.given)
    cdef Matrix* inverse = new_matrix(arena, criterion.s, criterion.s)
    cdef Py_ssize_t j
    triangularise(arena, R, NULL)
    R.rows = criterion.s
    criterion.offset = -2 * log_determinant(R) / criterion.s
    if criterion.s < criterion.d:
        for j in range(criterion.s):
            criterion.noise += DBL_EPSILON * norm(R.at + j, j + 1, R.ld) / fabs(row(R, j)[j])
        invert_transpose(arena, R, inverse)
        criterion.K = times(arena, criterion.given, transposed(arena, inverse))
    return 0


cdef int standardise(Arena* arena, Criterion* criterion) except -1 nogil:
    """Scale K to unit size. Orthogonal columns keep small variances accurate where they count."""
    cdef Matrix* K = duplicate(arena, criterion.given)
    cdef double size = norm(K.at, K.rows * K.ld, 1)
    cdef double* sigma = new_vector(arena, K.cols)
    cdef Py_ssize_t j
    scale(K, 1 / size)
    if criterion.p < 1:
        K = left_singular(arena, K, sigma)
        for j in range(K.rows):
            rescale(row(K, j), K.cols, sigma[j])
        K = transposed(arena, K)
    criterion.K, criterion.offset = K, -2 * log(size)
    return 0


cdef Criterion* new_criterion(Arena* arena, const Goal* goal, const Basis* basis,
                              const Matrix* given, bint alone) except NULL nogil:
    """`given` is K in whitened coordinates, or NULL for all. It is `alone` without scenarios."""
    cdef Criterion* criterion = <Criterion*>zeroed(arena, sizeof(Criterion))
    criterion.goal, criterion.noise = goal, basis.noise
    criterion.given = given if given else basis.T
    criterion.d, criterion.s = basis.rank, given.cols if given else basis.rank
    criterion.p, criterion.count, criterion.weight = goal.p, 1, 1
    if goal.kind == CUSTOM:
        criterion.custom, criterion.K = &goal.custom, criterion.given
    elif goal.p == 0 and given == NULL:
        criterion.offset = basis.log_det / basis.rank
    elif goal.p == 0 and (criterion.s > 1 or not alone):
        orthonormalise(arena, criterion)
    else:
        criterion.p = 1 if criterion.s == 1 and alone else goal.p  # means of one number agree
        standardise(arena, criterion)
    return criterion


cdef int set_prior(Arena* arena, Criterion* criterion, const Matrix* root) except -1 nogil:
    criterion.prior_root, criterion.prior = root, times(arena, root, transposed(arena, root))
    return 0


# Shared algebra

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


# One gradient for each kind of criterion

cdef void full_determinant(Point* point) noexcept nogil:
    point.merit = -2 * log_determinant(point.W) / point.W.rows
    assign(point.Z, point.W)
    scale(point.Z, 1 / sqrt(point.W.rows))


cdef int partial_determinant(Arena* arena, const Matrix* K, Point* point) except -1 nogil:
    cdef Matrix* F = duplicate(arena, point.W)
    point.merit = -2 * log_determinant(split_frame(arena, K, F)) / K.cols
    F.rows = K.cols
    assign(point.Z, F)
    scale(point.Z, 1 / sqrt(K.cols))
    return 0


cdef int total_variance(Arena* arena, const Matrix* K, Point* point) except -1 nogil:
    cdef Matrix* Y = times(arena, point.W, K, LOWER if is_lower(point.W) else 0)
    cdef double total = inner(Y, Y)
    point.merit = -log(total / K.cols)
    multiply(arena, point.Z, 1 / sqrt(total), Y, point.W, TRANSPOSED)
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
    point.merit = -log(size) - log(total / K.cols) / p
    multiply(arena, point.Z, 1 / sqrt(total), B, point.W, 0)
    return True


cdef int matrix_mean(Arena* arena, const Matrix* K, double p, Point* point) except -1 nogil:
    cdef double* sigma = new_vector(arena, K.cols)
    cdef double* shares = new_vector(arena, K.cols)
    cdef Matrix* U = left_singular(arena, times(arena, point.W, K), sigma)
    cdef Py_ssize_t k
    point.merit = -log_power_mean(sigma, K.cols, p, shares)
    for k in range(K.cols):
        rescale(row(U, k), U.cols, sqrt(shares[k]))
    multiply(arena, point.Z, 1, U, point.W, 0)
    return 0


cdef int callers_own(Arena* arena, const Matrix* K, const Custom* custom,
                     Point* point) except -1 nogil:
    cdef Matrix* F = duplicate(arena, point.W)
    cdef Matrix* root = new_matrix(arena, K.cols, K.cols)
    if not custom.differentiate(custom.context, split_frame(arena, K, F), &point.merit, root):
        point.merit = -INFINITY
        return 0
    cdef Matrix head = row_range(F, 0, K.cols)
    point.slope = inner(root, root)
    multiply(arena, point.Z, 1 / sqrt(point.slope), root, &head, 0)
    return 0


cdef bint differentiate(Arena* arena, const Criterion* criterion, Point* point) except -1 nogil:
    """The merit, Z and the slope from W. False if the merit is not finite."""
    cdef Mark mark = arena.top
    point.slope = 1
    if criterion.custom:
        callers_own(arena, criterion.K, criterion.custom, point)
    elif criterion.K == NULL:
        full_determinant(point)
    elif criterion.p == 0:
        partial_determinant(arena, criterion.K, point)
    elif criterion.p == 1:
        total_variance(arena, criterion.K, point)
    elif not (criterion.p in (2, 3, 4) and point.condition < 1e4
              and whole_power(arena, criterion.K, <int>criterion.p, point)):
        matrix_mean(arena, criterion.K, criterion.p, point)
    release(arena, mark)
    point.noise = DBL_EPSILON * (32 + 4 * fabs(point.merit) / point.slope)
    return isfinite(point.merit)


cdef bint assess(Arena* arena, const Criterion* criterion, Point* point) except -1 nogil:
    """Fill in a point from its M. False if M is too near singular for a Cholesky factor."""
    cdef Mark mark = arena.top
    cdef Matrix* R = duplicate(arena, point.M)
    cdef double size = trace(point.M)
    point.W.rows, point.condition = criterion.d, INFINITY
    if cholesky(arena, R):
        invert_transpose(arena, R, point.W)
        point.condition = size * inner(point.W, point.W) / criterion.d / criterion.d
    release(arena, mark)
    if not (point.condition < 1e12 and differentiate(arena, criterion, point)):
        return False
    point.noise += 4 * DBL_EPSILON * size * inner(point.Z, point.Z)
    return True


# Reading the results

cdef double dual_level(Arena* arena, const Criterion* criterion, const Matrix* Z) except -9e9 nogil:
    """No design's merit exceeds this plus ln max g_i: minus the log of the polar of K'Z'Z K."""
    cdef Mark mark = arena.top
    cdef Py_ssize_t s = criterion.s
    cdef double* sigma = new_vector(arena, 2 * s)
    cdef double p = criterion.p, order = 1 if p == INFINITY else p / (p + 1)
    if criterion.K:
        Z = times(arena, Z, criterion.K)
    left_singular(arena, Z, sigma)
    cdef double level = -log(s) - log_power_mean(sigma, s, order, sigma + s)
    release(arena, mark)
    return level


cdef double log_mean_of(const Criterion* criterion, double merit) noexcept nogil:
    """The merit in the caller's coordinates, in which two runs can be compared.

    The number of columns in I's K is a choice of each run's, so it is left out.
    """
    if criterion.goal.kind == MEAN_VARIANCE:
        merit -= log(criterion.s)
    return merit + criterion.offset


cdef double value_of(const Criterion* criterion, double merit, double top) noexcept nogil:
    """The value that the caller sees. G's depends on the largest sensitivity."""
    cdef const Goal* goal = criterion.goal
    if goal.kind == CUSTOM:
        return merit
    if goal.kind == MAX_VARIANCE:
        return -criterion.d * top
    merit += criterion.offset
    if goal.p == 0:
        return criterion.s * merit
    return exp(merit) if goal.p == INFINITY else -criterion.s * exp(-goal.p * merit)
