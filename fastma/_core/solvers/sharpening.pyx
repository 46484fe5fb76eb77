"""Smooth stand-ins for a minimum, for E and for a large p, which sharpen as a barrier is followed.

Each has its order cut down to one p, which then grows. A minimum also takes its last shares as its
weights, as in the exponential method of Kort and Bertsekas (1972), so that p can stay modest.
"""

from libc.math cimport INFINITY, log

from ..criteria.means cimport Means
from ..criteria.objective cimport duplicate_objective
from ..criteria.power_mean cimport P_CRITERION
from ..criteria.trace cimport A_CRITERION
from ..runtime.tolerances cimport DBL_TINY

# An item keeps this share of an equal weight, so that it can come back.
cdef double LEAST_WEIGHT = 1e-3


cdef Objective* softened(Arena* arena, const Objective* objective, const Objective* current,
                         const Point* point, double p) except NULL nogil:
    """`current` is the last stand-in, or at first the objective. `point` is its own."""
    cdef Objective* copy = duplicate_objective(arena, current)
    cdef Means* means = &copy.means
    cdef Py_ssize_t j
    for j in range(objective.count):
        copy.terms[j].p = min(objective.terms[j].p, p)
        copy.terms[j].criterion = objective.terms[j].criterion
        if objective.terms[j].p > p:
            copy.terms[j].criterion = &A_CRITERION if p == 1 else &P_CRITERION
    if objective.count == 1:
        copy.p = copy.terms.p
        return copy
    for j in range(objective.count, means.size):
        if objective.means.p[j] == INFINITY:
            means.p[j] = p
            if current != objective:
                reweigh(means, &objective.means, j, point.shares)
    copy.smooth, copy.uniform, copy.p = True, False, 0
    return copy


cdef void reweigh(Means* means, const Means* given, Py_ssize_t j,
                  const double* shares) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(j):
        if means.parent[i] == j:
            means.weight[i] = ((1 - LEAST_WEIGHT) * shares[i] / max(shares[j], DBL_TINY)
                               + LEAST_WEIGHT * given.weight[i])


cdef double softening_gap(const Objective* objective, const Objective* current,
                          const Point* point) noexcept nogil:
    """About what the stand-in's gradient falls short of proving, even at its own optimum."""
    cdef const Means* means = &objective.means
    cdef Py_ssize_t i, j
    cdef double least, gap = 0
    for j in range(objective.count):
        if current.terms[j].p < objective.terms[j].p:
            gap += point.shares[j] * log(objective.terms[j].s) / current.terms[j].p
    for j in range(objective.count, means.size if objective.count > 1 else 0):
        least = INFINITY
        for i in range(j if means.p[j] == INFINITY else 0):
            least = min(least, point.values[i]) if means.parent[i] == j else least
        for i in range(j if means.p[j] == INFINITY else 0):
            gap += point.shares[i] * (point.values[i] - least) if means.parent[i] == j else 0
    return gap
