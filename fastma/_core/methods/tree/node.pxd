from ...problem.run cimport Run
from ...runtime.arena cimport Arena
from ...solvers.subproblem cimport Subproblem
from ..exact.limits cimport Limits

# The designs whose counts lie within some bounds.
cdef struct Node:
    double ceiling  # on their phi
    double* lower
    double* upper
    double* counts  # the relaxed optimum, or a start for it

# What a lane needs to bound nodes.
cdef struct Relaxation:
    Run* run
    Subproblem* problem  # on all the candidates
    Limits limits
    double runs
    double cutoff        # a node whose ceiling is lower has no design that matters
    double* curvature    # along each count, at the last solve
    double work


cdef Node* new_node(Arena* arena, Py_ssize_t n) except NULL nogil
cdef void copy_node(Node* target, const Node* node, Py_ssize_t n) noexcept nogil
cdef bint make_consistent(Node* node, Py_ssize_t n, double runs) noexcept nogil
cdef void fix_by_prices(Node* node, const double* g, Py_ssize_t n, double level,
                        double slack) noexcept nogil
cdef double best_in_box(Arena* arena, const Node* node, const double* g, Py_ssize_t n, double runs,
                        double* level) except -9e99 nogil
