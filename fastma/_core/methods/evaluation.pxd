from ..problem.run cimport Run

cdef int evaluation(Run* run) except -1 nogil
