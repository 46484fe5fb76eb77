from .dense cimport Matrix
from .polytope cimport Polytope
from .restricted cimport Restricted

cdef bint barrier(Restricted* problem, Polytope* answer, double accuracy, Matrix* Z) except -1 nogil
