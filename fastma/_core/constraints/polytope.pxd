from ..kernel.selection cimport Design, Subset
from ..runtime.arena cimport Arena
from .linear cimport Constraints
from .system cimport System

# The objective loses ridge |w - centre|^2 / 2.
cdef struct Proximal:
    double ridge
    const double* centre

cdef struct Polytope:
    Arena* arena
    Constraints box        # the members' bounds
    double mass       # the members' total weight
    Py_ssize_t m, n   # members, and all unknowns
    Py_ssize_t firm   # unknowns that are not elastic
    double penalty
    Proximal proximal
    System* B         # row 0 sums the weights
    Py_ssize_t* slacks  # the unknown that is each row's slack, or 0 for none
    double* b
    double* x         # n distances to the lower bounds, then n to the upper
    double* z         # their multipliers
    double* y         # one for each row


cdef Constraints* member_box(Arena* arena, const Constraints* constraints,
                             const Subset* members) except NULL nogil
cdef Polytope* new_polytope(Arena* arena, const Constraints* constraints, const Subset* members,
                            const Constraints* box, const Design* fixed,
                            double penalty) except NULL nogil
cdef void move_to(Polytope* polytope, const double* weights) noexcept nogil
cdef Polytope* new_simplex(Arena* arena, Py_ssize_t m) except NULL nogil
cdef int approach(Polytope* polytope, const double* weights, double share) except -1 nogil
cdef Polytope* duplicate_polytope(const Polytope* polytope) except NULL nogil
cdef void copy_state(Polytope* target, const Polytope* polytope) noexcept nogil
cdef void read_weights(const Polytope* polytope, double* weights) noexcept nogil
cdef double violation(const Polytope* polytope) noexcept nogil
cdef double* reduced_prices(const Polytope* polytope, const double* g, const double* y,
                            Py_ssize_t first_row) except NULL nogil
