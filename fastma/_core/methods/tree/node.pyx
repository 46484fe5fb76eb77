"""A node's bounds: making them consistent, and tightening them by the reduced costs."""

from libc.math cimport fabs, floor
from libc.string cimport memcpy

from ...kernel.selection cimport place_of_largest
from ...runtime.arena cimport Mark, release, reserve
from ...runtime.simd cimport simd


cdef Node* new_node(Arena* arena, Py_ssize_t n) except NULL nogil:
    cdef Node* node = <Node*>reserve(arena, sizeof(Node) + 3 * n * sizeof(double))
    node.lower = <double*>(node + 1)
    node.upper, node.counts = node.lower + n, node.lower + 2 * n
    return node


cdef void copy_node(Node* target, const Node* node, Py_ssize_t n) noexcept nogil:
    target.ceiling = node.ceiling
    memcpy(target.lower, node.lower, 3 * n * sizeof(double))


cdef bint make_consistent(Node* node, Py_ssize_t n, double runs) noexcept nogil:
    """Tighten the bounds by their sums, and move the counts into them. False if none fit."""
    cdef double spare = runs - simd.total(node.lower, n), excess = simd.total(node.upper, n) - runs
    cdef double* x = node.counts
    cdef Py_ssize_t i
    if spare < 0 or excess < 0:
        return False
    for i in range(n):
        node.lower[i], node.upper[i] = (max(node.lower[i], node.upper[i] - excess),
                                        min(node.upper[i], node.lower[i] + spare))
        x[i] = min(max(x[i], node.lower[i]), node.upper[i])
    cdef double total = simd.total(x, n), least = simd.total(node.lower, n), room = 0
    if total > runs:
        for i in range(n):
            x[i] -= (x[i] - node.lower[i]) * (total - runs) / (total - least)
        return True
    for i in range(n):
        room += (node.upper[i] - x[i]) * (x[i] > node.lower[i])
    cdef bint anywhere = room < 2 * (runs - total)
    room = simd.total(node.upper, n) - total if anywhere else room
    for i in range(n if room > 0 else 0):
        x[i] += (node.upper[i] - x[i]) * (anywhere or x[i] > node.lower[i]) * (runs - total) / room
    return True


cdef double best_in_box(Arena* arena, const Node* node, const double* g, Py_ssize_t n, double runs,
                        double* level) except -9e99 nogil:
    """The most that counts . g can be, and the price that divides those at their two bounds.

    By weak duality the total is a bound, whatever the level.
    """
    cdef Mark mark = arena.top
    cdef double* prices = <double*>reserve(arena, n * sizeof(double))
    cdef double left = runs - simd.total(node.lower, n)
    cdef Py_ssize_t i
    for i in range(n):
        prices[i] = g[i] if node.upper[i] > node.lower[i] else -1
    level[0] = simd.largest(prices, n)
    while left > 0 and level[0] > 0:
        i = place_of_largest(prices, n)
        level[0], prices[i], left = prices[i], -1, left - (node.upper[i] - node.lower[i])
    cdef double total = level[0] * runs
    for i in range(n):
        total += (g[i] - level[0]) * (node.upper[i] if g[i] > level[0] else node.lower[i])
    release(arena, mark)
    return total


cdef void fix_by_prices(Node* node, const double* g, Py_ssize_t n, double level,
                        double slack) noexcept nogil:
    """Bar the counts that would cost the best total more than the slack (Crowder et al. 1983)."""
    cdef Py_ssize_t i
    for i in range(n):
        if fabs(g[i] - level) * (node.upper[i] - node.lower[i]) <= slack:
            continue
        if g[i] < level:
            node.upper[i] = node.lower[i] + floor(slack / (level - g[i]))
        else:
            node.lower[i] = node.upper[i] - floor(slack / (g[i] - level))
