from .polytope cimport Polytope

cdef bint project(const Polytope* polytope, double dust, double* weights) except -1 nogil
