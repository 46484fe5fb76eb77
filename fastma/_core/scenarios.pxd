from .arena cimport Arena
from .batch cimport Batch
from .criterion cimport Criterion, Point
from .dense cimport Matrix
from .kernel cimport Tally


cdef inline Point part_of(const Point* point, Py_ssize_t k) noexcept nogil:
    """One scenario's matrices, in place."""
    return Point(point.M + k, point.W + k, point.Z + k, NULL, 0, 1, 0, 0)


cdef Matrix* new_stack(Arena* arena, Py_ssize_t count) except NULL nogil
cdef Matrix* duplicate_each(Arena* arena, Py_ssize_t count, const Matrix* A) except NULL nogil
cdef Matrix* times_each(Arena* arena, Py_ssize_t count, const Matrix* A,
                        const Matrix* B) except NULL nogil
cdef void assign_each(Py_ssize_t count, Matrix* target, const Matrix* A) noexcept nogil
cdef void scale_each(Py_ssize_t count, Matrix* A, double factor) noexcept nogil

cdef Batch* pack_each(Arena* arena, Py_ssize_t count, const Batch* batch,
                      const Matrix* T) except NULL nogil
cdef int moments_each(Arena* arena, Py_ssize_t count, const Batch* batch, const Matrix* T,
                      const double* weights, Matrix* M) except -1 nogil
cdef int summed_prices(Arena* arena, Py_ssize_t count, const Batch* batch, const Matrix* T,
                       const Matrix* Z, const double* factors, double* g) except -1 nogil
cdef double prior_price(Arena* arena, const Criterion* criterion, const Matrix* Z) except -1 nogil
cdef int moment_matrices(Arena* arena, const Criterion* criterion, const Batch* batch,
                         const Matrix* T, const double* weights, Matrix* M) except -1 nogil
cdef double sensitivities(Arena* arena, const Criterion* criterion, const Batch* batch,
                          const Matrix* T, const Matrix* Z, double* g) except -1 nogil
cdef int update_weights(Arena* arena, const Criterion* criterion, const Batch* batch,
                        const Matrix* T, const Matrix* Z, double power, double factor,
                        const double* weights, double* updated, Matrix* M,
                        Tally* tally) except -1 nogil

cdef void join_criteria(Criterion* criterion, Py_ssize_t count,
                        const double* probabilities) noexcept nogil
cdef Point* new_point(Arena* arena, const Criterion* criterion) except NULL nogil
cdef void assign_point(const Criterion* criterion, Point* target, const Point* point) noexcept nogil
cdef bint assess_all(Arena* arena, const Criterion* criterion, Point* point) except -1 nogil
cdef bint appraise_all(Arena* arena, const Criterion* criterion, const Batch* batch,
                       const Matrix* T, const double* weights, Point* point,
                       bint strict) except -1 nogil
cdef double dual_ceiling(Arena* arena, const Criterion* criterion,
                         const Matrix* Z) except -9e9 nogil
