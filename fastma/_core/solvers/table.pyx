"""The solvers by name, and which of them takes a problem."""

from libc.string cimport strcmp

from ..criteria.objective cimport is_one_variance
from ..runtime.tolerances cimport HEADING_SINGULAR
from .interior.barrier cimport BARRIER
from .interior.elfving cimport ELFVING
from .interior.sdp cimport SDP
from .lbfgs cimport FEW_MEMBERS, LBFGS, MANY_MEMBERS, is_degenerate, may_smooth
from .multipliers cimport MULTIPLIERS, needs_smoothing
from .newton cimport NEWTON

# A mean is sharp if its p is more than the method of multipliers would use for this gap.
cdef double SHARP_GAP = 0.01

cdef const Solver* TABLE[7]
TABLE[:] = [&LBFGS, &NEWTON, &MULTIPLIERS, &BARRIER, &SDP, &ELFVING, NULL]


cdef const Solver* find_solver(const char* name) noexcept nogil:
    """NULL if there is none."""
    cdef const Solver** entry = TABLE
    while entry[0] and strcmp(entry[0].name, name):
        entry += 1
    return entry[0]


cdef const Solver* interior_solver(const Objective* objective) noexcept nogil:
    return &BARRIER if objective.smooth or objective.count > 1 else &SDP


cdef const Solver* first_solver(const Objective* objective, bint constrained) noexcept nogil:
    """One parameter of several is a semidefinite programme, and for rows a linear one."""
    if constrained or (objective.count > 1 and not objective.smooth):
        return interior_solver(objective)
    if needs_smoothing(objective, SHARP_GAP):
        return &MULTIPLIERS
    if objective.partial and is_one_variance(objective) and not objective.has_prior:
        return &ELFVING
    return &LBFGS


cdef const Solver* suited(const Solver* solver, const Subproblem* problem) noexcept nogil:
    """This one, or the nearest that takes the problem's form and size."""
    while solver.fallback and not solver.accepts(problem):
        solver = solver.fallback
    if solver.has_dual:
        return solver
    if FEW_MEMBERS < problem.m <= MANY_MEMBERS:
        return solver
    return &LBFGS if problem.m > MANY_MEMBERS else &NEWTON


cdef const Solver* next_solver(const Solver* solver, const Subproblem* problem) noexcept nogil:
    """After this one has failed on the problem."""
    if solver == &MULTIPLIERS and problem.objective.smooth and not problem.objective.partial:
        return &LBFGS
    if solver == &LBFGS and may_smooth(problem) and not (problem.now.point.condition
                                                         <= HEADING_SINGULAR):
        return &MULTIPLIERS
    if solver == &LBFGS and problem.m <= MANY_MEMBERS and not is_degenerate(problem):
        return &NEWTON
    return interior_solver(problem.objective)
