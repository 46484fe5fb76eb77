from .dense cimport Matrix
from .holdings cimport Holdings, Proxies
from .restricted cimport Restricted
from .run cimport Run
from .selection cimport Subset

cdef bint rough_dual(Run* run, Restricted* problem, const Subset* members, Holdings* holdings,
                     const Proxies* proxies, bint conic, double accuracy,
                     Matrix* Z) except -1 nogil
cdef bint solve_interior(Run* run, Restricted* problem, const Subset* members, Holdings* holdings,
                         bint conic, double accuracy) except -1 nogil
