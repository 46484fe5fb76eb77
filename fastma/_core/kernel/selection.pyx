"""Choosing candidates: a sample, and violators that differ from each other."""

from libc.math cimport sqrt
from libc.string cimport memcpy

from ..linalg.dense cimport TRANSPOSED, multiply, new_matrix, row
from ..runtime.arena cimport new_indices, new_vector, reserve
from .batch cimport first_row, new_batch, number_of
from .passes cimport mapped_rows, pack

cdef enum:
    SHORTLIST = 3   # times the quota
    MOST_LEADERS = 300  # since each is compared with all the others
    BAND = 40       # candidates compared with their betters at once

# Two rows are alike if their squared cosine, in the metric of M^-1, is above this.
cdef double ALIKE = 0.8


cdef Subset* new_subset(Arena* arena, Py_ssize_t capacity) except NULL nogil:
    cdef Subset* subset = <Subset*>reserve(arena, sizeof(Subset))
    subset[0] = Subset(0, new_indices(arena, capacity + 1))
    return subset


cdef Subset* copy_subset(Arena* arena, const Subset* some) except NULL nogil:
    cdef Subset* copy = new_subset(arena, some.size)
    memcpy(copy.index, some.index, some.size * sizeof(Py_ssize_t))
    copy.size = some.size
    return copy


cdef Subset* merged(Arena* arena, const Subset* a, const Subset* b) except NULL nogil:
    cdef Subset* both = new_subset(arena, a.size + b.size)
    cdef Py_ssize_t i = 0, j = 0, size = 0
    while i < a.size and j < b.size:
        both.index[size], size = min(a.index[i], b.index[j]), size + 1
        i, j = i + (a.index[i] <= b.index[j]), j + (b.index[j] <= a.index[i])
    memcpy(both.index + size, a.index + i, (a.size - i) * sizeof(Py_ssize_t))
    memcpy(both.index + size, b.index + j, (b.size - j) * sizeof(Py_ssize_t))
    both.size = size + (a.size - i) + (b.size - j)
    return both


cdef Subset* without(Arena* arena, const Subset* some, const Subset* part) except NULL nogil:
    cdef Subset* rest = new_subset(arena, some.size)
    cdef Py_ssize_t i = 0, j = 0
    while i < some.size and j < part.size:
        append(rest, some.index[i], some.index[i] < part.index[j])
        i, j = i + (some.index[i] <= part.index[j]), j + (part.index[j] <= some.index[i])
    for j in some.index[i:some.size]:
        append(rest, j, True)
    return rest


cdef Subset* spread_sample(Arena* arena, Py_ssize_t n, Py_ssize_t size) except NULL nogil:
    """One candidate from each of `size` equal stretches, at a place that no period can match."""
    cdef Subset* sample = new_subset(arena, size)
    cdef unsigned long long state = 1
    cdef Py_ssize_t k, stop, first = 0
    cdef double stretch = <double>n / size
    for k in range(1, size + 1):
        stop = max(<Py_ssize_t>(k * stretch), first + 1) if k < size else n
        append(sample, first + random_below(&state, stop - first), True)
        first = stop
    return sample


cdef Subset* sample_of(Arena* arena, const Subset* some, Py_ssize_t size) except NULL nogil:
    """All of them, if they are no more."""
    cdef Subset* sample = spread_sample(arena, some.size, min(size, some.size))
    cdef Py_ssize_t k
    for k in range(sample.size):
        sample.index[k] = some.index[sample.index[k]]
    return sample


cdef void merge_runs(const double* keys, const Py_ssize_t* order, Py_ssize_t first,
                     Py_ssize_t middle, Py_ssize_t stop, Py_ssize_t* out) noexcept nogil:
    cdef Py_ssize_t k, i = first, j = middle
    cdef bint second
    for k in range(first, stop):
        second = i == middle or (j < stop and keys[order[j]] > keys[order[i]])
        out[k], i, j = order[j if second else i], i + 1 - second, j + second


cdef Py_ssize_t* descending(Arena* arena, const double* keys, Py_ssize_t n) except NULL nogil:
    """The places of the keys, from the largest down. C's own sort may allocate, so this merges."""
    cdef Py_ssize_t* order = new_indices(arena, n)
    cdef Py_ssize_t* spare = new_indices(arena, n)
    cdef Py_ssize_t i, width = 1
    for i in range(n):
        order[i] = i
    while width < n:
        i = 0
        while i < n:
            merge_runs(keys, order, i, min(i + width, n), min(i + 2 * width, n), spare)
            i += 2 * width
        order, spare, width = spare, order, 2 * width
    return order


cdef double kth_largest(double* x, Py_ssize_t n, Py_ssize_t k) noexcept nogil:
    """Hoare's selection, counting from 0. Reorders x."""
    cdef Py_ssize_t i, j, low = 0, high = n - 1
    cdef double pivot
    while low < high:
        i, j, pivot = low, high, x[(low + high) // 2]
        while i <= j:
            while x[i] > pivot:
                i += 1
            while x[j] < pivot:
                j -= 1
            if i <= j:
                x[i], x[j] = x[j], x[i]
                i, j = i + 1, j - 1
        if j < k:
            low = i
        if k < i:
            high = j
    return x[k]


cdef void thin(Subset* subset, const double* g, Py_ssize_t size) noexcept nogil:
    """Keep the best of each of `size` equal stretches. On a grid, that spreads the choice."""
    cdef Py_ssize_t i, k, best, stop, first = 0, n = subset.size
    if n <= size:
        return
    for k in range(size):
        best, stop = subset.index[first], n * (k + 1) // size
        for i in range(first + 1, stop):
            if g[subset.index[i]] > g[best]:
                best = subset.index[i]
        subset.index[k], first = best, stop
    subset.size = size


cdef Matrix* directions(Arena* arena, const Batch* listed, const Matrix* W) except NULL nogil:
    """A unit column for each candidate: its longest row, mapped by W."""
    cdef Matrix* U = mapped_rows(arena, pack(arena, listed, NULL), W)
    cdef double* lengths = new_vector(arena, U.cols)
    cdef Py_ssize_t* longest = new_indices(arena, listed.n)
    cdef Py_ssize_t i, j, r
    for j in range(U.rows):
        for r in range(U.cols):
            lengths[r] += row(U, j)[r] * row(U, j)[r]
    for i in range(listed.n):
        longest[i] = first_row(listed, i)
        for r in range(longest[i] + 1, first_row(listed, i + 1)):
            if lengths[r] > lengths[longest[i]]:
                longest[i] = r
        lengths[i] = 1 / sqrt(lengths[longest[i]] or 1)
    for j in range(U.rows):
        for i in range(listed.n):
            row(U, j)[i] = row(U, j)[longest[i]] * lengths[i]
    U.cols = listed.n
    return U


cdef Py_ssize_t mark_leaders(Arena* arena, const Matrix* U, Py_ssize_t quota,
                             double* leads) except -1 nogil:
    """In order, mark with 1 each column that is unlike all those marked. Returns how many."""
    cdef Matrix* cosines = new_matrix(arena, BAND, U.cols)
    cdef Matrix band, earlier
    cdef Py_ssize_t i, j, first = 0, count = 0
    cdef double* entries
    while first < U.cols and count < quota:
        cosines.rows = min(<Py_ssize_t>BAND, U.cols - first)
        band = Matrix(U.at + first, U.rows, cosines.rows, U.ld)
        earlier = Matrix(U.at, U.rows, first + cosines.rows, U.ld)
        multiply(arena, cosines, 1, &band, &earlier, TRANSPOSED)
        for i in range(first, first + cosines.rows):
            entries = row(cosines, i - first)
            for j in range(i):
                entries[j] *= entries[j] * leads[j]
            if count < quota and simd.largest(entries, i) < ALIKE:
                leads[i], count = 1, count + 1
        first += cosines.rows
    return count


cdef Subset* leaders(Arena* arena, const Batch* batch, const Subset* shortlist, const double* g,
                     const Matrix* W, Py_ssize_t quota) except NULL nogil:
    """The best of the shortlist, less any that is like a better one."""
    cdef Py_ssize_t i, n = shortlist.size
    cdef double* keys = new_vector(arena, n)
    cdef double* leads = new_vector(arena, n)
    cdef Py_ssize_t* index = new_indices(arena, n)
    cdef Subset* chosen = new_subset(arena, n)
    for i in range(n):
        keys[i] = g[shortlist.index[i]]
    cdef Py_ssize_t* order = descending(arena, keys, n)
    for i in range(n):
        index[i] = number_of(batch, shortlist.index[order[i]])
    mark_leaders(arena, directions(arena, new_batch(arena, batch.source, index, n), W),
                 quota, leads)
    for i in range(n):
        keys[order[i]] = leads[i]
    for i in range(n):
        append(chosen, shortlist.index[i], keys[i] > 0)
    return chosen


cdef Subset* diverse_violators(Arena* arena, const Batch* batch, const double* g, double threshold,
                               const Matrix* W, Py_ssize_t quota) except NULL nogil:
    """At most `quota` of a batch's candidates with g above the threshold, the worst among them.

    The plain best would be one cluster of neighbours. W'W is M^-1, in the source's coordinates.
    """
    cdef Subset* found = new_subset(arena, batch.n)
    cdef Subset* chosen
    cdef Py_ssize_t i, most = max(2 * W.rows + 2, <Py_ssize_t>MOST_LEADERS)
    for i in range(batch.n):
        append(found, i, g[i] > threshold)
    if found.size > quota:
        thin(found, g, SHORTLIST * quota)
        chosen = copy_subset(arena, found)
        thin(chosen, g, SHORTLIST * min(quota, most))
        chosen = leaders(arena, batch, chosen, g, W, min(quota, most))
        thin(found, g, quota - chosen.size)
        found = merged(arena, found, chosen)
    for i in range(found.size):
        found.index[i] = number_of(batch, found.index[i])
    return found
