"""The matrix of a polytope's equations. Hundreds of strata make a sparse one."""

from ..kernel.passes cimport weighted_gram
from ..linalg.dense cimport clear, new_matrix, row, transposed
from ..runtime.arena cimport new_indices, reserve, zeroed
from ..runtime.simd cimport simd


cdef System* dense_system(Arena* arena, Matrix* B) except NULL nogil:
    cdef System* system = <System*>zeroed(arena, sizeof(System))
    system.rows, system.cols, system.dense = B.rows, B.cols, B
    return system


cdef int open_compressed(Arena* arena, Compressed* lines, Py_ssize_t count,
                         Py_ssize_t room) except -1 nogil:
    lines[0] = Compressed(<Py_ssize_t*>zeroed(arena, (count + 2) * sizeof(Py_ssize_t)),
                          new_indices(arena, room), <double*>reserve(arena, room * sizeof(double)))
    return 0


cdef System* sparse_system(Arena* arena, Py_ssize_t rows, Py_ssize_t cols,
                           Py_ssize_t room) except NULL nogil:
    """With room for so many entries. Put them in row by row, and then `sort_by_columns` it."""
    cdef System* system = <System*>zeroed(arena, sizeof(System))
    system.rows, system.cols = rows, cols
    open_compressed(arena, &system.by_rows, rows, room)
    return system


cdef void put(System* B, Py_ssize_t j, Py_ssize_t i, double entry) noexcept nogil:
    if B.dense:
        row(B.dense, j)[i] = entry
        return
    cdef Py_ssize_t e = max(B.by_rows.starts[j], B.by_rows.starts[j + 1])
    B.by_rows.places[e], B.by_rows.entries[e], B.by_rows.starts[j + 1] = i, entry, e + 1


cdef int sort_by_columns(Arena* arena, System* B) except -1 nogil:
    """Sort the entries by column too. Every row has one."""
    if B.dense:
        return 0
    cdef const Compressed* rows = &B.by_rows
    cdef Compressed* columns = &B.by_columns
    cdef Py_ssize_t e, i, j
    open_compressed(arena, columns, B.cols, rows.starts[B.rows])
    for i in rows.places[:rows.starts[B.rows]]:
        columns.starts[i + 2] += 1
    for i in range(B.cols):
        columns.starts[i + 2] += columns.starts[i + 1]
    for j in range(B.rows):
        for e in range(rows.starts[j], rows.starts[j + 1]):
            i = columns.starts[rows.places[e] + 1]
            columns.places[i], columns.entries[i] = j, rows.entries[e]
            columns.starts[rows.places[e] + 1] += 1
    return 0


cdef double row_times(const System* B, Py_ssize_t j, const double* x) noexcept nogil:
    if B.dense:
        return simd.dot(row(B.dense, j), x, B.cols)
    cdef Py_ssize_t e
    cdef double total = 0, lost = 0, term
    for e in range(B.by_rows.starts[j], B.by_rows.starts[j + 1]):  # Kahan's sum: row 0 is long
        term = B.by_rows.entries[e] * x[B.by_rows.places[e]] - lost
        total, lost = total + term, ((total + term) - total) - term
    return total


cdef void add_row(const System* B, Py_ssize_t j, double factor, double* x) noexcept nogil:
    cdef Py_ssize_t e
    if B.dense:
        simd.axpy(factor, row(B.dense, j), x, B.cols)
        return
    for e in range(B.by_rows.starts[j], B.by_rows.starts[j + 1]):
        x[B.by_rows.places[e]] += factor * B.by_rows.entries[e]


cdef void copy_rows(const System* B, Matrix* target) noexcept nogil:
    """Into a matrix of B's shape."""
    cdef Py_ssize_t j
    clear(target)
    for j in range(B.rows):
        add_row(B, j, 1, row(target, j))


cdef Matrix* system_gram(Arena* arena, const System* B, const double* weights) except NULL nogil:
    """B diag(weights) B'."""
    if B.dense:
        return weighted_gram(arena, B.dense, weights)
    cdef Matrix* gram = new_matrix(arena, B.rows, B.rows)
    cdef const Compressed* columns = &B.by_columns
    cdef Py_ssize_t e, f, i
    for i in range(B.cols):
        for e in range(columns.starts[i], columns.starts[i + 1]):
            for f in range(columns.starts[i], columns.starts[i + 1]):
                row(gram, columns.places[e])[columns.places[f]] += (
                    weights[i] * columns.entries[e] * columns.entries[f])
    return gram


cdef Matrix* cross_gram(Arena* arena, const System* B, const double* weights,
                        const Matrix* F) except NULL nogil:
    """B diag(weights) F', for a sparse B."""
    cdef Matrix* gram = new_matrix(arena, B.rows, F.rows)
    cdef const Matrix* features = transposed(arena, F)
    cdef const Compressed* columns = &B.by_columns
    cdef Py_ssize_t e, i
    for i in range(B.cols):
        for e in range(columns.starts[i], columns.starts[i + 1]):
            simd.axpy(weights[i] * columns.entries[e], row(features, i),
                      row(gram, columns.places[e]), F.rows)
    return gram
