"""Whitening. Solvers work on T a, so that neither units nor correlated columns cost accuracy."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, isfinite, log, sqrt

from ..linalg.dense cimport (
    duplicate, inner, multiply, new_matrix, norm, rescale, row, row_range, scale, transposed,
)
from ..linalg.factorize cimport cholesky, invert_transpose, log_determinant
from ..linalg.lapack cimport left_singular, stack_rows
from ..runtime.arena cimport Mark, new_vector, release, zeroed
from ..runtime.simd cimport ADD, simd
from ..runtime.tolerances cimport ROOT_ROUNDING_LEVEL, ROUNDING_LEVEL, SAFE_LEAST, SAFE_MOST
from .batch cimport is_thin
from .passes cimport moments, row_triangle
from .thin cimport SQUARING

# The share of a column of K that may lie outside the candidates' span.
cdef double OUTSIDE_SPAN = 1e-8
# Beyond this condition number, the Gram matrix whitens the rows to fewer than six digits.
cdef double GRAM_FAILS = 1e10


cdef bint by_cholesky(Arena* arena, const Batch* batch, const Matrix* root,
                      Basis* basis) except -1 nogil:
    """The fast way, from the Gram matrix. False if that is out of range or ill-conditioned."""
    cdef Py_ssize_t i, j, d = batch.d
    cdef Matrix* R = new_matrix(arena, d, d)
    moments(arena, batch, NULL, NULL, R)
    scale(R, 1. / batch.n)
    if root:
        multiply(arena, R, 1, root, transposed(arena, root), ADD)
    for j in range(d):
        if not SAFE_LEAST < row(R, j)[j] < SAFE_MOST:
            return False
        basis.scales[j] = sqrt(row(R, j)[j])
    for i in range(d):
        for j in range(d):
            row(R, i)[j] /= basis.scales[i] * basis.scales[j]
    if not cholesky(arena, R):
        return False
    basis.rank, basis.back, basis.T = d, R, new_matrix(arena, d, d)
    basis.log_det = 2 * log_determinant(R)
    invert_transpose(arena, R, basis.T)
    return inner(basis.T, basis.T) < GRAM_FAILS


cdef bint by_qr(Arena* arena, const Batch* batch, const Matrix* root, Basis* basis) except -1 nogil:
    """The careful way, from the singular values of the scaled rows. False if any is not finite."""
    cdef Py_ssize_t i, j, d = batch.d
    cdef Matrix* L = row_triangle(arena, batch, NULL, NULL)
    cdef double* sigma = new_vector(arena, d)
    cdef double length, cut = ROOT_ROUNDING_LEVEL if batch.source.squared else ROUNDING_LEVEL
    scale(L, 1 / sqrt(batch.n))
    if root:
        stack_rows(arena, L, duplicate(arena, root))
    for j in range(d):
        length = norm(row(L, j), d, 1)
        if not isfinite(length):
            return False
        basis.scales[j] = length or 1
        if root:
            cut = max(cut, ROOT_ROUNDING_LEVEL * norm(row(root, j), root.cols, 1) / basis.scales[j])
        for i in range(d if length else 0):
            row(L, j)[i] /= length
    cdef Matrix* V = left_singular(arena, L, sigma, False)
    basis.rank = 0
    while basis.rank < d and sigma[basis.rank] > cut * sigma[0]:
        basis.rank += 1
    cdef Matrix kept = row_range(V, 0, basis.rank), rest = row_range(V, basis.rank, d)
    basis.T, basis.back = duplicate(arena, &kept), duplicate(arena, &kept)
    basis.null = duplicate(arena, &rest) if rest.rows else NULL
    basis.log_det = 0
    for j in range(basis.rank):
        rescale(row(basis.T, j), d, 1 / sigma[j])
        rescale(row(basis.back, j), d, sigma[j])
        basis.log_det += 2 * log(sigma[j])
    return True


cdef void restore_units(Basis* basis) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(basis.T.cols):
        basis.log_det += 2 * log(basis.scales[j])
    for i in range(basis.rank):
        for j in range(basis.T.cols):
            row(basis.T, i)[j] /= basis.scales[j]
            row(basis.back, i)[j] *= basis.scales[j]


cdef double prior_noise(const Matrix* T, const Matrix* root) noexcept nogil:
    """The prior was given whole, so whitening magnifies the rounding of its entries."""
    cdef double total = 0
    cdef Py_ssize_t j
    for j in range(T.cols):
        total += (norm(T.at + j, T.rows, T.ld) * norm(row(root, j), root.cols, 1)) ** 2
    return 2 * DBL_EPSILON * total


cdef Basis* find_basis(Arena* arena, const Batch* batch, const Matrix* root) except NULL nogil:
    """`root` times its transpose is the prior, or it is NULL."""
    cdef Basis* basis = <Basis*>zeroed(arena, sizeof(Basis))
    cdef double condition
    basis.scales = new_vector(arena, batch.d)
    basis.finite = by_cholesky(arena, batch, root, basis) or by_qr(arena, batch, root, basis)
    if basis.finite:
        condition = inner(basis.T, basis.T)
        basis.noise = 2 * DBL_EPSILON * (condition if batch.source.squared else sqrt(condition))
        basis.noise += 2 * DBL_EPSILON * SQUARING * batch.d * is_thin(batch)
        restore_units(basis)
        basis.noise += prior_noise(basis.T, root) if root else 0
    return basis


cdef bint estimable(Arena* arena, const Basis* basis, const Matrix* K) except -1 nogil:
    """Whether the columns of K, or without K all directions, lie in the candidates' span."""
    if basis.null == NULL or K == NULL:
        return basis.null == NULL
    cdef Mark mark = arena.top
    cdef double* column = new_vector(arena, K.rows)
    cdef Py_ssize_t i, j
    cdef bint inside = K.cols <= basis.rank
    cdef double allowed
    for j in range(K.cols):
        for i in range(K.rows):
            column[i] = row(K, i)[j] / basis.scales[i]
        allowed = OUTSIDE_SPAN * norm(column, K.rows, 1)
        for i in range(basis.null.rows):
            inside = inside and fabs(simd.dot(row(basis.null, i), column, K.rows)) <= allowed
    release(arena, mark)
    return inside
