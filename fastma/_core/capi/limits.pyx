"""The prior and the constraints of the C interface. For an exact design, `runs` scales them."""

from cfastma cimport (
    FASTMA_BAD_CONSTRAINTS, FASTMA_BAD_PRIOR, FASTMA_INFEASIBLE, fastma_options,
)

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, ceil, fabs, floor, isfinite, isnan, sqrt

from ..constraints.linear cimport Constraints
from ..linalg.dense cimport Matrix, new_matrix, row, row_range
from ..linalg.lapack cimport eigen
from ..runtime.arena cimport new_vector, zeroed
from ..runtime.simd cimport simd
from ..runtime.tolerances cimport ROUNDING_LEVEL

# A prior may miss symmetry, or semidefiniteness, by this share of its diagonal.
cdef double PRIOR_ROUNDING = 1e-10
cdef double NEARLY_WHOLE = 1e-6


cdef int read_prior(Arena* arena, const fastma_options* options, double runs,
                    Settings* settings) except -99 nogil:
    """Its root, from the eigenvalues of its correlations, so that units cost no digits."""
    cdef Py_ssize_t i, j, first = 0, d = settings.source.d
    cdef const double* given = options.prior
    cdef Matrix* A = new_matrix(arena, d, d)
    cdef double* sizes = new_vector(arena, 2 * d)
    cdef double* values = sizes + d
    cdef double asymmetry
    for i in range(d):
        sizes[i] = sqrt(given[i * d + i])
    for i in range(d):
        for j in range(d):
            row(A, i)[j] = given[i * d + j] / sizes[i] / sizes[j] if given[i * d + j] else 0
            asymmetry = fabs(given[i * d + j] - given[j * d + i])
            if not (fabs(row(A, i)[j]) < 2 and sizes[i] < INFINITY
                    and asymmetry <= PRIOR_ROUNDING * sizes[i] * sizes[j]):
                return FASTMA_BAD_PRIOR
    eigen(arena, A, values, True)
    if values[0] < -PRIOR_ROUNDING * d:
        return FASTMA_BAD_PRIOR
    while first < d and values[first] <= 4 * d * DBL_EPSILON * values[d - 1]:
        first += 1
    for i in range(first, d):
        for j in range(d):
            row(A, i)[j] *= sqrt(values[i] / runs) * sizes[j]
    A[0] = row_range(A, first, d)
    settings.prior = A if first < d else NULL
    return 0


cdef int read_bounds(Arena* arena, const fastma_options* options, double runs, bint whole,
                     Constraints* limits) except -99 nogil:
    cdef Py_ssize_t i, n = limits.n
    cdef double* lower = new_vector(arena, 2 * n)
    cdef double* upper = lower + n
    for i in range(n):
        lower[i] = options.lower[i] if options.lower else 0
        upper[i] = options.upper[i] if options.upper else runs
        if isnan(lower[i]) or isnan(upper[i]):
            return FASTMA_BAD_CONSTRAINTS
        if whole:
            lower[i], upper[i] = ceil(lower[i] - NEARLY_WHOLE), floor(upper[i] + NEARLY_WHOLE)
        if max(lower[i], 0) > upper[i]:
            return FASTMA_INFEASIBLE
        lower[i], upper[i] = max(lower[i] / runs, 0), min(upper[i] / runs, 1)
        limits.barred |= upper[i] == 0
    limits.lower, limits.upper, limits.reserved = lower, upper, simd.total(lower, n)
    if limits.reserved > 1 + 10 * ROUNDING_LEVEL or simd.total(upper, n) < 1 - 10 * ROUNDING_LEVEL:
        return FASTMA_INFEASIBLE
    return 0


cdef int add_constraint(const double* given, double least, double most,
                        Constraints* limits) noexcept nogil:
    """Less any offset, and with entries in [-1, 1]. One that every design meets is left out."""
    cdef Py_ssize_t i, j = limits.rows, n = limits.n
    cdef double low = INFINITY, high = -INFINITY
    for i in range(n):
        if not isfinite(given[i]) or isnan(least) or isnan(most):
            return FASTMA_BAD_CONSTRAINTS
        low, high = min(low, given[i]), max(high, given[i])
    cdef double offset = min(max(low, 0), high), slack = 10 * ROUNDING_LEVEL * max(-low, high)
    cdef double size = max(high - offset, offset - low)
    if least > min(most, high) + slack or most < low - slack:
        return FASTMA_INFEASIBLE
    if size == 0 or (least <= low and most >= high):
        return 0
    for i in range(n):
        (<double*>limits.entries)[j * n + i] = (given[i] - offset) / size
    (<double*>limits.most)[j] = min((max(most, low) - offset) / size, 1.5)
    (<double*>limits.least)[j] = min(max((min(least, high) - offset) / size, -1.5), limits.most[j])
    limits.rows += 1
    return 0


cdef int read_limits(Arena* arena, const fastma_options* options, Py_ssize_t runs,
                     Settings* settings) except -99 nogil:
    """With no runs, for weights."""
    cdef Py_ssize_t j, n = settings.source.n, rows = options.n_constraints
    cdef double total = runs or 1
    cdef int code = read_prior(arena, options, total, settings) if options.prior else 0
    if code or not (options.lower != NULL or options.upper != NULL or rows):
        return code
    if rows < 0 or (rows and options.constraints == NULL):
        return FASTMA_BAD_CONSTRAINTS
    cdef Constraints* limits = <Constraints*>zeroed(arena, sizeof(Constraints))
    limits.n, limits.entries = n, new_vector(arena, rows * n)
    limits.least, limits.most = new_vector(arena, rows), new_vector(arena, rows)
    code = read_bounds(arena, options, total, runs > 0, limits)
    for j in range(rows):
        code = code or add_constraint(
            options.constraints + j * n,
            options.constraint_lower[j] / total if options.constraint_lower else -INFINITY,
            options.constraint_upper[j] / total if options.constraint_upper else INFINITY, limits)
    settings.constraints = limits
    return code
