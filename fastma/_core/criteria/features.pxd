from ..kernel.batch cimport Batch
from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena

# A Hessian is the sum of f f' over features f, each with an entry for every candidate of a batch.
cdef struct Features:
    Arena* arena
    const Batch* batch
    Matrix* H        # its upper triangle gains them, some at a time; NULL to collect them all
    Matrix* pending  # a row for each
    double share     # a factor on their weights


cdef void sum_products(const Batch* batch, const double* x, const double* y, double factor,
                       double* out) noexcept nogil
cdef Matrix* triangle_features(Arena* arena, const Batch* batch, const Matrix* U,
                               Py_ssize_t spare=*) except NULL nogil
cdef Features* new_features(Arena* arena, const Batch* batch, Matrix* H) except NULL nogil
cdef int flush_features(Features* features) except -1 nogil
cdef int add_feature(Features* features, const double* x, const double* y,
                     double weight) except -1 nogil
cdef int add_whole_feature(Features* features, const double* f, double weight) except -1 nogil
cdef Matrix* overlaps(Arena* arena, const Batch* batch, const Matrix* U) except NULL nogil
