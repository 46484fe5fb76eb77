from .criterion cimport Point
from .run cimport Design, Run
from .selection cimport Subset


cdef inline bint is_shaky(const Run* run) noexcept nogil:
    """Whether rounding hides if a subsystem lies in the range of a singular M."""
    return run.criterion.s < run.criterion.d and run.criterion.noise > 3e-12


cdef bint can_afford(const Run* run, double size) noexcept nogil
cdef Design* positive_part(Run* run, const Design* design, double floor,
                           bint normalised=*) except NULL nogil
cdef const Design* steadied(Run* run, const Design* design, const Subset* anchors,
                            Point* point) except NULL nogil
cdef bint settle(Run* run, const Design* design, Point* point) except -1 nogil
cdef const Design* sparse_design(Run* run, const Design* design, double least, bint keep_moments,
                                 Point* point) except NULL nogil
