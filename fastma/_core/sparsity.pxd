from .criterion cimport Point
from .run cimport Design, Run


cdef inline Py_ssize_t support_limit(Py_ssize_t d) noexcept nogil:
    """Caratheodory: any moment matrix comes from at most this many candidates."""
    return d * (d + 1) // 2 + 1


cdef Design* positive_part(Run* run, const Design* design, double floor) except NULL nogil
cdef bint settle(Run* run, const Design* design, Point* point) except -1 nogil
cdef const Design* without_dust(Run* run, const Design* design, double least) except NULL nogil
cdef const Design* within_limit(Run* run, const Design* design, const Point* point) except NULL nogil
