from ...constraints.polytope cimport Polytope
from .kkt cimport KKT

cdef struct Step:
    double* dx
    double* dz
    double* dy
    double primal, dual  # the longest feasible lengths


cdef double room(const double* x, const double* dx, Py_ssize_t n) noexcept nogil
cdef double linear_gap(const Polytope* polytope, const double* g) except -9e99 nogil
cdef double sum_of_products(const double* x, const double* z, const Step* step,
                            Py_ssize_t n) noexcept nogil
cdef double complementarity(const Polytope* polytope, const Step* step) noexcept nogil
cdef int open_duals(Polytope* polytope, const double* g, double least_mu) except -1 nogil
cdef int open_kkt(const Polytope* polytope, KKT* kkt) except -1 nogil
cdef int open_step(const Polytope* polytope, double mu, const Step* guess,
                   Step* step) except -1 nogil
cdef double* correct_step(const Polytope* polytope, const KKT* kkt, const double* gradient,
                          Step* step) except NULL nogil
cdef void take(Polytope* polytope, const Step* step, double primal, double dual) noexcept nogil
