from ..runtime.arena cimport Arena

# Weighted power means, nested. Items are numbered so that each comes before the mean that it is in.
# The first are the leaves, and the last is the root.
cdef struct Means:
    Py_ssize_t leaves, size
    const Py_ssize_t* parent
    double* weight  # in the parent
    double* shift   # added to the item's logarithm as it enters the parent
    double* p       # a mean has order -p: 0 makes it geometric, and infinity a minimum
    bint relative   # the shifts turn the values into efficiencies


cdef int copy_means(Arena* arena, const Means* means, Means* copy) except -1 nogil
cdef int fold_shifts(Arena* arena, Means* means, double* offsets) except -1 nogil
cdef double join_values(const Means* means, double* values, double* shares) noexcept nogil
cdef double join_levels(const Means* means, double* levels, double* shares) noexcept nogil
