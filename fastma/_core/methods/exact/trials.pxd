from .neighbourhood cimport Neighbourhood

cdef int open_trials(Neighbourhood* near) except -1 nogil
