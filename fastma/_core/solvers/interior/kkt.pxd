from ...constraints.system cimport System
from ...linalg.dense cimport Matrix
from ...runtime.arena cimport Arena

cdef struct KKT:
    Arena* arena
    const System* B
    const double* D
    const Matrix* H  # in the direct form
    Matrix* R        # R'R = H + D; NULL in the feature form
    Matrix* A        # B R^-1 in the direct form, and in the feature form F above B, if B is dense
    Matrix* S        # the Cholesky factor of the reduced system
    KKT* inner    # in the rotated form, in which A holds the reflections


cdef bint prefers_features(const System* B, Py_ssize_t q, double entry_cost) noexcept nogil
cdef bint factor_direct(KKT* kkt, const Matrix* H, double weakest) except -1 nogil
cdef bint factor_stacked(KKT* kkt, const Matrix* F) except -1 nogil
cdef Matrix* feature_room(const KKT* kkt, Py_ssize_t q, Py_ssize_t m) except NULL nogil
cdef bint factor_features(KKT* kkt, Matrix* A) except -1 nogil
cdef bint factor_rotated(KKT* kkt, Matrix* A) except -1 nogil
cdef int solve_kkt(const KKT* kkt, double* x, double* y) except -1 nogil
cdef int subtract_curvature(const KKT* kkt, const double* x, double* g,
                            Py_ssize_t m) except -1 nogil
