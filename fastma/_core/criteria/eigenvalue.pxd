from .criterion cimport Criterion

cdef Criterion E_CRITERION
