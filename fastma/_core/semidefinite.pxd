from .dense cimport Matrix
from .restricted cimport Restricted

cdef bint semidefinite(Restricted* problem, double accuracy, double* weights,
                       Matrix* Z) except -1 nogil
