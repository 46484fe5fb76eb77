from .subproblem cimport Solver

cdef enum:
    MANY_MEMBERS = 3000  # too many for a solver with m x m matrices

cdef Solver LBFGS
