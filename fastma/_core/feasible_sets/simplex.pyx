"""The feasible set without bounds or constraints. Only members have weight."""

from ..kernel.selection cimport Design, Subset, design_on, new_subset
from ..linalg.dense cimport normalise
from ..problem.settings cimport RUNNING, UNSET, Status
from ..runtime.arena cimport reserve
from ..runtime.simd cimport simd
from ..solvers.subproblem cimport Subproblem
from ..support.prune cimport assess_design


cdef double best_total(FeasibleSet* simplex, double* g, double top) except -9e99 nogil:
    return top


cdef Status enforce(FeasibleSet* simplex, double total, double accuracy,
                    double* gap) except UNSET nogil:
    return RUNNING


cdef const Subset* exchanges(FeasibleSet* simplex, double* g) except NULL nogil:
    return new_subset(&simplex.run.arena, 0)


cdef const Subset* dismiss(FeasibleSet* simplex, const Subset* members,
                           const Subset* kept) except NULL nogil:
    return kept


cdef int confine(FeasibleSet* simplex, Subproblem* problem, const Subset* members) except -1 nogil:
    return 0


cdef bint adopt(FeasibleSet* simplex, Subproblem* problem, const Subset* members,
                double accuracy) except -1 nogil:
    cdef Design design = design_on(members, problem.now.weights)
    normalise(problem.now.weights, problem.m)
    return assess_design(simplex.run, &design, problem.now.point)


cdef int adopt_dual(FeasibleSet* simplex, Subproblem* problem, double scale) except -1 nogil:
    return 0


cdef const Design* whole(FeasibleSet* simplex, const Design* members) except NULL nogil:
    return members


cdef bint rescaled(FeasibleSet* simplex, const Design* design, double* weights) except -1 nogil:
    if not simd.total(weights, design.size):
        return False
    normalise(weights, design.size)
    return True


cdef FeasibleSet* new_free_set(Run* run) except NULL nogil:
    cdef FeasibleSet* simplex = <FeasibleSet*>reserve(&run.arena, sizeof(FeasibleSet))
    simplex[0] = FeasibleSet(run, NULL, True, False, 1, 0, best_total, enforce, exchanges, dismiss,
                             confine, adopt, adopt_dual, whole, rescaled)
    return simplex
