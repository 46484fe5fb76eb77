from .subproblem cimport Solver

cdef Solver NEWTON
