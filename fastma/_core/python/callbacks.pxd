from ..criteria.criterion cimport Callbacks
from ..kernel.selection cimport Design
from ..problem.settings cimport Settings

cdef int observe(void* context, Py_ssize_t n_iter, const Design* design, double value,
                 double bound) except -1 nogil
cdef Callbacks custom_callbacks(object calculus) noexcept
cdef int link_remote(object remote, Settings* settings, list kept) except -1
