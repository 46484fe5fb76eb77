"""The default solver's basis, first pool and first working set."""

from libc.math cimport INFINITY

from .arena cimport copy_vector
from .boundary cimport first_members
from .caratheodory cimport support_limit
from .criterion cimport Point
from .dense cimport assign, identity
from .pool cimport SHARE, fill_pool, price_pool, spanning, worth_a_pool
from .run cimport INFEASIBLE_START, NOT_FINITE, RUNNING, SINGULAR_REGION, Design
from .scenarios cimport assess_all, moment_matrices
from .selection cimport copy_subset, kth_largest, merged, new_subset, sample_of, spread_sample
from .sparsity cimport positive_part
from .whitening cimport whiten
from .working_set cimport open_set, solve_set


cdef Subset* first_sample(Run* run, const Subset* allowed) except NULL nogil:
    """Of the allowed candidates, or if none is listed, of all. Empty if a sample does not pay."""
    cdef Py_ssize_t n = allowed.size or run.everything.n
    cdef Py_ssize_t size = max(n // SHARE, 20 * run.everything.d + 200)
    if not worth_a_pool(run, n, size):
        return new_subset(&run.arena, 0)
    if allowed.size:
        return sample_of(&run.arena, allowed, size)
    return spread_sample(&run.arena, n, size)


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


cdef Status enter_region(Run* run, WorkingSet* ws, Pool* pool) except UNSET nogil:
    """The first solve under constraints. From here on, the pool is everything."""
    cdef Py_ssize_t n = run.everything.n, rows = run.request.region.rows
    fill_pool(run, pool, NULL)
    if not guess_gradient(run, ws.point):
        return INFEASIBLE_START
    if price_pool(run, pool, ws.point.Z) == INFINITY:
        return NOT_FINITE
    cdef bint complete
    cdef const Subset* members = merged(&run.arena, first_members(run, ws, pool, &complete),
                                        spread_sample(&run.arena, n, min(n, 4 * rows)))
    return RUNNING if solve_set(run, ws, members, 1e-10 if complete else 0.005) else SINGULAR_REGION


cdef Status start_search(Run* run, WorkingSet* ws, Pool* pool,
                         const Subset* sample) except UNSET nogil:
    """Whiten by some candidates, or without a `sample` by all. RUNNING, or a refusal."""
    cdef Design* start = heaviest(run) if run.request.start and not run.request.region else NULL
    cdef const Subset* members = new_subset(&run.arena, 0)
    cdef Subset carried
    if start and start.size:
        carried = Subset(start.size, <Py_ssize_t*>start.index)
        members = copy_subset(&run.arena, &carried)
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
