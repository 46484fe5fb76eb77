"""The default solver's basis, first pool and first working set."""

from libc.math cimport INFINITY

from .arena cimport copy_vector
from .caratheodory cimport support_limit
from .criterion cimport Point
from .dense cimport assign, identity
from .holdings cimport charge, hold_at_caps
from .knapsack cimport fill_best
from .pool cimport SHARE, fill_pool, price_pool, spanning, worth_a_pool
from .region cimport Region
from .run cimport INFEASIBLE_START, NOT_FINITE, RUNNING, SINGULAR_REGION, Design
from .scenarios cimport assess_all, moment_matrices
from .selection cimport append, kth_largest, merged, new_subset, spread_sample
from .sparsity cimport positive_part
from .whitening cimport whiten
from .working_set cimport open_set, solve_set

# Members of a first solve under caps, and the least share of the capped that it leaves in doubt.
cdef Py_ssize_t BAND = 1000
cdef double LEAST_DOUBT = 0.2


cdef Subset* first_sample(Run* run, const Subset* allowed) except NULL nogil:
    """Of the allowed candidates, or if none is listed, of all. Empty if a sample does not pay."""
    cdef Py_ssize_t i, n = allowed.size or run.everything.n
    cdef Py_ssize_t size = max(n // SHARE, 20 * run.everything.d + 200)
    cdef Subset* sample = spread_sample(&run.arena, n, size if worth_a_pool(run, n, size) else 0)
    for i in range(sample.size if allowed.size else 0):
        sample.index[i] = allowed.index[sample.index[i]]
    return sample


cdef Design* heaviest(Run* run) except NULL nogil:
    """The caller's start, less weights too light or too many to be worth carrying."""
    cdef Py_ssize_t n = run.everything.n, most = 2 * support_limit(run.everything.d) + 200
    cdef Design whole = Design(n, NULL, run.request.start, 1)
    cdef Design* start = positive_part(run, &whole, 1e-12 / n)
    if start.size <= most:
        return start
    cdef double* weights = copy_vector(&run.arena, start.weights, start.size)
    return positive_part(run, start, kth_largest(weights, start.size, most))


cdef bint needs_nearly_all(const Run* run) noexcept nogil:
    """Whether the support is likely to be so much of the candidates that all should be members."""
    cdef Py_ssize_t n = run.everything.n, d = run.everything.d
    if run.request.goal.K.cols == 1 or run.request.goal.p == INFINITY:
        return n <= 3 * d
    return n <= min(support_limit(d), 40 * d)


cdef bint guess_gradient(Run* run, Point* point) except -1 nogil:
    """At the caller's start, or else at the uniform design, whose whitened M is the identity."""
    cdef Py_ssize_t k
    if run.request.start:
        moment_matrices(&run.arena, run.criterion, run.everything, run.T, run.request.start,
                        point.M)
        if assess_all(&run.arena, run.criterion, point) and point.condition < 1e4:
            return True
    for k in range(run.criterion.count):
        assign(point.M + k, identity(&run.arena, run.criterion[k].d))
    return assess_all(&run.arena, run.criterion, point)


cdef Subset* best_by_price(Run* run, const Pool* pool, double times) except NULL nogil:
    """Those with room for so many times the weight that there is to share out."""
    cdef const Region* region = run.request.region
    cdef Subset* best = new_subset(&run.arena, region.n)
    fill_best(&run.arena, region, pool.g, region.reserved + times * (1 - region.reserved), best)
    return best


cdef Subset* without(Run* run, const Subset* some, const Subset* part) except NULL nogil:
    cdef Subset* rest = new_subset(&run.arena, some.size)
    cdef Py_ssize_t i, k = 0
    for i in some.index[:some.size]:
        while k < part.size and part.index[k] < i:
            k += 1
        append(rest, i, k == part.size or part.index[k] != i)
    return rest


cdef int price_by_sample(Run* run, WorkingSet* ws, Pool* pool, const Subset* best) except -1 nogil:
    """Solve on a sample of the best, with its caps inflated, and price by its dual."""
    cdef Subset* sample = spread_sample(&run.arena, best.size, min(best.size, 2 * BAND))
    cdef Py_ssize_t k
    for k in range(sample.size):
        sample.index[k] = best.index[sample.index[k]]
    ws.holdings.inflation = <double>best.size / sample.size
    cdef bint solved = solve_set(run, ws, sample, 0.01)
    ws.holdings.inflation, ws.holdings.met = 1, False
    hold_at_caps(run, ws.holdings, new_subset(&run.arena, 0))
    if solved:
        price_pool(run, pool, ws.point.Z)
        charge(run, ws.holdings, pool)
    return 0


cdef Subset* boundary(Run* run, WorkingSet* ws, Pool* pool) except NULL nogil:
    """Under small caps, hold the clearly best at their caps, and return those in doubt."""
    cdef const Subset* best = best_by_price(run, pool, 2.5)
    price_by_sample(run, ws, pool, best)
    if run.request.region.rows:  # those were chosen without regard to the constraints
        price_by_sample(run, ws, pool, merged(&run.arena, best, best_by_price(run, pool, 2.5)))
    cdef double doubt = max(LEAST_DOUBT, min(0.5 * BAND / (ws.holdings.vertex.size + 1), 1))
    cdef const Subset* capped = best_by_price(run, pool, 1 - doubt)
    hold_at_caps(run, ws.holdings, capped)
    return without(run, best_by_price(run, pool, 1 + doubt), capped)


cdef Status enter_region(Run* run, WorkingSet* ws, Pool* pool) except UNSET nogil:
    """The first solve under constraints. From here on, the pool is everything."""
    cdef Py_ssize_t n = run.everything.n, rows = run.request.region.rows
    fill_pool(run, pool, NULL)
    if not guess_gradient(run, ws.point):
        return INFEASIBLE_START
    if price_pool(run, pool, ws.point.Z) == INFINITY:
        return NOT_FINITE
    cdef Subset* members = best_by_price(run, pool, 2)
    if members.size > 3 * BAND:
        members = boundary(run, ws, pool)
    members = merged(&run.arena, members, spread_sample(&run.arena, n, min(n, 4 * rows)))
    return RUNNING if solve_set(run, ws, members, 0.005) else SINGULAR_REGION


cdef Status start_search(Run* run, WorkingSet* ws, Pool* pool,
                         const Subset* sample) except UNSET nogil:
    """Whiten by some candidates, or without a `sample` by all. RUNNING, or a refusal."""
    cdef Design* start = heaviest(run) if run.request.start and not run.request.region else NULL
    cdef const Subset* members = new_subset(&run.arena, 0)
    cdef Subset carried
    if start and start.size:
        carried = Subset(start.size, <Py_ssize_t*>start.index)
        members = merged(&run.arena, members, &carried)
        sample = merged(&run.arena, sample, members) if sample else NULL
    else:
        start = NULL
        if needs_nearly_all(run) and not run.request.region:
            members = spread_sample(&run.arena, run.everything.n, run.everything.n)
    pool.prices = NULL
    fill_pool(run, pool, sample)
    cdef Status status = whiten(run, pool.batch)
    if status != RUNNING:
        return status
    members = spanning(run, pool, members)
    if members.size == 0 or not open_set(run, ws, members, start):
        return INFEASIBLE_START
    if ws.holdings:
        return enter_region(run, ws, pool)
    if start:
        fill_pool(run, pool, members)
    return RUNNING
