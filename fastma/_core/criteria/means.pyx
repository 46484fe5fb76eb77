"""Power means of power means (Hardy, Littlewood and Polya 1934), on the scale of logarithms."""

from libc.math cimport INFINITY, exp, expm1, fabs, log, log1p

from ..runtime.arena cimport copy_vector, new_vector
from ..runtime.tolerances cimport DBL_TINY


cdef int copy_means(Arena* arena, const Means* means, Means* copy) except -1 nogil:
    cdef Py_ssize_t size = means.size
    copy[0] = Means(means.leaves, size, means.parent, copy_vector(arena, means.weight, size),
                    copy_vector(arena, means.shift, size), copy_vector(arena, means.p, size),
                    means.relative)
    return 0


cdef int fold_shifts(Arena* arena, Means* means, double* offsets) except -1 nogil:
    """Move the items' offsets into weights and up to the root, so that values stay near zero.

    Each item's own value is then its offset too low. Only the items of a minimum keep a shift.
    """
    cdef Py_ssize_t i, j, size = means.size
    cdef double* logs = new_vector(arena, size)
    cdef double* shares = new_vector(arena, size)
    cdef double p
    for j in range(means.leaves, size):
        p = 0 if means.p[j] == INFINITY else means.p[j]
        for i in range(j):
            logs[i] = offsets[i] + means.shift[i]
        offsets[j] = mean_of_logs(means, j, logs, p, shares)
        for i in range(j):
            if means.parent[i] == j:
                means.weight[i] = max(shares[i], DBL_TINY)
                means.shift[i] = logs[i] - offsets[j] if means.p[j] == INFINITY else 0
    return 0


cdef double mean_of_logs(const Means* means, Py_ssize_t j, const double* x, double p,
                         double* shares) noexcept nogil:
    """ln of mean j of exp(x) at the order -p. Its items' shares get its derivatives in x."""
    cdef Py_ssize_t i
    cdef double fall, total = 0, excess = 0, sign = -1 if p < 0 else 1, extreme = INFINITY
    for i in range(j):
        extreme = min(extreme, sign * x[i]) if means.parent[i] == j else extreme
    extreme *= sign
    for i in range(j):
        if means.parent[i] == j:
            fall = extreme - x[i] if x[i] != extreme else 0
            if fabs(p) == INFINITY:
                shares[i] = fall == 0
            else:
                shares[i] = means.weight[i] * (exp(p * fall) if p else 1)
                excess += means.weight[i] * (expm1(p * fall) if p else fall)
            total += shares[i]
    for i in range(j):
        shares[i] /= total if means.parent[i] == j else 1
    if p == 0 or fabs(p) == INFINITY:
        return extreme - excess
    return extreme - (log1p(excess) if total > 0.5 else log(total)) / p


cdef void share_out(const Means* means, double* shares) noexcept nogil:
    """From each item's share in its parent to its share in the root."""
    cdef Py_ssize_t i
    shares[means.size - 1] = 1
    for i in range(means.size - 2, -1, -1):
        shares[i] *= shares[means.parent[i]]


cdef double join_values(const Means* means, double* values, double* shares) noexcept nogil:
    """From the leaves' values, set all the items' shifted values and shares. Returns the root's."""
    cdef Py_ssize_t j
    for j in range(means.size):
        if j >= means.leaves:
            values[j] = mean_of_logs(means, j, values, means.p[j], shares)
        values[j] += means.shift[j]
    share_out(means, shares)
    return values[means.size - 1]


cdef double join_levels(const Means* means, double* levels, double* shares) noexcept nogil:
    """Hoelder's inequality. If no leaf's value exceeds its level plus ln t, the root's does not
    exceed this plus ln sum t."""
    cdef Py_ssize_t j
    cdef double p
    for j in range(means.size):
        if j >= means.leaves:
            p = means.p[j]
            p = 1 if p == INFINITY else -INFINITY if p == -1 else p / (p + 1)
            levels[j] = mean_of_logs(means, j, levels, p, shares)
        levels[j] += means.shift[j] + log(means.weight[j])
    share_out(means, shares)
    return levels[means.size - 1]
