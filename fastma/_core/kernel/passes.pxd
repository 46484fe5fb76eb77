from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena
from .batch cimport Batch

# What a pass learns about the sensitivities g and the updated weights u.
cdef struct Tally:
    double top     # max g_i; not finite if any g_i is not
    double total   # sum u_i
    double ascent  # sum u_i g_i


cdef void reweight(const double* w, const double* g, double power, double factor, double* u,
                   Py_ssize_t n) noexcept nogil
cdef double pass_work(const Batch* batch) noexcept nogil
cdef Batch* room_to_pack(Arena* arena, const Batch* batch, const Matrix* T) except NULL nogil
cdef int pack_into(Arena* arena, const Batch* batch, const Matrix* T, Batch* packed) except -1 nogil
cdef Batch* pack(Arena* arena, const Batch* batch, const Matrix* T) except NULL nogil
cdef int moments(Arena* arena, const Batch* batch, const Matrix* T, const double* weights,
                 Matrix* M) except -1 nogil
cdef Matrix* weighted_gram(Arena* arena, const Matrix* A, const double* weights) except NULL nogil
cdef double price(Arena* arena, const Batch* batch, const Matrix* Z, double* g, double floor=*,
                  float* excess=*) except -1 nogil
cdef int fused_pass(Arena* arena, const Batch* batch, const Matrix* T, const Matrix* Z,
                    double floor, double power, double factor, const double* weights,
                    double* updated, Matrix* M, Tally* tally) except -1 nogil
cdef Matrix* mapped_rows(Arena* arena, const Batch* batch, const Matrix* F) except NULL nogil
cdef Matrix* row_triangle(Arena* arena, const Batch* batch, const Matrix* T,
                          const double* weights) except NULL nogil
