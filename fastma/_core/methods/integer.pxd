from ..problem.run cimport Run

cdef int search_exact(Run* run) except -1 nogil
