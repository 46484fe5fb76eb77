from ...kernel.selection cimport Design
from ...linalg.dense cimport Matrix
from ...pricers.pricer cimport Pricer
from ...problem.run cimport Run
from .working_set cimport WorkingSet

# The best feasible design so far, and the least upper bound on phi.
cdef struct Incumbent:
    Design design    # empty until one is feasible
    Py_ssize_t room  # for its weights
    double phi
    double top       # its own gradient's best total; infinite until a pass has shown it
    bint current     # the working set holds it
    double upper
    Matrix* dual     # the Z that proves the bound

# The last prices, at the working set's dual.
cdef struct Pricing:
    double top, gap  # their best total, and its logarithm
    bint checked     # they are of all the candidates, and not of the pool alone

# Tells a search that has stalled from one that is slow.
cdef struct Progress:
    int idle              # rounds in which neither phi nor the gap improved
    bint gained           # the last round raised phi
    double least_gap      # since phi last rose between two passes
    double phi_at_pass
    double last_accuracy  # of the round before
    double gap_at_eviction  # 0 once an eviction has done harm
    double phi_at_eviction  # minus infinity, unless the last round began with one
    double work_at_pass, gap_at_pass

cdef struct Search:
    Run* run
    Pricer* pricer
    WorkingSet ws
    Incumbent best
    Pricing pricing
    Progress progress
    double target       # the gap that meets tol, with room for rounding
    double pool_target  # a gap on the pool that calls for a pass sooner


cdef double pool_tol(const Search* search) noexcept nogil
cdef int note_solve(Search* search) except -1 nogil
cdef int note_prices(Search* search, double top, bint checked) except -1 nogil
cdef double proven_gap(const Search* search) noexcept nogil
cdef double proven_bound(const Search* search) noexcept nogil
cdef double final_accuracy(const Search* search) noexcept nogil
cdef bint polish(Search* search) except -1 nogil
cdef Py_ssize_t most_support(const Search* search) noexcept nogil
