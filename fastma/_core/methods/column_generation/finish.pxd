from ...problem.settings cimport UNSET, Status
from .search cimport Search

cdef Status finish(Search* search, Status status) except UNSET nogil
