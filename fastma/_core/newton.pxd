from .restricted cimport Restricted

cdef bint newton(Restricted* problem, double accuracy) except -1 nogil
