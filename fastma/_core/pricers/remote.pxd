from ..problem.run cimport Run
from .pricer cimport Pricer

cdef Pricer* new_remote_pricer(Run* run) except NULL nogil
