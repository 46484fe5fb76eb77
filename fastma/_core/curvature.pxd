from .arena cimport Arena
from .batch cimport Batch
from .dense cimport Matrix
from .restricted cimport Restricted

cdef void sum_products(const Batch* batch, const double* x, const double* y, double factor,
                       double* out) noexcept nogil
cdef Matrix* triangle_features(Arena* arena, const Batch* batch, const Matrix* U) except NULL nogil
cdef Matrix* overlaps(Arena* arena, const Batch* batch, const Matrix* U) except NULL nogil
cdef Matrix* curvature(Restricted* problem) except NULL nogil
