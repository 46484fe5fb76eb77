from ..problem.run cimport Run
from .pricer cimport Pricer

cdef bint worth_a_pool(const Run* run, Py_ssize_t n, Py_ssize_t size) noexcept nogil
cdef Pricer* new_listed_pricer(Run* run) except NULL nogil
