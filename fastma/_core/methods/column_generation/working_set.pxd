from ...constraints.polytope cimport Proximal
from ...criteria.criterion cimport Point
from ...feasible_sets.feasible_set cimport FeasibleSet
from ...kernel.selection cimport Design, Subset
from ...problem.run cimport Run
from ...solvers.interior.elfving cimport ELFVING
from ...solvers.interior.sdp cimport SDP
from ...solvers.multipliers cimport MULTIPLIERS
from ...solvers.subproblem cimport Centre, Solver, Subproblem

cdef struct WorkingSet:
    Run* run
    FeasibleSet* feasible_set
    const Solver* solver     # it moves on to a fallback when one fails, and never goes back
    const Subset* members
    const Subset* spanning   # some that span the space, which interior methods keep
    double* weights
    double* g
    Point* point             # of the weights. Its Z is the dual, so that ln max g bounds their gap.
    double accuracy          # that the last solve was asked for
    Proximal proximal
    Centre* centre
    double work              # of all the solves


cdef Subproblem* restrict_to(Run* run, const Subset* members) except NULL nogil
cdef bint suits_basis(const Run* run, const Subproblem* problem) noexcept nogil
cdef bint open_set(WorkingSet* ws, FeasibleSet* feasible_set, const Subset* members,
                   const Design* start) except -1 nogil
cdef bint solve_set(WorkingSet* ws, const Subset* members, double accuracy) except -1 nogil
cdef Design* refined(Run* run, const Design* design, double accuracy) except NULL nogil
cdef void note_gap_of_all(WorkingSet* ws, double gap, bint stalling) noexcept nogil


cdef inline bint is_conic(const WorkingSet* ws) noexcept nogil:
    return ws.solver == &SDP or ws.solver == &ELFVING


cdef inline bint is_smoothing(const WorkingSet* ws) noexcept nogil:
    return ws.solver == &MULTIPLIERS and ws.centre != NULL
