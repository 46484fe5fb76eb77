from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena

cdef bint solve_quadratic(Arena* arena, Matrix* H, const double* g, const double* w,
                          double accuracy, double* step) except -1 nogil
