from .batch cimport Batch
from .dense cimport Matrix
from .prices cimport Prices
from .run cimport Run
from .selection cimport Subset

cdef enum:
    SHARE = 64  # a sample, and the top of a pass, is one candidate in so many

# The candidates that are priced between passes over all of them.
cdef struct Pool:
    Batch* batch
    double* g
    Prices* prices  # of all the candidates; NULL before the first pass


cdef bint worth_a_pool(const Run* run, Py_ssize_t n, Py_ssize_t size) noexcept nogil
cdef int fill_pool(Run* run, Pool* pool, const Subset* subset) except -1 nogil
cdef int renew_pool(Run* run, Pool* pool, const Subset* members) except -1 nogil
cdef double price_pool(Run* run, Pool* pool, const Matrix* Z) except -1 nogil
cdef double price_everything(Run* run, Pool* pool, const Matrix* Z) except -1 nogil
cdef Subset* newcomers(Run* run, Pool* pool, const Subset* members, double threshold,
                       Py_ssize_t k, const Matrix* W, Py_ssize_t quota) except NULL nogil
cdef const Subset* spanning(Run* run, Pool* pool, const Subset* members) except NULL nogil


cdef inline bint holds_everything(const Pool* pool) noexcept nogil:
    return pool.batch.index == NULL
