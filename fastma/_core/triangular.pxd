from .arena cimport Arena
from .dense cimport Matrix

cdef bint cholesky(Matrix* A) noexcept nogil
cdef Matrix* ridged_cholesky(Arena* arena, const Matrix* A,
                             const double* diagonal) except? NULL nogil
cdef void invert_transpose(const Matrix* R, Matrix* W) noexcept nogil
cdef void solve_forward(const Matrix* R, double* x) noexcept nogil
cdef void solve_backward(const Matrix* R, double* x) noexcept nogil
cdef double log_determinant(const Matrix* R) noexcept nogil
cdef int triangularise(Arena* arena, Matrix* A, Matrix* B) except -1 nogil
cdef Matrix* lower_form(Arena* arena, const Matrix* A) except NULL nogil
