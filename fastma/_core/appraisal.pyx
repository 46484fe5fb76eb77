"""Designs whose moment matrix may be singular: the feasibility cone and the pseudo-inverse."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from .arena cimport Mark, new_vector, release
from .criterion cimport differentiate
from .dense cimport (
    assign, clear, duplicate, inner, multiply, norm, rescale, row, times, transposed,
)
from .kernel cimport row_triangle
from .lapack cimport left_singular, stack_rows
from .simd cimport LOWER
from .triangular cimport invert_transpose, lower_form

# A direction this much weaker than the strongest is left out if K does not need it.
cdef double FAINT = 1e-8
# A direction this much weaker is absent.
cdef double ABSENT = 1e-13
# The same for a custom criterion of all the parameters, which must be able to invert M itself.
cdef double ABSENT_FOR_CUSTOM = 1e-7


cdef double* needs(Arena* arena, const Criterion* criterion, const Matrix* V) except NULL nogil:
    """For each row of V, the largest share that a column of K has in its direction."""
    cdef double* need = new_vector(arena, V.rows)
    cdef const Matrix* K = criterion.K
    cdef Matrix* parts = times(arena, V, K) if criterion.s < criterion.d else NULL
    cdef Py_ssize_t j, k
    cdef double length
    for j in range(criterion.s):
        length = norm(K.at + j, K.rows, K.ld) if parts else 1
        for k in range(V.rows):
            need[k] = max(need[k], fabs(row(parts, k)[j]) / length) if parts else 1
    return need


cdef bint invert(Arena* arena, const Criterion* criterion, const Matrix* L, bint strict,
                 Point* point) except -1 nogil:
    """W from M = L L' = V' sigma^2 V. False if K needs a direction that M lacks."""
    cdef Matrix* W = point.W
    cdef double* sigma = new_vector(arena, criterion.d)
    cdef Matrix* V = left_singular(arena, L, sigma, False)
    cdef double* need = needs(arena, criterion, V)
    cdef double absent = ABSENT + criterion.noise
    cdef double needless = 8 * DBL_EPSILON + 2 * criterion.noise if strict else 10 * absent
    cdef Py_ssize_t k
    clear(W)
    if criterion.custom and criterion.s == criterion.d:
        absent = ABSENT_FOR_CUSTOM
    W.rows, point.condition = 0, (sigma[0] / sigma[criterion.d - 1]) ** 2
    for k in range(V.rows):
        if sigma[k] <= max(FAINT, absent) * sigma[0] and need[k] <= needless:
            continue
        if sigma[k] <= absent * sigma[0]:
            return False
        memcpy(row(W, W.rows), row(V, k), V.cols * sizeof(double))
        rescale(row(W, W.rows), V.cols, 1 / sigma[k])
        W.rows += 1
    if criterion.K == NULL:
        assign(W, lower_form(arena, W))
    return W.rows >= criterion.s


cdef bint appraise(Arena* arena, const Criterion* criterion, const Batch* batch, const Matrix* T,
                   const double* weights, Point* point, bint strict) except -1 nogil:
    """Fill in a point from the weighted rows of an unpacked batch. False outside the cone.

    A design that a solver chooses is held `strict`ly to the cone, so that any check accepts it.
    """
    cdef Mark mark = arena.top
    cdef Matrix* L = row_triangle(arena, batch, T, weights)
    if criterion.prior:
        stack_rows(arena, L, duplicate(arena, criterion.prior_root))
    cdef Matrix* R = transposed(arena, L)
    multiply(arena, point.M, 1, L, R, LOWER)
    point.W.rows = criterion.d
    invert_transpose(arena, R, point.W)
    cdef double spread = inner(L, L) * inner(point.W, point.W)
    point.condition = spread / criterion.d / criterion.d
    cdef bint feasible = ((spread * max(1e-6, criterion.noise) ** 2 < 1
                           or invert(arena, criterion, L, strict, point))
                          and differentiate(arena, criterion, point))
    point.noise += 8 * DBL_EPSILON * sqrt(inner(L, L) * inner(point.Z, point.Z))
    release(arena, mark)
    return feasible
