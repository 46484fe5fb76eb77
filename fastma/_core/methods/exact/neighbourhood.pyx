"""Which exchanges are open. One that breaks the limits is, at a price (Glover and Hao 2011)."""

from libc.string cimport memcpy

from ...problem.settings cimport Exact
from .limits cimport Limits, added_breach, count_in
from .state cimport member_in


cdef const double* open_for(Neighbourhood* near, Py_ssize_t place) noexcept nogil:
    """A factor on the score of each member in this run."""
    cdef State* state = near.state
    cdef Limits* limits = &state.limits
    cdef const Exact* exact = state.walk.exact
    cdef Py_ssize_t i, out = member_in(state, place)
    cdef double breach = state.breach + added_breach(limits, state.counts, out, -1)
    memcpy(near.open, near.free, limits.m * sizeof(double))
    near.open[out] = 0
    for i in range(limits.m if exact.hard else 0):
        near.open[i] *= exact.pairs[2 * i] == exact.pairs[2 * out]
    if limits.rows or state.breach:
        count_in(limits, out, -1)
        for i in range(limits.m):
            near.open[i] /= 1 + state.penalty * max(breach
                                                    + added_breach(limits, state.counts, i, 1), 0)
        count_in(limits, out, 1)
        state.walk.work += 100 * (limits.m + limits.columns.starts[limits.m])
    return near.open
