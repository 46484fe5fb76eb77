from .arena cimport Arena
from .basis cimport Basis
from .batch cimport Batch
from .criterion cimport Criterion, Point

cdef bint appraise(Arena* arena, const Criterion* criterion, const Basis* basis, const Batch* batch,
                   const double* weights, Point* point, bint strict=*) except -1 nogil
