from ..criteria.objective cimport is_sharp
from .subproblem cimport Solver, Subproblem

cdef enum:
    FEW_MEMBERS = 64     # Newton's method takes so many at once
    MANY_MEMBERS = 3000  # too many for a solver with m x m matrices

cdef Solver LBFGS


cdef bint climb_by_lbfgs(Subproblem* problem, double accuracy, double budget,
                         double most_condition) except -1 nogil


cdef inline bint may_smooth(const Subproblem* problem) noexcept nogil:
    """Whether a singular optimum would be a task for the method of multipliers."""
    return (problem.objective.partial and not problem.objective.black_box
            and problem.m > FEW_MEMBERS)


cdef inline bint is_degenerate(const Subproblem* problem) noexcept nogil:
    """Whether so many members are tied, or nearly, that an interior method is the next best."""
    cdef Py_ssize_t d = problem.objective.d
    return (problem.m > max(problem.objective.count * d * (d + 1), 8 * FEW_MEMBERS)
            and not is_sharp(problem.objective))
