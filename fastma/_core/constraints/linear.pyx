"""Bounds and linear constraints on the weights, and the most that sum w_i g_i can be within them.

That maximum is a linear programme. Any multipliers y for the constraints bound it from above:
they charge each candidate (B'y)_i, and leave a knapsack problem in the bounds alone.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from ..kernel.selection cimport seek
from ..runtime.simd cimport simd

cdef struct Row:
    Py_ssize_t size
    const double* entries
    const Py_ssize_t* columns  # NULL for all


cdef inline Row row_of(const Constraints* constraints, Py_ssize_t j) noexcept nogil:
    if constraints.starts == NULL:
        return Row(constraints.n, constraints.entries + j * constraints.n, NULL)
    cdef Py_ssize_t first = constraints.starts[j]
    return Row(constraints.starts[j + 1] - first, constraints.entries + first,
               constraints.columns + first)


cdef inline bint leap(const Subset* some, Py_ssize_t* place, Py_ssize_t i) noexcept nogil:
    """As `seek`, in strides that double and then halve."""
    cdef Py_ssize_t stride = 1
    while place[0] + stride <= some.size and some.index[place[0] + stride - 1] < i:
        place[0], stride = place[0] + stride, 2 * stride
    while stride > 1:
        stride //= 2
        if place[0] + stride <= some.size and some.index[place[0] + stride - 1] < i:
            place[0] += stride
    return seek(some.index, some.size, place, i)


cdef Py_ssize_t gather_row(const Constraints* constraints, Py_ssize_t j, const Subset* members,
                           Py_ssize_t* places, double* entries) noexcept nogil:
    """The members that row j counts, by their places, and its entries. Returns how many."""
    cdef Row row = row_of(constraints, j)
    cdef Py_ssize_t e, i = 0, count = 0
    for e in range(0 if row.columns else members.size):
        places[e], entries[e] = e, row.entries[members.index[e]]
    for e in range(row.size if row.columns else 0):
        if leap(members, &i, row.columns[e]):
            places[count], entries[count], count = i, row.entries[e], count + 1
    return count if row.columns else members.size


cdef Py_ssize_t best_in_row(const Constraints* constraints, Py_ssize_t j, const double* g,
                            double top) noexcept nogil:
    """The candidate with the largest g above `top` among those that a row counts, or -1."""
    cdef Row row = row_of(constraints, j)
    cdef Py_ssize_t e, i, best = -1
    for e in range(row.size):
        i = row.columns[e] if row.columns else e
        if g[i] > top and row.entries[e] != 0 and constraints.upper[i] > 0:
            best, top = i, g[i]
    return best


cdef double subtract_rows(const Constraints* constraints, const double* y,
                          double* g) noexcept nogil:
    """g -= B'y. Returns the most that y'B w can be, with an allowance for rounding."""
    cdef Py_ssize_t j, e
    cdef double total = 0
    cdef Row row
    for j in range(constraints.rows):
        row = row_of(constraints, j)
        if row.columns == NULL:
            simd.axpy(-y[j], row.entries, g, row.size)
        for e in range(row.size if row.columns else 0):
            g[row.columns[e]] -= y[j] * row.entries[e]
        total += y[j] * (constraints.most[j] if y[j] > 0 else constraints.least[j])
        total += 4 * DBL_EPSILON * fabs(y[j])
    return total
