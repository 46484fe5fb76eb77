"""Passes over sparse rows, at a cost that follows their entries."""

from libc.math cimport fabs, sqrt
from libc.string cimport memset

from ..linalg.dense cimport (
    TRANSPOSED, clear, identity, inner, is_lower, mirror_upper, multiply, new_matrix, product_of,
    row, times, transposed,
)
from ..runtime.arena cimport Mark, new_vector, release, reserve
from ..runtime.simd cimport LOWER, UPPER, simd
from ..runtime.threads cimport out_of_time

cdef struct Entries:
    Py_ssize_t size
    const int* columns
    const double* values


cdef inline Entries entries_at(const Source* source, const char* offsets) noexcept nogil:
    cdef const Py_ssize_t* ends = <const Py_ssize_t*>offsets
    return Entries(ends[1] - ends[0], source.columns + ends[0], source.entries + ends[0])


cdef inline Entries entries_of(const Batch* batch, Py_ssize_t i) noexcept nogil:
    cdef const Source* source = batch.source
    return entries_at(source, source.data + (batch.index[i] if batch.index else i)
                      * source.row_stride)


cdef double mean_entries(const Source* source) noexcept nogil:
    cdef const Py_ssize_t* offsets = <const Py_ssize_t*>source.data
    return <double>(offsets[source.n] - offsets[0]) / source.n


cdef double thin_work(const Batch* batch) noexcept nogil:
    """Of a pass. A scattered multiply-add takes as long as some tens in a tile."""
    return batch.n * 30 * (mean_entries(batch.source) + 1) ** 2


cdef void map_row(Entries a, const Matrix* columns, double* image) noexcept nogil:
    """F a, given F'."""
    cdef Py_ssize_t e
    memset(image, 0, columns.cols * sizeof(double))
    for e in range(a.size):
        simd.axpy(a.values[e], row(columns, a.columns[e]), image, columns.cols)


cdef const Matrix* of_source(Arena* arena, const Batch* batch, const Matrix* F) except NULL nogil:
    """What F does to a batch's rows, as a map of the source's."""
    if batch.T and F:
        return product_of(arena, F, batch.T)
    if F or batch.T:
        return F if F else batch.T
    return identity(arena, batch.d)


cdef ThinGradient* thin_gradient(Arena* arena, const Batch* batch,
                                 const Matrix* Z) except NULL nogil:
    cdef ThinGradient* gradient = <ThinGradient*>reserve(arena, sizeof(ThinGradient))
    cdef Py_ssize_t j, d = batch.source.d
    cdef double* lengths = new_vector(arena, d)
    Z = of_source(arena, batch, Z)
    gradient[0] = ThinGradient(transposed(arena, Z), NULL, lengths)
    if 8 * batch.n * (mean_entries(batch.source) + 1) > d * d and Z.rows > 8:
        gradient.N = times(arena, Z, Z, TRANSPOSED | UPPER)
        for j in range(d):
            lengths[j] = sqrt(row(gradient.N, j)[j])
    return gradient


cdef inline double by_products(Entries a, const ThinGradient* gradient) noexcept nogil:
    """a'N a, or -1 if cancellation would cost it too many digits."""
    cdef Py_ssize_t e, f, j, k, d = gradient.N.rows
    cdef double total = 0, reach = 0
    for e in range(a.size):
        j = a.columns[e]
        reach += fabs(a.values[e]) * gradient.lengths[j]
        total += a.values[e] * a.values[e] * row(gradient.N, j)[j]
        for f in range(e):
            k = a.columns[f]
            total += 2 * a.values[e] * a.values[f] * row(gradient.N, min(j, k))[max(j, k)]
    return total if reach * reach <= SQUARING * sqrt(<double>d) * total else -1


cdef void thin_forms(const Source* source, const char** rows, Py_ssize_t count,
                     const ThinGradient* gradient, double* spare, double* out) noexcept nogil:
    """|Z a|^2 for each of these rows."""
    cdef Py_ssize_t i
    cdef Entries a
    for i in range(count):
        a = entries_at(source, rows[i])
        out[i] = by_products(a, gradient) if gradient.N else -1
        if out[i] < 0:
            map_row(a, gradient.columns, spare)
            out[i] = simd.dot(spare, spare, gradient.columns.cols)


cdef int add_products(Arena* arena, const Batch* batch, const double* weights,
                      Matrix* M) except -1 nogil:
    """M += sum w a a'."""
    cdef Py_ssize_t i, e, f
    cdef Entries a
    cdef double share
    for i in range(batch.n):
        a = entries_of(batch, i)
        for e in range(a.size if weights == NULL or weights[i] else 0):
            share = a.values[e] * (weights[i] if weights else 1)
            for f in range(a.size):
                row(M, a.columns[e])[a.columns[f]] += share * a.values[f]
        if i % 4096 == 4095:
            out_of_time(arena.team)
    return 0


cdef Matrix* half_mapped(Arena* arena, const Batch* batch, const double* weights,
                         const Matrix* columns) except NULL nogil:
    """sum w a (T a)', given T'. It squares nothing."""
    cdef Matrix* Y = new_matrix(arena, columns.rows, columns.cols)
    cdef double* image = new_vector(arena, Y.cols)
    cdef Py_ssize_t i, e
    cdef Entries a
    for i in range(batch.n):
        if weights == NULL or weights[i]:
            a = entries_of(batch, i)
            map_row(a, columns, image)
            for e in range(a.size):
                simd.axpy(a.values[e] * (weights[i] if weights else 1), image,
                          row(Y, a.columns[e]), Y.cols)
        if i % 256 == 255:
            out_of_time(arena.team)
    return Y


cdef Matrix* by_whole_sum(Arena* arena, const Batch* batch, const double* weights,
                          const Matrix* columns) except? NULL nogil:
    """The same, as (sum w a a') T'. NULL if cancellation would cost it too many digits."""
    cdef Matrix* M = new_matrix(arena, columns.rows, columns.rows)
    cdef double growth = 0
    cdef Py_ssize_t j
    add_products(arena, batch, weights, M)
    for j in range(M.rows):
        growth += row(M, j)[j] * simd.dot(row(columns, j), row(columns, j), columns.cols)
    cdef Matrix* Y = times(arena, M, columns)
    return Y if growth <= SQUARING * inner(Y, columns) else NULL


cdef int thin_moments(Arena* arena, const Batch* batch, const Matrix* T, const double* weights,
                      Matrix* M) except -1 nogil:
    """As `moments`."""
    T = T if T else batch.T
    if T == NULL:
        clear(M)
        return add_products(arena, batch, weights, M)
    cdef Mark mark = arena.top
    cdef const Matrix* columns = transposed(arena, T)
    cdef Matrix* Y = NULL
    cdef Py_ssize_t i, used = 0 if weights else batch.n
    for i in range(batch.n if weights else 0):
        used += weights[i] != 0
    if 16 * used * mean_entries(batch.source) > T.cols * T.cols:
        Y = by_whole_sum(arena, batch, weights, columns)
    if Y == NULL:
        Y = half_mapped(arena, batch, weights, columns)
    multiply(arena, M, 1, T, Y, UPPER | (LOWER if is_lower(T) else 0))
    mirror_upper(M)
    release(arena, mark)
    return 0


cdef Matrix* thin_images(Arena* arena, const Batch* batch, const Matrix* F) except NULL nogil:
    """As `mapped_rows`."""
    cdef const Matrix* columns = transposed(arena, of_source(arena, batch, F))
    cdef Matrix* images = new_matrix(arena, batch.n, columns.cols)
    cdef Py_ssize_t i
    for i in range(batch.n):
        map_row(entries_of(batch, i), columns, row(images, i))
    return transposed(arena, images)
