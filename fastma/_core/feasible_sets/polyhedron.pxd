from ..constraints.linear cimport Constraints
from ..kernel.selection cimport Subset
from ..problem.run cimport Run
from ..solvers.subproblem cimport Subproblem
from .feasible_set cimport FeasibleSet

cdef struct Polyhedron:
    FeasibleSet base
    double* weights    # of all the candidates
    Subset* support    # the members, and all others with weight
    Subset* vertex     # those above their lower bounds in the best linear move at the last prices
    double* y          # the multipliers: for the sum of the weights, and then for each constraint
    double penalty     # on breaking a constraint
    double shortfall   # the penalty that the last solve paid
    double scale       # that was put on its dual afterwards
    int rounds         # at this penalty, without feasible weights
    bint met           # the weights have met the constraints at some time, if with a singular M


cdef int fix_at_caps(Polyhedron* self, const Subset* capped) except -1 nogil
cdef int confine_to_box(Polyhedron* self, Subproblem* problem, const Subset* members,
                        const Constraints* box) except -1 nogil
cdef Polyhedron* new_polyhedron(Run* run) except NULL nogil
