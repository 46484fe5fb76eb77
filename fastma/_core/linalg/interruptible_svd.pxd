from ..runtime.arena cimport Arena
from .dense cimport Matrix

cdef int singular_in_steps(Arena* arena, const Matrix* A, double* values, Matrix* U) except -1 nogil
cdef int eigen_in_steps(Arena* arena, Matrix* A, double* values, bint vectors) except -1 nogil
