from .holdings cimport Holdings
from .restricted cimport Restricted
from .run cimport Run
from .selection cimport Subset

cdef bint solve_interior(Run* run, Restricted* problem, const Subset* members, Holdings* holdings,
                         bint conic, double accuracy) except -1 nogil
