from cfastma cimport fastma_options

from ..problem.settings cimport Settings
from ..runtime.arena cimport Arena

cdef int read_limits(Arena* arena, const fastma_options* options, Py_ssize_t runs,
                     Settings* settings) except -99 nogil
