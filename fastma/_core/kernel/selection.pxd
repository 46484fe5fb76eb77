from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena
from ..runtime.simd cimport simd
from .batch cimport Batch

# Candidate numbers, ascending.
cdef struct Subset:
    Py_ssize_t size
    Py_ssize_t* index

# Candidate index[i], or i without an index, has the weight weights[i] / total.
cdef struct Design:
    Py_ssize_t size
    const Py_ssize_t* index
    const double* weights
    double total


cdef Subset* new_subset(Arena* arena, Py_ssize_t capacity) except NULL nogil
cdef Subset* copy_subset(Arena* arena, const Subset* some) except NULL nogil
cdef Subset* merged(Arena* arena, const Subset* a, const Subset* b) except NULL nogil
cdef Subset* without(Arena* arena, const Subset* some, const Subset* part) except NULL nogil
cdef Subset* spread_sample(Arena* arena, Py_ssize_t n, Py_ssize_t size) except NULL nogil
cdef Subset* sample_of(Arena* arena, const Subset* some, Py_ssize_t size) except NULL nogil
cdef Py_ssize_t* descending(Arena* arena, const double* keys, Py_ssize_t n) except NULL nogil
cdef double kth_largest(double* x, Py_ssize_t n, Py_ssize_t k) noexcept nogil
cdef Subset* diverse_violators(Arena* arena, const Batch* batch, const double* g, double threshold,
                               const Matrix* W, Py_ssize_t quota) except NULL nogil


cdef inline void append(Subset* subset, Py_ssize_t i, bint wanted) noexcept nogil:
    """Free of branches, which is why a subset has one place to spare."""
    subset.index[subset.size] = i
    subset.size += wanted


cdef inline Subset support_of(const Design* design) noexcept nogil:
    return Subset(design.size, <Py_ssize_t*>design.index)


cdef inline Design design_on(const Subset* support, const double* weights) noexcept nogil:
    return Design(support.size, support.index, weights, 1)


cdef inline bint seek(const Py_ssize_t* index, Py_ssize_t size, Py_ssize_t* place,
                      Py_ssize_t i) noexcept nogil:
    """Move `place` on through an ascending list, up to i. Returns whether i is there."""
    while place[0] < size and index[place[0]] < i:
        place[0] += 1
    return place[0] < size and index[place[0]] == i


cdef inline Py_ssize_t random_below(unsigned long long* state, Py_ssize_t n) noexcept nogil:
    """From Knuth's linear congruential generator, for n up to 2^32."""
    state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
    return <Py_ssize_t>((state[0] >> 32) * <unsigned long long>n >> 32)


cdef inline Py_ssize_t place_of_largest(const double* x, Py_ssize_t n) noexcept nogil:
    cdef double top = simd.largest(x, n)
    cdef Py_ssize_t i = 0
    while i < n - 1 and x[i] != top:
        i += 1
    return i
