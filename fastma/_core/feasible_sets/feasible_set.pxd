from ..constraints.linear cimport Constraints
from ..kernel.selection cimport Design, Subset
from ..problem.run cimport Run
from ..problem.settings cimport UNSET, Status
from ..solvers.subproblem cimport Subproblem

# The weights that a design may have. It fixes those of the candidates outside the working set.
cdef struct FeasibleSet:
    Run* run
    const Constraints* constraints  # NULL for the simplex
    bint feasible       # the weights are in the set, and have a finite phi
    bint tightened      # `enforce` changed the subproblem, so another round is worth trying
    double level        # the price above which a candidate would gain weight
    Py_ssize_t spare    # members beyond the usual number that an interior method should keep
    # The most that w . g can be in the set, given g and its largest. It leaves g to be compared
    # with the level.
    double (*best_total)(FeasibleSet*, double* g, double top) except -9e99 nogil
    # After pricing, press for feasible weights. It may widen the gap, and refuses an empty set.
    Status (*enforce)(FeasibleSet*, double total, double accuracy, double* gap) except UNSET nogil
    # Candidates that must become members, whatever else is admitted.
    const Subset* (*exchanges)(FeasibleSet*, double* g) except NULL nogil
    # Fix the members that are not kept, if the others can make up for it. Returns those that stay.
    const Subset* (*dismiss)(FeasibleSet*, const Subset* members,
                             const Subset* kept) except NULL nogil
    # Give the members' subproblem its polytope, and the others' fixed weights.
    int (*confine)(FeasibleSet*, Subproblem*, const Subset* members) except -1 nogil
    # Make a design of an interior solver's weights, and fill in its point. False outside the cone.
    bint (*adopt)(FeasibleSet*, Subproblem*, const Subset* members, double accuracy) except -1 nogil
    # Take over the solver's multipliers, now that its dual is so many times what it was.
    int (*adopt_dual)(FeasibleSet*, Subproblem*, double scale) except -1 nogil
    # The whole design, given that of the members. It lasts for the round.
    const Design* (*whole)(FeasibleSet*, const Design* members) except NULL nogil
    # Move a design's weights, some of them now zero, back into the set. False if it cannot.
    bint (*project)(FeasibleSet*, const Design*, double* weights) except -1 nogil
