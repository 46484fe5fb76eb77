from ..runtime.arena cimport Arena
from .dense cimport Matrix

cdef int eigen(Arena* arena, Matrix* A, double* values, bint vectors) except -1 nogil
cdef Matrix* left_singular(Arena* arena, const Matrix* A, double* values,
                           bint graded=*) except NULL nogil
cdef int stack_rows(Arena* arena, Matrix* L, Matrix* columns) except -1 nogil
cdef Matrix* by_eigenvalues(Arena* arena, const Matrix* Y, double* sigma) except NULL nogil
