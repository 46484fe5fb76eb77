from .run cimport Run

cdef int search(Run* run) except -1 nogil
