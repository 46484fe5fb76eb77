from .run cimport Run
from .selection cimport Subset

# What an exact design needs beside its request, whose bounds limit each count / runs.
cdef struct Exact:
    Py_ssize_t runs
    unsigned long long seed
    int repeats      # of the default search, each from the best design of the last
    double target    # a logarithm of Kiefer's mean that cannot be beaten
    Subset near      # the candidates to search
    Subset far       # more, for a last descent
    double* counts   # for all the candidates: the start, and then the answer


cdef int exchange(Run* run) except -1 nogil
