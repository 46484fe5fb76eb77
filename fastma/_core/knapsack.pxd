from .arena cimport Arena
from .region cimport Region
from .selection cimport Subset

cdef double water_level(Arena* arena, const Region* box, const double* values,
                        double mass) except -9e99 nogil
cdef double fill_best(Arena* arena, const Region* box, const double* values, double mass,
                      Subset* filled) except -9e99 nogil
