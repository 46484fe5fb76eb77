from ..runtime.arena cimport Arena
from .dense cimport Matrix

cdef bint cholesky(Arena* arena, Matrix* A) except -1 nogil
cdef Matrix* ridged_cholesky(Arena* arena, const Matrix* A,
                             const double* diagonal) except NULL nogil
cdef int invert_transpose(Arena* arena, const Matrix* R, Matrix* W) except -1 nogil
cdef void solve_forward(const Matrix* R, double* x) noexcept nogil
cdef void solve_backward(const Matrix* R, double* x) noexcept nogil
cdef double log_determinant(const Matrix* R) noexcept nogil
cdef double reflector(const double* x, Py_ssize_t n, Py_ssize_t stride, double* v) noexcept nogil
cdef int triangularise(Arena* arena, Matrix* A, Matrix* B) except -1 nogil
cdef Matrix* lower_form(Arena* arena, const Matrix* A) except NULL nogil
