"""The working set under constraints. A candidate outside it is held at one of its bounds."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from .arena cimport Arena, Mark, copy_vector, new_indices, new_vector, release, reserve, zeroed
from .knapsack cimport fill_best
from .polytope cimport member_box, new_polytope
from .region cimport Region, best_in_row, subtract_rows
from .selection cimport append, merged, new_subset, seek

cdef double FIRST_PENALTY = 30
cdef double GROWTH = 20
cdef enum:
    ROUNDS_AT_A_PENALTY = 10


cdef Subset* eligible(Run* run) except NULL nogil:
    """The candidates that may have weight. Empty if all may."""
    cdef const Region* region = run.request.region
    cdef Py_ssize_t i
    if region == NULL or not region.barred:
        return new_subset(&run.arena, 0)
    cdef Subset* found = new_subset(&run.arena, region.n)
    for i in range(region.n):
        append(found, i, region.upper[i] > 0)
    return found


cdef Holdings* new_holdings(Run* run) except NULL nogil:
    """Everything at its lower bound."""
    cdef const Region* region = run.request.region
    cdef Holdings* holdings = <Holdings*>zeroed(&run.arena, sizeof(Holdings))
    cdef Py_ssize_t i
    holdings.weights = copy_vector(&run.arena, region.lower, region.n)
    holdings.support = new_subset(&run.arena, region.n)
    holdings.vertex = new_subset(&run.arena, region.n)
    for i in range(region.n if region.reserved else 0):
        append(holdings.support, i, region.lower[i] > 0)
    holdings.y = new_vector(&run.arena, region.rows + 1)
    holdings.penalty, holdings.scale = FIRST_PENALTY, 1
    return holdings


cdef int widen_support(Run* run, Holdings* holdings, const Subset* added) except -1 nogil:
    """Those without weight leave it."""
    cdef Mark mark = run.arena.top
    cdef Subset* support = holdings.support
    cdef Py_ssize_t k, size = support.size
    support.size = 0
    for k in range(size):
        append(support, support.index[k], holdings.weights[support.index[k]] > 0)
    cdef const Subset* both = merged(&run.arena, support, added)
    memcpy(support.index, both.index, both.size * sizeof(Py_ssize_t))
    support.size = both.size
    release(&run.arena, mark)
    return 0


cdef int hold_at_caps(Run* run, Holdings* holdings, const Subset* capped) except -1 nogil:
    """Put these at their upper bounds, and all others at their lower."""
    cdef const Region* region = run.request.region
    cdef Py_ssize_t i
    for i in holdings.support.index[:holdings.support.size]:
        holdings.weights[i] = region.lower[i]
    for i in capped.index[:capped.size]:
        holdings.weights[i] = region.upper[i]
    return widen_support(run, holdings, capped)


cdef double charge(Run* run, Holdings* holdings, Pool* pool) except -9e99 nogil:
    """Take the constraints' charges off the prices. Returns a bound on a feasible w . g."""
    cdef const Region* region = run.request.region
    cdef double refund = subtract_rows(region, holdings.y + 1, pool.g)
    return refund + fill_best(&run.arena, region, pool.g, 1, holdings.vertex)


cdef double nearer_bound(const Region* region, Py_ssize_t i, double weight) noexcept nogil:
    return region.lower[i] if 2 * weight < region.lower[i] + region.upper[i] else region.upper[i]


cdef const Subset* let_go(Run* run, Holdings* holdings, const Subset* members,
                          const Subset* kept) except NULL nogil:
    """Hold the members that are not kept at their nearer bounds. All stay if the kept ones could
    not make up the difference. Returns those that stay."""
    cdef const Region* region = run.request.region
    cdef double* weights = holdings.weights
    cdef double drift = 0, above = 0, below = 0
    cdef Py_ssize_t i, place, k = 0
    for place in range(members.size):
        i = members.index[place]
        if seek(kept.index, kept.size, &k, i):
            above += region.upper[i] - weights[i]
            below += weights[i] - region.lower[i]
        else:
            drift += fabs(weights[i] - nearer_bound(region, i, weights[i]))
    if drift > min(above, below) / 2:
        return members
    for place in range(members.size):
        i = members.index[place]
        weights[i] = nearer_bound(region, i, weights[i])
    return kept


cdef Subset* exchanges(Run* run, const Holdings* holdings, Pool* pool) except NULL nogil:
    """The candidates that the best linear move would change, and each constraint's worst violator.

    Those at their caps, which can gain no weight, lose their prices.
    """
    cdef const Region* region = run.request.region
    cdef const Subset* vertex = holdings.vertex
    cdef const Subset* both = merged(&run.arena, vertex, holdings.support)
    cdef Subset* found = new_subset(&run.arena, both.size)
    cdef Py_ssize_t i, j, k = 0
    cdef bint filled
    for i in both.index[:both.size]:
        filled = seek(vertex.index, vertex.size, &k, i)
        append(found, i, filled != (holdings.weights[i] > region.lower[i]))
        if holdings.weights[i] >= region.upper[i]:
            pool.g[i] = -INFINITY
    cdef Subset best = Subset(1, &i)
    cdef Subset* leaders = new_subset(&run.arena, 0)
    for j in range(region.rows if region.rows > 3 else 0):
        i = best_in_row(region, j, pool.g, holdings.y[0])
        if i >= 0:
            leaders = merged(&run.arena, leaders, &best)
    return merged(&run.arena, found, leaders)


cdef void inflate(const Holdings* holdings, const Subset* members, const Proxies* proxies,
                  Region* box) noexcept nogil:
    """Stretch each proxy's range away from the bound that it is at, below zero if need be."""
    cdef double* lower = <double*>box.lower
    cdef double* upper = <double*>box.upper
    cdef double stretch
    cdef Py_ssize_t i, k = 0
    for i in proxies.listed.index[:proxies.listed.size]:
        seek(members.index, members.size, &k, i)
        stretch = (proxies.inflation - 1) * (upper[k] - lower[k])
        if holdings.weights[i] > lower[k]:
            lower[k], box.reserved = lower[k] - stretch, box.reserved - stretch
        else:
            upper[k] += stretch


cdef Polytope* free_members(Run* run, Holdings* holdings, const Subset* members,
                            const Proxies* proxies, Design* held) except NULL nogil:
    """Their polytope, and the design of the others. Their weights are zero until it is solved."""
    cdef Region* box = member_box(&run.round_arena, run.request.region, members)
    cdef Py_ssize_t i
    if proxies:
        inflate(holdings, members, proxies, box)
    for i in members.index[:members.size]:
        holdings.weights[i] = 0
    widen_support(run, holdings, members)
    held[0] = held_design(run, holdings)[0]
    return new_polytope(&run.round_arena, run.request.region, members, box, held, holdings.penalty)


cdef Design* empty_design(Arena* arena, Py_ssize_t capacity) except NULL nogil:
    cdef Design* design = <Design*>reserve(arena, sizeof(Design))
    design[0] = Design(0, new_indices(arena, capacity),
                       <double*>reserve(arena, capacity * sizeof(double)), 1)
    return design


cdef Design* room_for_design(Run* run) except NULL nogil:
    return empty_design(&run.arena, run.everything.n)


cdef void copy_design(const Holdings* holdings, Design* design) noexcept nogil:
    """The positive weights, into a design that has room for them."""
    cdef Py_ssize_t i
    design.size = 0
    for i in holdings.support.index[:holdings.support.size]:
        if holdings.weights[i] > 0:
            (<Py_ssize_t*>design.index)[design.size] = i
            (<double*>design.weights)[design.size] = holdings.weights[i]
            design.size += 1


cdef Design* held_design(Run* run, const Holdings* holdings) except NULL nogil:
    """It lasts for the round."""
    cdef Design* design = empty_design(&run.round_arena, holdings.support.size)
    copy_design(holdings, design)
    return design


cdef bint raise_penalty(Holdings* holdings, double top, double accuracy) noexcept nogil:
    """Raise it if it is too low, and not the members too few, that keeps a constraint broken."""
    cdef bint paid = holdings.shortfall > accuracy
    holdings.rounds = 0 if holdings.feasible else holdings.rounds + 1
    if holdings.feasible and not paid:
        return False
    if (paid and not holdings.feasible and holdings.rounds < ROUNDS_AT_A_PENALTY
            and top / holdings.scale > 1 - holdings.shortfall / 2):
        return False
    holdings.penalty, holdings.rounds = GROWTH * holdings.penalty, 0
    return True
