from .criterion cimport Point
from .run cimport Design, Run

cdef Design* positive_part(Run* run, const Design* design, double floor) except NULL nogil
cdef bint settle(Run* run, const Design* design, Point* point) except -1 nogil
cdef const Design* sparse_design(Run* run, const Design* design, double least, bint keep_moments,
                                 Point* point) except NULL nogil
