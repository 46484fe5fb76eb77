from .restricted cimport Restricted

cdef bint quasi_newton(Restricted* problem, double accuracy, Py_ssize_t budget) except -1 nogil
