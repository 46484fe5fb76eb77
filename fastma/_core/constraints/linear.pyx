"""Bounds and linear constraints on the weights, and the most that sum w_i g_i can be within them.

That maximum is a linear programme. Any multipliers y for the constraints bound it from above:
they charge each candidate (B'y)_i, and leave a knapsack problem in the bounds alone.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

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


cdef void gather_row(const Constraints* constraints, Py_ssize_t j, const Subset* members,
                     double* out) noexcept nogil:
    cdef Row row = row_of(constraints, j)
    cdef Py_ssize_t i, e = 0
    for i in range(members.size):
        if row.columns == NULL:
            out[i] = row.entries[members.index[i]]
            continue
        while e < row.size and row.columns[e] < members.index[i]:
            e += 1
        out[i] = row.entries[e] if e < row.size and row.columns[e] == members.index[i] else 0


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
