from .neighbourhood cimport Neighbourhood

cdef bint open_rank_two(Neighbourhood* near) except -1 nogil
