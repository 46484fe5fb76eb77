from .criterion cimport Criterion

cdef Criterion CUSTOM_CRITERION
