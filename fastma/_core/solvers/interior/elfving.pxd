from ..subproblem cimport Solver

cdef Solver ELFVING
