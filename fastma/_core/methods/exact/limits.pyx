"""Bounds and linear constraints on the counts, and how far a design breaks them."""

from libc.math cimport ceil, floor
from libc.string cimport memset

from ...constraints.linear cimport Constraints, gather_row
from ...runtime.arena cimport new_indices, new_vector, zeroed
from ...runtime.tolerances cimport ROUNDING_LEVEL

# A bound within this of a whole number of runs is that number.
cdef double NEARLY_WHOLE = 1e-6
# Any breach counts for so many runs more, so that a tiny one is worth mending.
cdef double BREACH = 0.05


cdef int read_columns(Arena* arena, const Constraints* constraints, const Subset* members,
                      Compressed* columns) except -1 nogil:
    cdef Py_ssize_t* places = new_indices(arena, members.size)
    cdef double* entries = new_vector(arena, members.size)
    cdef Py_ssize_t* starts = <Py_ssize_t*>zeroed(arena, (members.size + 2) * sizeof(Py_ssize_t))
    cdef Py_ssize_t e, i, j, rows = constraints.rows if constraints else 0
    for j in range(rows):
        for e in range(gather_row(constraints, j, members, places, entries)):
            starts[places[e] + 2] += entries[e] != 0
    for i in range(members.size):
        starts[i + 2] += starts[i + 1]
    columns[0] = Compressed(starts, new_indices(arena, starts[members.size + 1]),
                            new_vector(arena, starts[members.size + 1]))
    for j in range(rows):
        for e in range(gather_row(constraints, j, members, places, entries)):
            if entries[e] != 0:
                i = starts[places[e] + 1]
                columns.places[i], columns.entries[i], starts[places[e] + 1] = j, entries[e], i + 1
    return 0


cdef int open_limits(Arena* arena, const Settings* settings, const Subset* members,
                     Limits* limits) except -1 nogil:
    cdef const Constraints* given = settings.constraints
    cdef Py_ssize_t i, m = members.size, rows = given.rows if given else 0
    cdef double runs = settings.exact.runs
    limits[0] = Limits(m, rows, new_vector(arena, m), new_vector(arena, m), new_vector(arena, rows),
                       new_vector(arena, rows), new_vector(arena, rows),
                       Compressed(NULL, NULL, NULL), 10 * ROUNDING_LEVEL * runs)
    for i in range(m):
        limits.upper[i] = runs
        if given:
            limits.lower[i] = max(ceil(given.lower[members.index[i]] * runs - NEARLY_WHOLE), 0)
            limits.upper[i] = floor(given.upper[members.index[i]] * runs + NEARLY_WHOLE)
    for i in range(rows):
        limits.least[i], limits.most[i] = given.least[i] * runs, given.most[i] * runs
    return read_columns(arena, given, members, &limits.columns)


cdef inline double row_breach(const Limits* limits, Py_ssize_t j, double total) noexcept nogil:
    cdef double miss = max(limits.least[j] - total, total - limits.most[j])
    return miss + BREACH if miss > limits.tolerance else 0


cdef void count_in(Limits* limits, Py_ssize_t i, double count) noexcept nogil:
    cdef Py_ssize_t e
    for e in range(limits.columns.starts[i], limits.columns.starts[i + 1]):
        limits.totals[limits.columns.places[e]] += count * limits.columns.entries[e]


cdef double breach_of(Limits* limits, const double* counts) noexcept nogil:
    """0 for a feasible design. It sets the totals."""
    cdef Py_ssize_t i
    cdef double breach = 0
    memset(limits.totals, 0, limits.rows * sizeof(double))
    for i in range(limits.m):
        breach += max(limits.lower[i] - counts[i], counts[i] - limits.upper[i], 0)
        if counts[i]:
            count_in(limits, i, counts[i])
    for i in range(limits.rows):
        breach += row_breach(limits, i, limits.totals[i])
    return breach


cdef double added_breach(const Limits* limits, const double* counts, Py_ssize_t i,
                         int change) noexcept nogil:
    """If a member gains or loses a run, which its bounds allow."""
    cdef Py_ssize_t e, j
    cdef double total, added = -<double>(counts[i] < limits.lower[i] if change > 0
                                         else counts[i] > limits.upper[i])
    for e in range(limits.columns.starts[i], limits.columns.starts[i + 1]):
        j, total = limits.columns.places[e], limits.totals[limits.columns.places[e]]
        added += (row_breach(limits, j, total + change * limits.columns.entries[e])
                  - row_breach(limits, j, total))
    return added
