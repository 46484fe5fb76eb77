from .arena cimport Arena
from .batch cimport Batch
from .criterion cimport Criterion, Point
from .dense cimport Matrix

cdef bint appraise(Arena* arena, const Criterion* criterion, const Batch* batch, const Matrix* T,
                   const double* weights, Point* point, bint strict) except -1 nogil
