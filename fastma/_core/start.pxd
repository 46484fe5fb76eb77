from .pool cimport Pool
from .run cimport UNSET, Run, Status
from .selection cimport Subset
from .working_set cimport WorkingSet

cdef Subset* first_sample(Run* run, const Subset* allowed) except NULL nogil
cdef Status start_search(Run* run, WorkingSet* ws, Pool* pool,
                         const Subset* sample) except UNSET nogil
