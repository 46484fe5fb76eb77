"""Who stays in the working set for the next round, and who joins it."""

from libc.math cimport INFINITY, sqrt

from ...constraints.linear cimport Constraints
from ...feasible_sets.feasible_set cimport FeasibleSet
from ...kernel.selection cimport append, kth_largest, merged, new_subset
from ...pricers.pricer cimport dearest, newcomers
from ...runtime.arena cimport Arena, copy_vector
from ...runtime.simd cimport simd
from ...solvers.lbfgs cimport FEW_MEMBERS, LBFGS
from .search cimport Progress, most_support
from .working_set cimport WorkingSet, is_smoothing


cdef double* freedoms(const WorkingSet* ws) except NULL nogil:
    """Above 1 for each member that an interior method left well inside its bounds."""
    cdef const Constraints* constraints = ws.feasible_set.constraints
    cdef Py_ssize_t i, m = ws.members.size
    cdef double* freedom = copy_vector(&ws.run.arena, ws.weights, m)
    cdef double above
    for i in range(m if constraints else 0):
        freedom[i] -= constraints.lower[ws.members.index[i]]
    cdef double usual = simd.total(freedom, m) / m
    for i in range(m):
        above = constraints.upper[ws.members.index[i]] - ws.weights[i] if constraints else INFINITY
        freedom[i] = min(freedom[i], above) / min(usual / 2, (freedom[i] + above) / 10)
    return freedom


cdef const Subset* interior_survivors(WorkingSet* ws, bint gained) except NULL nogil:
    """A dual that is not unique needs slack members to hold it in place, so some of those stay,
    and after a round without gain all: dropping them then could cycle."""
    cdef Py_ssize_t i, m = ws.members.size
    cdef Py_ssize_t keep = 4 * ws.run.objective.d + 20 + ws.feasible_set.spare
    cdef Subset* kept = new_subset(&ws.run.arena, m)
    cdef const double* freedom = freedoms(ws)
    for i in range(m):
        keep += freedom[i] > 1
    if m <= keep or not (gained or m > 4 * keep):
        return ws.members
    cdef double least_price = kth_largest(copy_vector(&ws.run.arena, ws.g, m), m, keep)
    for i in range(m):
        append(kept, ws.members.index[i], freedom[i] > 1 or ws.g[i] > least_price)
    return ws.feasible_set.dismiss(ws.feasible_set, ws.members, kept)


cdef bint has_near_ties(const Search* search) noexcept nogil:
    return search.ws.solver == &LBFGS and search.ws.members.size > max(most_support(search), 150)


cdef double members_level(const WorkingSet* ws) noexcept nogil:
    """The price of those with weight, after first-order steps."""
    return simd.dot(ws.weights, ws.g, ws.members.size) if ws.solver.has_dual else 1


cdef const Subset* survivors(Search* search) except NULL nogil:
    """The members worth another round."""
    cdef WorkingSet* ws = &search.ws
    if ws.solver.interior:
        return interior_survivors(ws, search.progress.gained)
    cdef Subset* kept = new_subset(&ws.run.arena, ws.members.size)
    cdef double least_price = members_level(ws)
    cdef Py_ssize_t i
    for i in range(ws.members.size):
        append(kept, ws.members.index[i], ws.weights[i] > 0 or ws.g[i] > least_price)
    return kept


cdef Subset* heaviest_members(const WorkingSet* ws, Py_ssize_t count) except NULL nogil:
    cdef Py_ssize_t i, m = ws.members.size
    cdef Subset* kept = new_subset(&ws.run.arena, m)
    cdef double least = kth_largest(copy_vector(&ws.run.arena, ws.weights, m), m, count - 1)
    for i in range(m):
        append(kept, ws.members.index[i], ws.weights[i] >= least)
    return kept


cdef bint crowded(Search* search, Py_ssize_t size) noexcept nogil:
    """Whether to evict light members. Where the optimum is far from unique, others take their
    weight at no cost, which is much cheaper than thinning the support afterwards."""
    cdef Progress* progress = &search.progress
    cdef const WorkingSet* ws = &search.ws
    if ws.point.phi < progress.phi_at_eviction - ws.point.slope * (ws.accuracy / 30
                                                                   + ws.point.noise):
        progress.gap_at_eviction = 0
    progress.phi_at_eviction = -INFINITY
    if (ws.solver != &LBFGS or size < max(7 * most_support(search) // 8, 150)
            or search.pricing.gap > 0.7 * progress.gap_at_eviction):
        return False
    progress.gap_at_eviction, progress.phi_at_eviction = search.pricing.gap, ws.point.phi
    return True


cdef const Subset* staying(Search* search) except NULL nogil:
    cdef const Subset* kept = survivors(search)
    if crowded(search, kept.size):
        return heaviest_members(&search.ws, 3 * most_support(search) // 4)
    return kept


cdef Py_ssize_t quota(const Search* search, Py_ssize_t size) noexcept nogil:
    """How many may join. First-order steps spread over all members, so mind the support limit."""
    cdef const WorkingSet* ws = &search.ws
    cdef Py_ssize_t d = search.run.objective.d, wanted = max(3 * d + 4, size)
    if ws.solver.interior:
        return max(3 * d + 4, min(size // 3, 100 if ws.feasible_set.constraints else size))
    if ws.solver == &LBFGS and size > FEW_MEMBERS and search.progress.gap_at_eviction:
        return min(wanted, max(most_support(search) - size, size // 16 + d))
    return wanted


cdef double entry_price(const Search* search) noexcept nogil:
    """An interior method keeps all whom it can use, so admit none that its looseness explains."""
    cdef const WorkingSet* ws = &search.ws
    cdef double margin = search.target / 2
    if not ws.solver.interior:
        return members_level(ws) + margin + (ws.centre.aim / 4 if is_smoothing(ws) else 0)
    if ws.accuracy < 0.01:
        margin = max(margin, 2 * min(simd.largest(ws.g, ws.members.size) - 1, ws.accuracy))
    return ws.feasible_set.level + margin


cdef const Subset* near_misses(Search* search, const Subset* members,
                               Py_ssize_t size) except NULL nogil:
    """Where prices are still far from settled, those that may well be violators next time."""
    cdef const WorkingSet* ws = &search.ws
    if is_smoothing(ws) and not ws.run.objective.smooth:
        return dearest(search.pricer, members, members_level(ws) - min(sqrt(ws.centre.gap), 0.15),
                       size // 2 + 60)
    if has_near_ties(search):
        return dearest(search.pricer, members, 1 - 2 * min(search.pricing.gap, 0.001), 4 * size)
    return new_subset(&ws.run.arena, 0)


cdef const Subset* with_newcomers(Search* search, const Subset* kept) except NULL nogil:
    cdef Arena* arena = &search.run.arena
    cdef FeasibleSet* feasible_set = search.ws.feasible_set
    cdef const Subset* members = merged(arena, kept,
                                        feasible_set.exchanges(feasible_set, search.pricer.g))
    members = merged(arena, members, newcomers(search.pricer, members, entry_price(search), 0,
                                               search.ws.point.W, quota(search, kept.size)))
    return merged(arena, members, near_misses(search, members, kept.size))
