from ...constraints.system cimport Compressed
from ...kernel.selection cimport Subset
from ...problem.settings cimport Settings
from ...runtime.arena cimport Arena

# The constraints, in runs, on some of the candidates.
cdef struct Limits:
    Py_ssize_t m, rows
    double* lower
    double* upper
    double* least       # of each row's total
    double* most
    double* totals
    Compressed columns  # each member's entries
    double tolerance    # on a total


cdef int open_limits(Arena* arena, const Settings* settings, const Subset* members,
                     Limits* limits) except -1 nogil
cdef void count_in(Limits* limits, Py_ssize_t i, double count) noexcept nogil
cdef double breach_of(Limits* limits, const double* counts) noexcept nogil
cdef double added_breach(const Limits* limits, const double* counts, Py_ssize_t i,
                         int change) noexcept nogil
