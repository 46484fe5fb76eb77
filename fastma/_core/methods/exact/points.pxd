from ...criteria.objective cimport Objective
from ...kernel.selection cimport Subset
from ...problem.run cimport Run
from .walk cimport Walk

cdef Walk* new_points(Run* run, const Objective* guide, const Subset* members) except NULL nogil
