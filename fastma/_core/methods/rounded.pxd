from ..problem.run cimport Run
from ..problem.settings cimport Exact

cdef int round_and_search(Run* run, Exact* exact) except -1 nogil
