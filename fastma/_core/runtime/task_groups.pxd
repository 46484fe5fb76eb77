from .arena cimport Arena

cdef enum:
    LANES = 2  # searches that run side by side, however many threads there are

# The scenarios from `first` up to `stop`.
cdef struct Group:
    Py_ssize_t number, first, stop

# It may be run twice, and must leave nothing in the arena that is needed later.
ctypedef int (*GroupTask)(void* job, Arena* arena, Group group) except -1 nogil


cdef Py_ssize_t count_groups(Py_ssize_t count, double work) noexcept nogil
cdef int for_groups(Arena* arena, GroupTask task, void* job, Py_ssize_t count,
                    double work) except -1 nogil
cdef int side_by_side(Arena* arena, GroupTask task, void* job, double work) except -1 nogil
