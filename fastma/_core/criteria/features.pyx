"""Second derivatives as features: the entries of each candidate's matrix in some frame."""

from libc.math cimport sqrt
from libc.string cimport memcpy

from ..linalg.dense cimport TRANSPOSED, multiply, new_matrix, rescale, row
from ..runtime.arena cimport reserve
from ..runtime.simd cimport ADD, UPPER

cdef enum:
    AT_ONCE = 96


cdef void sum_products(const Batch* batch, const double* x, const double* y, double factor,
                       double* out) noexcept nogil:
    """out_i = factor * the sum of x y over the rows of candidate i."""
    cdef Py_ssize_t i, r
    cdef double total
    if batch.starts == NULL:
        for i in range(batch.n):
            out[i] = factor * x[i] * y[i]
        return
    for i in range(batch.n):
        total = 0
        for r in range(batch.starts[i], batch.starts[i + 1]):
            total += x[r] * y[r]
        out[i] = factor * total


cdef Matrix* triangle_features(Arena* arena, const Batch* batch, const Matrix* U,
                               Py_ssize_t spare=0) except NULL nogil:
    """A column for each candidate: its matrix in the mapped rows U, in an orthonormal basis."""
    cdef Matrix* features = new_matrix(arena, U.rows * (U.rows + 1) // 2 + spare, batch.n)
    cdef Py_ssize_t j, k, count = 0
    for j in range(U.rows):
        for k in range(j, U.rows):
            sum_products(batch, row(U, j), row(U, k), 1 if j == k else sqrt(2),
                         row(features, count))
            count += 1
    return features


cdef Features* new_features(Arena* arena, const Batch* batch, Matrix* H) except NULL nogil:
    cdef Features* features = <Features*>reserve(arena, sizeof(Features))
    features[0] = Features(arena, batch, H, new_matrix(arena, AT_ONCE, batch.n), 1)
    features.pending.rows = 0
    return features


cdef int flush_features(Features* features) except -1 nogil:
    cdef Matrix* F = features.pending
    if F.rows:
        multiply(features.arena, features.H, 1, F, F, TRANSPOSED | ADD | UPPER)
    F.rows = 0
    return 0


cdef int next_feature(Features* features) except -1 nogil:
    features.pending.rows += 1
    return flush_features(features) if features.H and features.pending.rows == AT_ONCE else 0


cdef int add_feature(Features* features, const double* x, const double* y,
                     double weight) except -1 nogil:
    """The products x y, summed over each candidate's rows."""
    sum_products(features.batch, x, y, sqrt(features.share * weight),
                 row(features.pending, features.pending.rows))
    return next_feature(features)


cdef int add_whole_feature(Features* features, const double* f, double weight) except -1 nogil:
    cdef double* out = row(features.pending, features.pending.rows)
    memcpy(out, f, features.batch.n * sizeof(double))
    rescale(out, features.batch.n, sqrt(features.share * weight))
    return next_feature(features)


cdef Matrix* overlaps(Arena* arena, const Batch* batch, const Matrix* U) except NULL nogil:
    """The upper triangle of <B_i, B_j>, for the candidates' matrices in the mapped rows U."""
    cdef Matrix* H = new_matrix(arena, batch.n, batch.n)
    cdef Py_ssize_t j, k
    if batch.starts == NULL:
        multiply(arena, H, 1, U, U, TRANSPOSED | UPPER)
        for j in range(batch.n):
            sum_products(batch, row(H, j), row(H, j), 1, row(H, j))
        return H
    cdef Features* features = new_features(arena, batch, H)
    for j in range(U.rows):
        for k in range(j, U.rows):
            add_feature(features, row(U, j), row(U, k), 1 if j == k else 2)
    flush_features(features)
    return H
