from ..kernel.batch cimport Batch
from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena
from .criterion cimport Point, Term

cdef bint appraise(Arena* arena, const Term* term, const Batch* batch, const Matrix* T,
                   const double* weights, Point* point, bint strict) except -1 nogil
