from ..subproblem cimport Solver

cdef Solver SDP
