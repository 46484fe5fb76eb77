from ..criteria.criterion cimport Point
from ..kernel.selection cimport Design, Subset
from ..problem.run cimport Run
from ..runtime.tolerances cimport ROUNDING_LEVEL

cdef Design* positive_part(Run* run, const Design* design, double floor,
                           bint normalised=*) except NULL nogil
cdef bint assess_design(Run* run, const Design* design, Point* point) except -1 nogil
cdef bint can_afford(Run* run, double size) except -1 nogil
cdef const Design* sparse_design(Run* run, const Design* design, double least, bint keep_moments,
                                 Point* point) except NULL nogil
cdef const Design* regularised(Run* run, const Design* design, const Subset* spanning,
                               Point* point) except NULL nogil


cdef inline bint is_ill_posed(const Run* run) noexcept nogil:
    """Whether rounding hides if a subsystem lies in the range of a singular M."""
    return run.objective.partial and run.objective.noise > 30 * ROUNDING_LEVEL
