from ...kernel.selection cimport Subset
from ...problem.run cimport Run
from ...problem.settings cimport UNSET, Status
from .search cimport Search

cdef Subset* eligible(Run* run) except NULL nogil
cdef Subset* first_sample(Run* run, const Subset* allowed) except NULL nogil
cdef Status start_search(Run* run, Search* search, const Subset* sample) except UNSET nogil
