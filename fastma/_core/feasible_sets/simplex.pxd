from ..problem.run cimport Run
from .feasible_set cimport FeasibleSet

cdef FeasibleSet* new_free_set(Run* run) except NULL nogil
