from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena

# Entries in compressed form: line j has those from starts[j] up to starts[j + 1].
cdef struct Compressed:
    Py_ssize_t* starts
    Py_ssize_t* places
    double* entries

# A matrix B that is dense, or else held both by its rows and by its columns.
cdef struct System:
    Py_ssize_t rows, cols
    Matrix* dense
    Compressed by_rows, by_columns


cdef System* dense_system(Arena* arena, Matrix* B) except NULL nogil
cdef System* sparse_system(Arena* arena, Py_ssize_t rows, Py_ssize_t cols,
                           Py_ssize_t room) except NULL nogil
cdef void put(System* B, Py_ssize_t j, Py_ssize_t i, double entry) noexcept nogil
cdef int sort_by_columns(Arena* arena, System* B) except -1 nogil
cdef double row_times(const System* B, Py_ssize_t j, const double* x) noexcept nogil
cdef void add_row(const System* B, Py_ssize_t j, double factor, double* x) noexcept nogil
cdef void copy_rows(const System* B, Matrix* target) noexcept nogil
cdef Matrix* system_gram(Arena* arena, const System* B, const double* weights) except NULL nogil
cdef Matrix* cross_gram(Arena* arena, const System* B, const double* weights,
                        const Matrix* F) except NULL nogil
