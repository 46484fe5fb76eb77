from .arena cimport Arena
from .batch cimport Batch
from .criterion cimport Criterion, Point
from .dense cimport Matrix
from .polytope cimport Proximal

cdef struct Iterate:
    double* weights  # with those that are held, they sum to 1
    double* g
    double top
    Point* point

# The design problem on a working set.
cdef struct Restricted:
    Arena* arena
    const Criterion* criterion
    const Matrix* T
    const Batch* rows    # the members, in place
    Batch* batch         # the members, whitened and packed
    Py_ssize_t m
    const Batch* held    # others with fixed weights, in place; NULL for none
    const double* held_weights
    Matrix* held_moments
    Proximal proximal    # for an interior method alone
    Iterate now, trial
    Py_ssize_t n_newton_steps


cdef Restricted* new_restricted(Arena* arena, const Criterion* criterion, const Matrix* T,
                                const Batch* rows) except NULL nogil
cdef int hold(Restricted* problem, const Batch* held, const double* weights) except -1 nogil
cdef bint reframe(Restricted* problem) except -1 nogil
cdef bint measure(Restricted* problem, Iterate* iterate) except -1 nogil
cdef bint restart_uniform(Restricted* problem) except -1 nogil
cdef double move(Restricted* problem, const double* direction, double step) noexcept nogil
cdef double line_search(Restricted* problem, const double* direction) except -1 nogil


cdef inline void accept(Restricted* problem) noexcept nogil:
    problem.now, problem.trial = problem.trial, problem.now
