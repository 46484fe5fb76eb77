from .arena cimport Arena
from .dense cimport Matrix

cdef struct Saddle:
    Arena* arena
    const Matrix* B
    const double* D
    const Matrix* H  # in the direct form
    Matrix* R        # R'R = H + D; NULL in the feature form
    Matrix* A        # B R^-1 in the direct form, and F above B in the feature form
    Matrix* S        # the Cholesky factor of the reduced system
    Saddle* inner    # in the rotated form, in which A holds the reflections


cdef Matrix* weighted_gram(Arena* arena, const Matrix* A, const double* weights) except NULL nogil
cdef bint prefers_features(const Matrix* B, Py_ssize_t q, double entry_cost) noexcept nogil
cdef bint factor_direct(Saddle* saddle, const Matrix* H, double weakest) except -1 nogil
cdef bint factor_stacked(Saddle* saddle, const Matrix* F) except -1 nogil
cdef Matrix* feature_room(const Saddle* saddle, Py_ssize_t q, Py_ssize_t m) except NULL nogil
cdef bint factor_features(Saddle* saddle, Matrix* A) except -1 nogil
cdef bint factor_rotated(Saddle* saddle, Matrix* A) except -1 nogil
cdef int solve_saddle(const Saddle* saddle, double* x, double* y) except -1 nogil
cdef int subtract_curvature(const Saddle* saddle, const double* x, double* g,
                            Py_ssize_t m) except -1 nogil
