"""The solvers by name, and which of them takes a problem."""

from libc.string cimport strcmp

from ..criteria.objective cimport is_one_variance
from .interior.barrier cimport BARRIER
from .interior.elfving cimport ELFVING
from .interior.sdp cimport SDP
from .lbfgs cimport LBFGS, MANY_MEMBERS
from .newton cimport NEWTON

cdef enum:
    FEW_MEMBERS = 64  # Newton's method takes so many at once

cdef const Solver* TABLE[6]
TABLE[:] = [&LBFGS, &NEWTON, &BARRIER, &SDP, &ELFVING, NULL]


cdef const Solver* find_solver(const char* name) noexcept nogil:
    """NULL if there is none."""
    cdef const Solver** entry = TABLE
    while entry[0] and strcmp(entry[0].name, name):
        entry += 1
    return entry[0]


cdef const Solver* first_solver(const Objective* objective, bint constrained) noexcept nogil:
    """E is a semidefinite programme. So is one parameter of several, and for rows a linear one."""
    if not objective.smooth:
        return &SDP
    if constrained:
        return &BARRIER
    if objective.partial and is_one_variance(objective) and not objective.has_prior:
        return &ELFVING
    return &LBFGS


cdef const Solver* suited(const Solver* solver, const Subproblem* problem) noexcept nogil:
    """This one, or the nearest that takes the problem's form and size."""
    while solver.fallback and not solver.accepts(problem):
        solver = solver.fallback
    if solver.interior:
        return solver
    if FEW_MEMBERS < problem.m <= MANY_MEMBERS:
        return solver
    return &LBFGS if problem.m > MANY_MEMBERS else &NEWTON
