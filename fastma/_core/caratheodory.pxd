from .criterion cimport Criterion, Point
from .run cimport Design, Run


cdef inline Py_ssize_t support_limit(Py_ssize_t d) noexcept nogil:
    """Any moment matrix comes from at most this many candidates."""
    return d * (d + 1) // 2 + 1


cdef inline Py_ssize_t subsystem_limit(const Criterion* criterion) noexcept nogil:
    """Any information matrix comes from at most this many."""
    return min(support_limit(criterion.d), criterion.d * criterion.s + 1)


cdef double* independent_weights(Run* run, const Design* design, const Point* point,
                                 bint whole) except NULL nogil
