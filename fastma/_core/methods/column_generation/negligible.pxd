from ...criteria.criterion cimport Point
from ...kernel.selection cimport Design
from ...linalg.dense cimport Matrix
from ...problem.run cimport Run
from .search cimport Search

# A design, and what proves how good it is.
cdef struct Certified:
    const Design* design
    Point* point
    Matrix* dual
    double gap        # no design's phi is higher by more than this times the slope
    double top        # max g, by the design's own gradient; G's value needs it
    bint by_gradient  # the dual is that gradient, and while M is regular must remain so


cdef bint prove_by_gradient(Search* search, Certified* proven, double allowed) except -1 nogil
cdef bint needs_gradient(const Run* run, const Certified* proven) noexcept nogil
cdef void borrow_proof(const Certified* lender, Certified* proven) noexcept nogil
cdef bint remove_negligible(Search* search, Certified* proven, double floor) except -1 nogil
cdef double least_weight(const Design* design) noexcept nogil
