from .criterion cimport Point
from .dense cimport Matrix
from .holdings cimport Holdings
from .pool cimport Pool
from .run cimport Design, Run

# A design, and what proves how good it is.
cdef struct Proven:
    const Design* design
    Point* point
    Matrix* proof  # the dual's factor
    double gap     # no design's merit is higher by more than this times the slope
    double top     # max g, by the design's own gradient; G's value needs it
    bint own       # the proof is the design's own gradient, and while it is regular must remain so


cdef bint prove_by_gradient(Run* run, Pool* pool, Holdings* holdings, Proven* proven,
                            double allowed) except -1 nogil
cdef bint needs_gradient(const Run* run, const Proven* proven) noexcept nogil
cdef void borrow_proof(const Proven* lender, Proven* proven) noexcept nogil
cdef bint remove_dust(Run* run, Pool* pool, Holdings* holdings, Proven* proven,
                      double floor) except -1 nogil
