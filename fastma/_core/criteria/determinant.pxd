from .criterion cimport Criterion

cdef Criterion D_CRITERION
cdef Criterion G_CRITERION
