from .criterion cimport Criterion

cdef const Criterion* find_criterion(const char* name) noexcept nogil
