from ..problem.run cimport Run

cdef int multiplicative(Run* run) except -1 nogil
