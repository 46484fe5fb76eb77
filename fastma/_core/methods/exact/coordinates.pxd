from ...problem.run cimport Run
from .walk cimport Walk

cdef Walk* new_coordinates(Run* run) except NULL nogil
