"""max values . w over bounds alone, with sum w = mass: fill the best to their upper bounds.

The water level is the value of the last that gets weight. Any other level gives an upper bound.
"""

from libc.math cimport INFINITY

from .arena cimport Mark, release, reserve
from .selection cimport append, new_subset, spread_sample
from .simd cimport simd

cdef enum:
    SAMPLE = 1024

cdef struct Item:
    double value, room


cdef double select(Item* items, Py_ssize_t n, double mass) noexcept nogil:
    """The value of the item at which the best ones' room reaches `mass`. Reorders the items."""
    cdef Py_ssize_t i, above, below, low = 0, high = n
    cdef double better, equal, pivot = 0
    while low < high:
        pivot, above, below, i = items[(low + high) // 2].value, low, high, low
        better = equal = 0
        while i < below:
            if items[i].value > pivot:
                better += items[i].room
                items[i], items[above] = items[above], items[i]
                i, above = i + 1, above + 1
            elif items[i].value < pivot:
                below -= 1
                items[i], items[below] = items[below], items[i]
            else:
                equal, i = equal + items[i].room, i + 1
        if better >= mass and above > low:
            high = above
        elif better + equal >= mass:
            break
        else:
            low, mass = below, mass - better - equal
    return pivot


cdef double level_among(Arena* arena, const Region* box, const double* values, const Subset* some,
                        double spare) except -9e99 nogil:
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


cdef void list_from(const Region* box, const double* values, double floor,
                    Subset* listed) noexcept nogil:
    """Those with room whose values reach the floor."""
    cdef Py_ssize_t i, size = 0
    for i in range(box.n):
        if values[i] >= floor and box.upper[i] > box.lower[i]:
            listed.index[size], size = i, size + 1
    listed.size = size


cdef double find_level(Arena* arena, const Region* box, const double* values, double spare,
                       Subset* listed) except -9e99 nogil:
    """Also lists all that reach it, among others. A sample says which can be passed over."""
    cdef double level = -INFINITY
    cdef Py_ssize_t i
    if box.n > 4 * SAMPLE:
        level = level_among(arena, box, values, spread_sample(arena, box.n, SAMPLE),
                            3 * spare * SAMPLE / box.n)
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


cdef double water_level(Arena* arena, const Region* box, const double* values,
                        double mass) except -9e99 nogil:
    return find_level(arena, box, values, mass - box.reserved, new_subset(arena, box.n))


cdef double fill_best(Arena* arena, const Region* box, const double* values, double mass,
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
