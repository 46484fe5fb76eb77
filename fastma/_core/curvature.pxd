from .arena cimport Arena
from .batch cimport Batch
from .criterion cimport Criterion
from .dense cimport Matrix
from .restricted cimport Restricted

cdef void sum_products(const Batch* batch, const double* x, const double* y, double factor,
                       double* out) noexcept nogil
cdef Matrix* triangle_features(Arena* arena, const Batch* batch, const Matrix* U) except NULL nogil
cdef Matrix* overlaps(Arena* arena, const Batch* batch, const Matrix* U) except NULL nogil
cdef Py_ssize_t feature_count(const Criterion* criterion) noexcept nogil
cdef double entry_cost(const Restricted* problem) noexcept nogil
cdef int list_features(Restricted* problem, Matrix* F) except -1 nogil
cdef Matrix* feature_gram(Restricted* problem) except NULL nogil
cdef Matrix* curvature(Restricted* problem) except NULL nogil
