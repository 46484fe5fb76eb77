from ...kernel.selection cimport Design
from ...linalg.dense cimport Matrix
from ...pricers.pricer cimport Pricer
from .working_set cimport WorkingSet

cdef double largest_weight(const Design* design) noexcept nogil
cdef const Design* spread_design(WorkingSet* ws, Pricer* pricer, const Design* best,
                                 const Matrix* Z, double gap) except NULL nogil
