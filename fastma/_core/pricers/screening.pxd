from ..kernel.selection cimport Subset
from ..linalg.dense cimport Matrix
from ..problem.run cimport Run
from ..runtime.arena cimport Arena

cdef struct Prices:
    Py_ssize_t n
    float* excess       # g - 1 for every candidate, from the last pass that read them all
    double floor        # the prior's part in that pass
    Matrix* inverse     # of that pass's Z; without rows if it has none that is accurate
    Subset* suspects    # the candidates that a later pass had to read; empty if there was none
    float* their_excess


cdef Prices* new_prices(Run* run) except NULL nogil
cdef double update_prices(Run* run, Prices* prices, const Matrix* Z) except -1 nogil
cdef Subset* most_promising(Arena* arena, const Prices* prices, Py_ssize_t size) except NULL nogil
