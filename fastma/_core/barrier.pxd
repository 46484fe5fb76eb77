from .dense cimport Matrix
from .restricted cimport Restricted

cdef double room(const double* x, const double* dx, Py_ssize_t n) noexcept nogil
cdef bint barrier(Restricted* problem, double accuracy, double* weights, Matrix* Z) except -1 nogil
