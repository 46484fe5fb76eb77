from ...kernel.selection cimport Subset
from ...pricers.pricer cimport Pricer
from .working_set cimport WorkingSet

cdef const Subset* first_members(WorkingSet* ws, Pricer* pricer, bint* complete) except NULL nogil
