from .best cimport Best

cdef int search_plans(Best* best, double effort) except -1 nogil
