from ..runtime.arena cimport Arena
from ..runtime.threads cimport Lookout

# Row-major. Rows are padded with zeros to whole vectors.
cdef struct Matrix:
    double* at
    Py_ssize_t rows, cols, ld

cdef enum:
    TRANSPOSED = 8  # a flag for `multiply`, beside those of simd.h: use A' for A
    BOTH_LOWER = 16  # with LOWER: B is lower triangular too, and C is zero already


cdef Py_ssize_t padded(Py_ssize_t cols) noexcept nogil
cdef Matrix* blank_matrix(Arena* arena, Py_ssize_t rows, Py_ssize_t cols) except NULL nogil
cdef Matrix* new_matrix(Arena* arena, Py_ssize_t rows, Py_ssize_t cols) except NULL nogil
cdef Matrix* identity(Arena* arena, Py_ssize_t n) except NULL nogil
cdef Matrix* duplicate(Arena* arena, const Matrix* A) except NULL nogil
cdef Matrix* transposed(Arena* arena, const Matrix* A) except NULL nogil
cdef Matrix* times(Arena* arena, const Matrix* A, const Matrix* B, int flags=*) except NULL nogil
cdef void clear(Matrix* A) noexcept nogil
cdef void clear_unless_halted(Matrix* A, Lookout lookout) noexcept nogil
cdef void assign(Matrix* target, const Matrix* A) noexcept nogil
cdef void add_to(Matrix* target, double factor, const Matrix* A) noexcept nogil
cdef void normalise(double* weights, Py_ssize_t n) noexcept nogil
cdef void scale(Matrix* A, double factor) noexcept nogil
cdef void mirror_lower(Matrix* A) noexcept nogil
cdef void mirror_upper(Matrix* A) noexcept nogil
cdef int multiply(Arena* arena, Matrix* C, double alpha, const Matrix* A, const Matrix* B,
                  int flags) except -1 nogil
cdef double norm(const double* x, Py_ssize_t n, Py_ssize_t stride) noexcept nogil
cdef double inner(const Matrix* A, const Matrix* B) noexcept nogil
cdef double trace(const Matrix* A) noexcept nogil
cdef bint is_lower(const Matrix* A) noexcept nogil
cdef Matrix* product_of(Arena* arena, const Matrix* A, const Matrix* B) except NULL nogil


cdef inline double* row(const Matrix* A, Py_ssize_t i) noexcept nogil:
    return A.at + i * A.ld


cdef inline Matrix row_range(const Matrix* A, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    return Matrix(row(A, first), stop - first, A.cols, A.ld)


cdef inline Matrix block(const Matrix* A, Py_ssize_t top, Py_ssize_t bottom, Py_ssize_t left,
                         Py_ssize_t right) noexcept nogil:
    return Matrix(row(A, top) + left, bottom - top, right - left, A.ld)


cdef inline void rescale(double* x, Py_ssize_t n, double factor) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        x[i] *= factor


cdef inline void rotate(double* x, double* y, Py_ssize_t n, double cosine,
                        double sine) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        x[i], y[i] = cosine * x[i] + sine * y[i], cosine * y[i] - sine * x[i]
