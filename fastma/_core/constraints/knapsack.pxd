from ..kernel.selection cimport Subset
from ..runtime.arena cimport Arena
from .linear cimport Constraints

cdef double water_level(Arena* arena, const Constraints* box, const double* values,
                        double mass) except -9e99 nogil
cdef double fill_best(Arena* arena, const Constraints* box, const double* values, double mass,
                      Subset* filled) except -9e99 nogil
