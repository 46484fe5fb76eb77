from .criterion cimport Point
from .holdings cimport Holdings
from .polytope cimport Proximal
from .run cimport Design, Run
from .selection cimport Subset

# Solvers, in the order in which a working set moves through them. It never goes back.
cdef enum Stage:
    QUASI_NEWTON
    NEWTON
    BARRIER
    CONIC

cdef struct WorkingSet:
    Stage stage
    const Subset* members
    const Subset* anchors  # some that span the space, for interior methods to keep
    double* weights
    double* g
    Point* point           # of the weights. Its Z is the dual, so that ln max g bounds their gap.
    Holdings* holdings     # NULL without constraints
    double accuracy        # that the last solve was asked for
    Proximal proximal


cdef bint open_set(Run* run, WorkingSet* ws, const Subset* members,
                   const Design* start) except -1 nogil
cdef const Subset* survivors(Run* run, WorkingSet* ws, bint gained) except NULL nogil
cdef Subset* heaviest_members(Run* run, const WorkingSet* ws, Py_ssize_t count) except NULL nogil
cdef bint estimate_dual(Run* run, WorkingSet* ws, const Subset* sample, double inflation,
                        double accuracy) except -1 nogil
cdef Design* refined(Run* run, const Design* design, double accuracy) except NULL nogil
cdef bint solve_set(Run* run, WorkingSet* ws, const Subset* members,
                    double accuracy) except -1 nogil


cdef inline Design design_of(const WorkingSet* ws) noexcept nogil:
    return Design(ws.members.size, ws.members.index, ws.weights, 1)


cdef inline bint is_feasible(const WorkingSet* ws) noexcept nogil:
    return ws.holdings == NULL or ws.holdings.feasible


cdef inline bint is_interior(const WorkingSet* ws) noexcept nogil:
    return ws.stage >= BARRIER
