from ...kernel.selection cimport Subset
from .search cimport Search

cdef const Subset* staying(Search* search) except NULL nogil
cdef const Subset* with_newcomers(Search* search, const Subset* kept) except NULL nogil
