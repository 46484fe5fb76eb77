from ...problem.run cimport Run

cdef int generate_columns(Run* run) except -1 nogil
