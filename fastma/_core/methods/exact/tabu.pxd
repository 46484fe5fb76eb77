from ...problem.run cimport Run
from .walk cimport Walk

# A walk, and the best that it has found.
cdef struct Chain:
    Walk* walk
    Py_ssize_t* best
    double phi             # of that plan; minus infinity until one is feasible
    Py_ssize_t* peak       # the best plan of this climb
    double highest         # and its phi
    Py_ssize_t idle        # moves since then
    Py_ssize_t last_gain   # the move that found the best
    double until           # the work at which it next pauses


cdef int open_chain(Chain* chain, Run* run, Walk* walk, const Py_ssize_t* plan,
                    unsigned long long seed) except -1 nogil
cdef int restart(Chain* chain, bint afresh) except -1 nogil
cdef bint climb(Chain* chain) except -1 nogil
cdef int advance_chain(Chain* chain) except -1 nogil
