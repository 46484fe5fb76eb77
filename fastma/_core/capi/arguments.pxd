from cfastma cimport fastma_candidates, fastma_options

from ..criteria.criterion cimport Goal
from ..kernel.batch cimport Source
from ..problem.run cimport Run
from ..problem.settings cimport Settings

cdef bint read_struct(void* target, size_t size, const void* given) noexcept nogil
cdef int read_candidates(const fastma_candidates* given, Source* source) noexcept nogil
cdef int read_options(const fastma_options* options, Py_ssize_t d, bint stepwise, Goal* goal,
                      Settings* settings) noexcept nogil
cdef bint is_subsystem(Run* run, const Goal* goal) except -1 nogil
cdef bint read_start(Run* run, const double* start, Settings* settings) except -1 nogil
