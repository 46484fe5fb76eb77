from ..subproblem cimport Solver

cdef Solver BARRIER
