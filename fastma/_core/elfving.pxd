from .dense cimport Matrix
from .restricted cimport Restricted

cdef bint elfving(Restricted* problem, double accuracy, double* weights, Matrix* Z) except -1 nogil
