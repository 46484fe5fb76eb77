"""Designs whose moment matrix may be singular: the pseudo-inverse, and the feasibility cone of
Pukelsheim (1993), in which the range of M holds that of K."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from ..kernel.passes cimport row_triangle
from ..linalg.dense cimport (
    assign, clear, duplicate, inner, multiply, norm, rescale, row, times, transposed,
)
from ..linalg.factorize cimport invert_transpose, lower_form
from ..linalg.lapack cimport left_singular, stack_rows
from ..runtime.arena cimport Mark, new_vector, release
from ..runtime.simd cimport LOWER
from ..runtime.tolerances cimport ROOT_ROUNDING_LEVEL, ROUNDING_LEVEL
from .criterion cimport differentiate

# A direction this much weaker than the strongest is left out if K does not need it.
cdef double FAINT = 1e-8
# With none this much weaker, M is regular beyond doubt.
cdef double DISTINCT = 1e-6


cdef double* needs(Arena* arena, const Term* term, const Matrix* V) except NULL nogil:
    """For each row of V, the largest share that a column of K has in its direction."""
    cdef double* need = new_vector(arena, V.rows)
    cdef const Matrix* K = term.K
    cdef Matrix* parts = times(arena, V, K) if term.s < term.d else NULL
    cdef Py_ssize_t j, k
    cdef double length
    for j in range(term.s):
        length = norm(K.at + j, K.rows, K.ld) if parts else 1
        for k in range(V.rows):
            need[k] = max(need[k], fabs(row(parts, k)[j]) / length) if parts else 1
    return need


cdef bint invert(Arena* arena, const Term* term, const Matrix* L, bint strict,
                 Point* point) except -1 nogil:
    """W from M = L L' = V' sigma^2 V. False if K needs a direction that M lacks."""
    cdef Matrix* W = point.W
    cdef double* sigma = new_vector(arena, term.d)
    cdef Matrix* V = left_singular(arena, L, sigma, False)
    cdef double* need = needs(arena, term, V)
    cdef double absent = ROUNDING_LEVEL + term.noise
    cdef double needless = 8 * DBL_EPSILON + 2 * term.noise if strict else 10 * absent
    cdef Py_ssize_t k
    clear(W)
    if term.criterion.log_polar == NULL and term.s == term.d:
        absent = ROOT_ROUNDING_LEVEL  # it must be able to invert M itself
    W.rows, point.condition = 0, (sigma[0] / sigma[term.d - 1]) ** 2
    for k in range(V.rows):
        if sigma[k] <= max(FAINT, absent) * sigma[0] and need[k] <= needless:
            continue
        if sigma[k] <= absent * sigma[0]:
            return False
        memcpy(row(W, W.rows), row(V, k), V.cols * sizeof(double))
        rescale(row(W, W.rows), V.cols, 1 / sigma[k])
        W.rows += 1
    if term.K == NULL:
        assign(W, lower_form(arena, W))
    return W.rows >= term.s


cdef bint appraise(Arena* arena, const Term* term, const Batch* batch, const Matrix* T,
                   const double* weights, Point* point, bint strict) except -1 nogil:
    """Fill in a point from the weighted rows of an unpacked batch. False outside the cone.

    A design that a solver chooses is fixed `strict`ly to the cone, so that any check accepts it.
    """
    cdef Mark mark = arena.top
    cdef Matrix* L = row_triangle(arena, batch, T, weights)
    if term.prior:
        stack_rows(arena, L, duplicate(arena, term.prior_root))
    cdef Matrix* R = transposed(arena, L)
    multiply(arena, point.M, 1, L, R, LOWER)
    point.W.rows = term.d
    invert_transpose(arena, R, point.W)
    cdef double spread = inner(L, L) * inner(point.W, point.W)
    point.condition = spread / term.d / term.d
    cdef bint feasible = ((spread * max(DISTINCT, term.noise) ** 2 < 1
                           or invert(arena, term, L, strict, point))
                          and differentiate(arena, term, point))
    point.noise += 8 * DBL_EPSILON * sqrt(inner(L, L) * inner(point.Z, point.Z))
    release(arena, mark)
    return feasible
