from libc.string cimport memcpy, memset

from .system cimport SANITIZED
from .threads cimport Team

cdef struct Slab:
    Slab* next
    size_t size

cdef struct Mark:
    Slab* slab
    size_t used

# Where a computation finds its memory and its threads. It is empty while `first` is NULL.
cdef struct Arena:
    Slab* first
    Mark top
    Team* team


cdef void* reserve(Arena* arena, size_t size) except NULL nogil
cdef void forbid_above(Arena* arena, Mark mark) noexcept nogil
cdef void free_arena(Arena* arena) noexcept nogil
cdef void consolidate(Arena* arena) noexcept nogil


cdef inline void release(Arena* arena, Mark mark) noexcept nogil:
    """Give back everything taken since `mark = arena.top`."""
    if SANITIZED:
        forbid_above(arena, mark)
    arena.top = mark


cdef inline void reset(Arena* arena) noexcept nogil:
    release(arena, Mark(NULL, 0))


cdef inline void* zeroed(Arena* arena, size_t size) except NULL nogil:
    return memset(reserve(arena, size), 0, size)


cdef inline double* new_vector(Arena* arena, Py_ssize_t n) except NULL nogil:
    return <double*>zeroed(arena, n * sizeof(double))


cdef inline double* copy_vector(Arena* arena, const double* x, Py_ssize_t n) except NULL nogil:
    return <double*>memcpy(reserve(arena, n * sizeof(double)), x, n * sizeof(double))


cdef inline Py_ssize_t* new_indices(Arena* arena, Py_ssize_t n) except NULL nogil:
    return <Py_ssize_t*>reserve(arena, n * sizeof(Py_ssize_t))
