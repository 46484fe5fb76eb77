from ..criteria.criterion cimport Point
from ..criteria.objective cimport Objective
from ..kernel.selection cimport Design
from ..problem.run cimport Run

cdef double* independent_weights(Run* run, const Design* design, const Point* point,
                                 bint whole) except NULL nogil


cdef inline Py_ssize_t support_limit(Py_ssize_t d) noexcept nogil:
    """Any moment matrix comes from at most this many candidates."""
    return d * (d + 1) // 2 + 1


cdef inline Py_ssize_t subsystem_limit(const Objective* objective) noexcept nogil:
    """Any information matrix comes from at most this many."""
    return min(support_limit(objective.d), objective.d * objective.s + 1)
