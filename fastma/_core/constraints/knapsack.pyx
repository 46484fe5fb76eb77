"""max values . w over bounds alone, with sum w = mass: fill the best to their upper bounds.

The water level is the value of the last that gets weight. Any other level gives an upper bound.
"""

from libc.math cimport INFINITY, sqrt

from ..kernel.selection cimport append, new_subset, random_below, spread_sample
from ..runtime.arena cimport Mark, release, reserve
from ..runtime.simd cimport simd

cdef enum:
    SAMPLE = 1024

cdef struct Item:
    double value, room


cdef inline double random_pivot(const Item* items, Py_ssize_t n,
                                unsigned long long* state) noexcept nogil:
    """The median of three."""
    cdef double a = items[random_below(state, n)].value, b = items[random_below(state, n)].value
    cdef double c = items[random_below(state, n)].value
    return max(min(a, b), min(max(a, b), c))


cdef Py_ssize_t keep_beyond(Item* items, Py_ssize_t n, double pivot, double side) noexcept nogil:
    """Move those on one side of the pivot to the front. Returns how many."""
    cdef Py_ssize_t i, kept = 0
    cdef Item item
    for i in range(n):
        item = items[kept] = items[i]
        kept += side * item.value > side * pivot
    return kept


cdef double select(Item* items, Py_ssize_t n, double mass) noexcept nogil:
    """The value of the item at which the best ones' room reaches `mass`. Overwrites the items.

    The loops have no branches: any would be taken at random.
    """
    cdef unsigned long long state = 1
    cdef Py_ssize_t i
    cdef double better, no_worse, pivot = 0
    while n:
        pivot, better, no_worse = random_pivot(items, n, &state), 0, 0
        for i in range(n):
            better += items[i].room * <int>(items[i].value > pivot)
            no_worse += items[i].room * <int>(items[i].value >= pivot)
        if better >= mass:
            n = keep_beyond(items, n, pivot, 1)
        elif no_worse >= mass:
            break
        else:
            n, mass = keep_beyond(items, n, pivot, -1), mass - no_worse
    return pivot


cdef double level_among(Arena* arena, const Constraints* box, const double* values,
                        const Subset* some, double spare) except -9e99 nogil:
    """Minus infinity if they have too little room."""
    cdef Mark mark = arena.top
    cdef Item* items = <Item*>reserve(arena, some.size * sizeof(Item))
    cdef Py_ssize_t i, k
    cdef double room = 0
    for k in range(some.size):
        i = some.index[k]
        items[k] = Item(values[i], box.upper[i] - box.lower[i])
        room += items[k].room
    cdef double level = select(items, some.size, spare) if room > max(spare, 0) else -INFINITY
    release(arena, mark)
    return level


cdef void list_from(const Constraints* box, const double* values, double floor,
                    Subset* listed) noexcept nogil:
    """Those with room whose values reach the floor."""
    cdef Py_ssize_t* index = listed.index
    cdef Py_ssize_t i, size = 0
    for i in range(box.n):
        index[size] = i
        size += values[i] >= floor
    listed.size = 0
    for i in index[:size]:
        append(listed, i, box.upper[i] > box.lower[i])


cdef double likely_floor(Arena* arena, const Constraints* box, const double* values,
                         double spare) except -9e99 nogil:
    """By a sample, a value four standard errors below the level."""
    cdef const Subset* sample = spread_sample(arena, box.n, SAMPLE + box.n // 256)
    cdef double room = 0, share = spare * sample.size / box.n
    cdef Py_ssize_t i
    for i in sample.index[:sample.size]:
        room += (box.upper[i] - box.lower[i]) / sample.size
    return level_among(arena, box, values, sample, (sqrt(max(share, 0)) + 2 * sqrt(room)) ** 2)


cdef double find_level(Arena* arena, const Constraints* box, const double* values, double spare,
                       Subset* listed) except -9e99 nogil:
    """Also lists all that reach it, among others."""
    cdef double level = -INFINITY
    cdef Py_ssize_t i
    if box.n > 4 * SAMPLE:
        level = likely_floor(arena, box, values, spare)
    if level > -INFINITY:
        list_from(box, values, level, listed)
        level = level_among(arena, box, values, listed, spare)
    if level == -INFINITY:
        list_from(box, values, -INFINITY, listed)
        level = level_among(arena, box, values, listed, spare)
    if level == -INFINITY:  # all are filled
        level = 0 if listed.size == 0 else INFINITY
        for i in listed.index[:listed.size]:
            level = min(level, values[i])
    return level


cdef double water_level(Arena* arena, const Constraints* box, const double* values,
                        double mass) except -9e99 nogil:
    return find_level(arena, box, values, mass - box.reserved, new_subset(arena, box.n))


cdef double fill_best(Arena* arena, const Constraints* box, const double* values, double mass,
                      Subset* filled) except -9e99 nogil:
    """The maximum. `filled`, which has room for all, gets those above their lower bounds."""
    cdef Mark mark = arena.top
    cdef double room, spare = mass - box.reserved
    cdef double level = find_level(arena, box, values, spare, filled), total = 0
    cdef Py_ssize_t i, k, size = filled.size
    cdef double ceiling = level * spare + simd.dot(values, box.lower, box.n if box.reserved else 0)
    for i in filled.index[:size]:
        room = box.upper[i] - box.lower[i] if values[i] > level else 0
        total, spare = total + (values[i] - level) * room, spare - room
    filled.size = 0
    for k in range(size):
        i = filled.index[k]
        append(filled, i, values[i] > level or (values[i] == level and spare >= 0))
        spare -= box.upper[i] - box.lower[i] if values[i] == level else 0
    release(arena, mark)
    return ceiling + total
