from .run cimport Run
from .selection cimport Subset

# What an exact design needs beside its request.
cdef struct Exact:
    Py_ssize_t runs
    bint replicates
    unsigned long long seed
    double effort    # 1 for the default
    double target    # a value that cannot be beaten
    Subset near      # the candidates to search
    Subset far       # more, for a last descent
    double* counts   # for all the candidates: the start, and then the answer


cdef int exchange(Run* run) except -1 nogil
