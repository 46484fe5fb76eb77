from cfastma cimport fastma_candidates, fastma_options

from .batch cimport Source
from .criterion cimport Goal
from .run cimport Request, Run

cdef bint read_struct(void* target, size_t size, const void* given) noexcept nogil
cdef int read_candidates(const fastma_candidates* given, Source* source) noexcept nogil
cdef int read_options(const fastma_options* options, Py_ssize_t d, bint stepwise,
                      Request* request) noexcept nogil
cdef bint is_subsystem(Run* run, const Goal* goal) except -1 nogil
cdef bint normalise_start(Run* run, Request* request) except -1 nogil
