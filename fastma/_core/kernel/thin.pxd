from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena
from .batch cimport Batch, Source

cdef enum:
    # Products of two entries square the condition number, so they serve only while it is below
    # this many times d. The basis allows for that much rounding.
    SQUARING = 16

# A gradient Z'Z, as thin rows read it.
cdef struct ThinGradient:
    const Matrix* columns  # Z'
    const Matrix* N        # the upper triangle of Z'Z; NULL if the rows are too few to repay it
    const double* lengths  # of Z's columns


cdef double thin_work(const Batch* batch) noexcept nogil
cdef ThinGradient* thin_gradient(Arena* arena, const Batch* batch,
                                 const Matrix* Z) except NULL nogil
cdef void thin_forms(const Source* source, const char** rows, Py_ssize_t count,
                     const ThinGradient* gradient, double* spare, double* out) noexcept nogil
cdef int thin_moments(Arena* arena, const Batch* batch, const Matrix* T, const double* weights,
                      Matrix* M) except -1 nogil
cdef Matrix* thin_images(Arena* arena, const Batch* batch, const Matrix* F) except NULL nogil
