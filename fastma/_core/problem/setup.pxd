from ..kernel.batch cimport Batch
from .run cimport Run
from .settings cimport UNSET, Status

cdef Status whiten(Run* run, const Batch* batch) except UNSET nogil
