from .polytope cimport Polytope

cdef bint project(const Polytope* polytope, double margin, double* weights) except -1 nogil
