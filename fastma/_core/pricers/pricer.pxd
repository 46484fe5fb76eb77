from ..kernel.batch cimport Batch
from ..kernel.selection cimport Subset
from ..linalg.dense cimport Matrix
from ..problem.run cimport Run

cdef enum:
    POOL_SHARE = 64  # a sample, and the top of a pass, is one candidate in so many

# Finds the candidates whose sensitivity violates a Z, which arrives whitened. A pool is priced in
# every round, and all the candidates only in a pass.
cdef struct Pricer:
    Run* run
    Batch* pool
    double* g      # the pool's last prices
    bint complete  # the pool is all the candidates
    bint slow      # a pass costs more than any number of rounds
    # A bound on g over all the candidates, which is their maximum if that is 1 or more. The run's
    # source keeps the rows of those that are `needed`, or with NULL of all that it has.
    double (*price_all)(Pricer*, const Matrix* Z, const Subset* needed) except -1 nogil
    # Make a pool of the members, and of what the last pass found.
    int (*refill)(Pricer*, const Subset* members) except -1 nogil
    # See that the source has all whose g is within a margin of the largest. False if it cannot.
    bint (*gather_ties)(Pricer*, const Matrix* Z, double margin) except -1 nogil


cdef int fill_pool(Pricer* pricer, const Subset* subset) except -1 nogil
cdef double price_pool(Pricer* pricer, const Matrix* Z) except -1 nogil
cdef double price_everything(Pricer* pricer, const Matrix* Z) except -1 nogil
cdef Subset* newcomers(Pricer* pricer, const Subset* members, double threshold, Py_ssize_t k,
                       const Matrix* W, Py_ssize_t quota) except NULL nogil
cdef Subset* dearest(Pricer* pricer, const Subset* members, double floor,
                     Py_ssize_t most) except NULL nogil
