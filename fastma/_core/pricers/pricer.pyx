"""What every pricer does with its pool."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from ..constraints.linear cimport Constraints
from ..criteria.objective cimport Objective
from ..criteria.terms cimport pack_each, sensitivities
from ..kernel.batch cimport number_of, place_of
from ..kernel.selection cimport append, copy_subset, diverse_violators, kth_largest, new_subset
from ..linalg.dense cimport product_of
from ..problem.run cimport batches_of
from ..runtime.arena cimport Arena, Mark, release, reserve, reset
from ..runtime.tolerances cimport TIGHT_GAP


cdef int fill_pool(Pricer* pricer, const Subset* subset) except -1 nogil:
    """Without a subset, the pool is the whole source, read in place."""
    cdef Run* run = pricer.run
    cdef Arena* arena = &run.pass_arena
    cdef Objective terms
    reset(arena)
    pricer.pool, pricer.complete = run.everything, subset == NULL and not pricer.slow
    if subset:
        terms.count = run.settings.count  # the first pool comes before the objective
        pricer.pool = pack_each(arena, &terms,
                                batches_of(run, arena, copy_subset(arena, subset).index,
                                           subset.size), NULL)
    pricer.g = <double*>reserve(arena, pricer.pool.n * sizeof(double))
    return 0


cdef double price_pool(Pricer* pricer, const Matrix* Z) except -1 nogil:
    cdef Run* run = pricer.run
    run.solution.n_passes += pricer.complete
    return sensitivities(&run.arena, run.objective, pricer.pool, run.T, Z, pricer.g)


cdef double price_everything(Pricer* pricer, const Matrix* Z) except -1 nogil:
    return price_pool(pricer, Z) if pricer.complete else pricer.price_all(pricer, Z, NULL)


cdef void hide_members(Pricer* pricer, const Subset* members) noexcept nogil:
    """Take their prices away, and those of any candidates that may have no weight."""
    cdef const Constraints* constraints = pricer.run.settings.constraints
    cdef Py_ssize_t i, place
    for i in members.index[:members.size]:
        place = place_of(pricer.pool, i)
        if place < pricer.pool.n and number_of(pricer.pool, place) == i:
            pricer.g[place] = -INFINITY
    for i in range(constraints.n if constraints and constraints.barred and pricer.complete else 0):
        if constraints.upper[i] == 0:
            pricer.g[i] = -INFINITY


cdef Subset* newcomers(Pricer* pricer, const Subset* members, double threshold, Py_ssize_t k,
                       const Matrix* W, Py_ssize_t quota) except NULL nogil:
    """Violators by the pool's last prices that are not members, and differ in term k."""
    cdef Arena* arena = &pricer.run.arena
    cdef Subset* kept = new_subset(arena, quota)
    cdef Mark mark = arena.top
    hide_members(pricer, members)
    cdef Subset* found = diverse_violators(arena, pricer.pool + k, pricer.g, threshold,
                                           product_of(arena, W, pricer.run.T + k), quota)
    kept.size = found.size
    memcpy(kept.index, found.index, found.size * sizeof(Py_ssize_t))
    release(arena, mark)
    return kept


cdef Subset* dearest(Pricer* pricer, const Subset* members, double floor,
                     Py_ssize_t most) except NULL nogil:
    """Of those in the pool that pass a floor and are not members. Ties are not split."""
    cdef Arena* arena = &pricer.run.arena
    cdef Subset* found = new_subset(arena, most)
    cdef Mark mark = arena.top
    cdef double* prices = <double*>reserve(arena, (pricer.pool.n + 1) * sizeof(double))
    cdef Py_ssize_t i, count = 0
    hide_members(pricer, members)
    for i in range(pricer.pool.n):
        prices[count] = pricer.g[i]
        count += pricer.g[i] > floor
    if count > most:
        floor = kth_largest(prices, count, most) + TIGHT_GAP
    for i in range(pricer.pool.n):
        if pricer.g[i] > floor:
            append(found, number_of(pricer.pool, i), True)
    release(arena, mark)
    return found
