from .pool cimport Pool
from .run cimport Run
from .selection cimport Subset
from .working_set cimport WorkingSet

cdef const Subset* first_members(Run* run, WorkingSet* ws, Pool* pool,
                                 bint* complete) except NULL nogil
