from .arena cimport Arena
from .dense cimport Matrix
from .region cimport Region
from .run cimport Design
from .saddle cimport Saddle
from .selection cimport Subset

# The objective loses ridge |w - centre|^2 / 2.
cdef struct Proximal:
    double ridge
    const double* centre

cdef struct Polytope:
    Arena* arena
    Region box        # the members' bounds
    double mass       # the members' total weight
    Py_ssize_t m, n   # members, and all unknowns
    Py_ssize_t firm   # unknowns that are not elastic
    double penalty
    Proximal proximal
    Matrix* B         # row 0 sums the weights
    double* b
    double* x         # n distances to the lower bounds, then n to the upper
    double* z         # their multipliers
    double* y         # one for each row

cdef struct Step:
    double* dx
    double* dz
    double* dy
    double primal, dual  # the longest feasible lengths


cdef double room(const double* x, const double* dx, Py_ssize_t n) noexcept nogil
cdef Region* member_box(Arena* arena, const Region* region, const Subset* members) except NULL nogil
cdef Polytope* new_polytope(Arena* arena, const Region* region, const Subset* members,
                            const Region* box, const Design* held, double penalty) except NULL nogil
cdef void move_to(Polytope* polytope, const double* weights) noexcept nogil
cdef Polytope* duplicate_polytope(const Polytope* polytope) except NULL nogil
cdef void copy_state(Polytope* target, const Polytope* polytope) noexcept nogil
cdef void read_weights(const Polytope* polytope, const Step* step, double length,
                       double* weights) noexcept nogil
cdef double violation(const Polytope* polytope) noexcept nogil
cdef double* reduced_prices(const Polytope* polytope, const double* g, const double* y,
                            Py_ssize_t first_row) except NULL nogil
cdef double linear_gap(const Polytope* polytope, const double* g) except -9e99 nogil
cdef int open_duals(Polytope* polytope, const double* g, double least_mu) except -1 nogil
cdef double complementarity(const Polytope* polytope, const Step* step) noexcept nogil
cdef int open_saddle(const Polytope* polytope, Saddle* saddle) except -1 nogil
cdef int open_step(const Polytope* polytope, double mu, const Step* guess,
                   Step* step) except -1 nogil
cdef double* correct_step(const Polytope* polytope, const Saddle* saddle, const double* gradient,
                          Step* step) except NULL nogil
cdef void take(Polytope* polytope, const Step* step, double primal, double dual) noexcept nogil
