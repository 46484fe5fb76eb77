from .arena cimport Arena
from .dense cimport Matrix
from .team cimport Team

cdef bint solve_quadratic(Arena* arena, Team* team, Matrix* H, const double* g, const double* w,
                          double accuracy, double* step) except -1 nogil
