from .criterion cimport Criterion

cdef Criterion A_CRITERION
cdef Criterion I_CRITERION
