from ..kernel.batch cimport Batch
from ..kernel.passes cimport Tally
from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena
from .objective cimport Objective

# A pass over the batch of every term.
cdef struct Pass:
    const Batch* batch
    const Matrix* T
    const Matrix* Z
    const double* weights
    void* out


cdef Matrix* new_stack(Arena* arena, Py_ssize_t count) except NULL nogil
cdef Matrix* duplicate_each(Arena* arena, const Objective* objective,
                            const Matrix* A) except NULL nogil
cdef Matrix* times_each(Arena* arena, const Objective* objective, const Matrix* A,
                        const Matrix* B) except NULL nogil
cdef void assign_each(const Objective* objective, Matrix* target, const Matrix* A) noexcept nogil
cdef void scale_each(const Objective* objective, Matrix* A, double factor) noexcept nogil
cdef Batch* pack_each(Arena* arena, const Objective* objective, const Batch* batch,
                      const Matrix* T) except NULL nogil
cdef int moments_each(Arena* arena, const Objective* objective, const Batch* batch, const Matrix* T,
                      const double* weights, Matrix* M) except -1 nogil
cdef int summed_prices(Arena* arena, const Objective* objective, const Batch* batch,
                       const Matrix* T, const Matrix* Z, const double* factors,
                       double* g) except -1 nogil
cdef double prior_price(Arena* arena, const Objective* objective, const Matrix* Z) except -1 nogil
cdef int moment_matrices(Arena* arena, const Objective* objective, const Batch* batch,
                         const Matrix* T, const double* weights, Matrix* M) except -1 nogil
cdef double sensitivities(Arena* arena, const Objective* objective, const Batch* batch,
                          const Matrix* T, const Matrix* Z, double* g) except -1 nogil
cdef int update_weights(Arena* arena, const Objective* objective, const Batch* batch,
                        const Matrix* T, const Matrix* Z, double power, double factor,
                        const double* weights, double* updated, Matrix* M,
                        Tally* tally) except -1 nogil
