from .batch cimport Batch
from .run cimport UNSET, Run, Status

cdef Status whiten(Run* run, const Batch* batch) except UNSET nogil
