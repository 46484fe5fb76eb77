from .dense cimport Matrix
from .run cimport Design, Run
from .working_set cimport WorkingSet

cdef double largest_weight(const Design* design) noexcept nogil
cdef const Design* spread_design(Run* run, WorkingSet* ws, const Design* best, const Matrix* Z,
                                 double gap) except NULL nogil
