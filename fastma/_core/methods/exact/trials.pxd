from .neighbourhood cimport Move, Neighbourhood

cdef int best_trial(Neighbourhood* near, Move* move) except -1 nogil
