"""The default solver: solve on a few candidates, and check on all of them.

Each round adds violators from a pool to the working set, and solves on that. When the pool has no
more, a pass over everything either proves the design optimal or refills the pool.
"""

from libc.math cimport INFINITY, log, log1p
from libc.string cimport memcpy

from .arena cimport new_vector
from .caratheodory cimport support_limit
from .criterion cimport MAX_VARIANCE, Point, new_point, value_of
from .dense cimport Matrix, assign, duplicate
from .pool cimport (
    Pool, fill_pool, first_sample, holds_everything, newcomers, price_everything, price_pool,
    renew_pool, spanning,
)
from .run cimport (
    INFEASIBLE_START, NOT_FINITE, OPTIMAL, ROUNDING, RUNNING, STOPPED, UNSET, Design, Status,
    conclude, efficiency, record, review, whiten,
)
from .selection cimport Subset, kth_largest, merged, new_subset, spread_sample
from .sparsity cimport positive_part, sparse_design
from .working_set cimport (
    QUASI_NEWTON, WorkingSet, design_of, heaviest_members, is_interior, open_set, solve_set,
    survivors,
)

cdef enum:
    PATIENCE = 25  # rounds in which neither the merit nor the gap improves

# The gap on the sample at which the first pass is made.
cdef double SAMPLE_GAP = 0.1
# A working set is solved to this share of the last gap.
cdef double LOOSENESS = 0.1

cdef struct Search:
    Run* run
    WorkingSet ws
    Pool pool
    bint own            # G and custom criteria are bounded by their own gradient alone
    double target       # the gap that meets tol
    double pool_target  # the gap on the pool that calls for a pass
    double top, gap     # max g and its logarithm: over everything if `checked`, else over the pool
    bint checked
    double ceiling      # no design has a higher merit
    Matrix* proof       # the dual that shows it
    Design best         # the design to return, and its merit
    double merit
    double least_gap, eviction_gap, last_accuracy
    int idle
    bint gained         # the last round raised the merit


cdef int search(Run* run) except -1 nogil:
    """Whiten by a sample. If that proves unlike the rest, start again from all the candidates."""
    cdef Subset* sample = first_sample(run)
    run.default_max_iter = 1_000
    if sample.size == 0 or not attempt(run, sample):
        attempt(run, NULL)
    return 0


cdef bint attempt(Run* run, const Subset* sample) except -1 nogil:
    """False if the sample's basis will not do."""
    cdef Search state
    cdef Status status = begin(run, &state, sample)
    run.outcome.status = status
    if status != RUNNING:
        return False
    while status == RUNNING:
        status = check(&state)
        if status == RUNNING:
            status = improve(&state)
    if status != NOT_FINITE:
        status = finish(&state, status)
    run.outcome.status = status
    return status != NOT_FINITE


# Starting

cdef Design* heaviest(Run* run) except NULL nogil:
    """The caller's start, less weights too light or too many to be worth carrying."""
    cdef Py_ssize_t n = run.everything.n, most = 2 * support_limit(run.everything.d) + 200
    cdef Design whole = Design(n, NULL, run.request.start, 1)
    cdef Design* start = positive_part(run, &whole, 1e-12 / n)
    if start.size <= most:
        return start
    cdef double* weights = new_vector(&run.arena, start.size)
    memcpy(weights, start.weights, start.size * sizeof(double))
    return positive_part(run, start, kth_largest(weights, start.size, most))


cdef Status begin(Run* run, Search* state, const Subset* sample) except UNSET nogil:
    cdef Py_ssize_t n = run.everything.n, d = run.everything.d
    cdef Design* start = heaviest(run) if run.request.start else NULL
    cdef const Subset* members = new_subset(&run.arena, 0)
    cdef Subset carried
    state.run, state.pool.prices = run, NULL
    if start and start.size:
        carried = Subset(start.size, <Py_ssize_t*>start.index)
        members = merged(&run.arena, members, &carried)
        sample = merged(&run.arena, sample, members) if sample else NULL
    elif n <= min(support_limit(d), 40 * d) and run.request.goal.K.cols != 1:
        start, members = NULL, spread_sample(&run.arena, n, n)
    else:
        start = NULL
    fill_pool(run, &state.pool, sample)
    cdef Status status = whiten(run, state.pool.batch)
    if status != RUNNING:
        return status
    members = spanning(run, &state.pool, members)
    if members.size == 0 or not open_set(run, &state.ws, members, start):
        return INFEASIBLE_START
    state.own = run.criterion.custom or run.request.goal.kind == MAX_VARIANCE
    state.ceiling, state.proof = INFINITY, duplicate(&run.arena, state.ws.Z)
    state.merit, state.least_gap, state.idle = -INFINITY, INFINITY, 0
    state.last_accuracy, state.eviction_gap = 0, INFINITY
    state.pool_target = 0 if start else SAMPLE_GAP
    if state.own and (run.request.observer or run.request.history):
        fill_pool(run, &state.pool, NULL)  # every iterate's figures need a pass
    elif start:
        fill_pool(run, &state.pool, members)
    keep_if_best(state)
    return RUNNING


# One round

cdef void keep_if_best(Search* state) noexcept nogil:
    """An interior method starts afresh each round, so it may end below its last answer."""
    cdef const Point* point = state.ws.point
    cdef double noise = point.noise + state.run.criterion.noise
    state.gained = point.merit > state.merit + noise * point.slope
    if is_interior(&state.ws) and not state.own:  # its ceiling on the members must have risen too
        state.gained = point.merit > state.merit + noise + state.last_accuracy
    state.last_accuracy = state.ws.accuracy
    if point.merit > state.merit + noise * point.slope:
        state.idle = 0
    if state.own or not is_interior(&state.ws) or point.merit > state.merit - noise:
        state.best, state.merit = design_of(&state.ws), point.merit
    state.target = max(-log1p(-state.run.request.tol) - 2 * noise, 2 * point.noise)


cdef void note_prices(Search* state, double top, bint everything) noexcept nogil:
    cdef const Point* point = state.ws.point
    state.top, state.gap, state.checked = top, log(top), everything
    cdef double ceiling = point.merit + state.gap + point.noise
    if everything and (ceiling < state.ceiling or not is_interior(&state.ws) or state.own):
        state.ceiling = ceiling
        assign(state.proof, state.ws.Z)


cdef double proven_bound(const Search* state) noexcept nogil:
    """A regular design is called optimal only on its own gradient, which anyone can recompute."""
    cdef double noise = state.ws.point.noise, gap = state.ceiling - state.merit
    if state.own:
        gap = state.gap + noise if state.checked else INFINITY
    elif not is_interior(&state.ws):
        gap = max(gap, state.gap + noise)
    return efficiency(state.run, max(gap, noise))


cdef Status check(Search* state) except UNSET nogil:
    """Price the pool, and if that is exhausted, everything."""
    cdef Run* run = state.run
    cdef Pool* pool = &state.pool
    note_prices(state, price_pool(run, pool, state.ws.Z), holds_everything(pool))
    if not state.checked and (state.gap <= max(state.pool_target, -log1p(-run.request.tol),
                                               state.target) or state.idle > PATIENCE // 2):
        note_prices(state, price_everything(run, pool, state.ws.Z), True)
        state.pool_target, state.least_gap = 0, INFINITY
        if state.top < INFINITY and proven_bound(state) < 1 - run.request.tol:
            renew_pool(run, pool, state.ws.members)
            price_pool(run, pool, state.ws.Z)
    if state.top == INFINITY:
        return NOT_FINITE
    if state.gap < 0.9 * state.least_gap and state.idle <= PATIENCE // 2:
        state.least_gap, state.idle = state.gap, 0
    cdef Status status = review(run, &state.best, value_of(run.criterion, state.merit, state.top),
                                proven_bound(state))
    if status == RUNNING and state.checked and (state.gap <= state.target or state.idle > PATIENCE):
        return ROUNDING
    return status


cdef double final_accuracy(const Search* state) noexcept nogil:
    """An interior method goes well beyond tol, which tells its dust from its support."""
    if is_interior(&state.ws):
        return max(min(state.target / 100, 1e-10), 1e-13)
    return state.target / 2


cdef bint crowded(Search* state, Py_ssize_t size) noexcept nogil:
    """Whether to evict light members. Where the optimum is far from unique, others take their
    weight at no cost, which is much cheaper than thinning the support afterwards."""
    cdef Py_ssize_t limit = support_limit(state.run.criterion.d)
    if state.ws.stage != QUASI_NEWTON or size < max(7 * limit // 8, 150):
        return False
    if state.gap > 0.7 * state.eviction_gap:
        return False
    state.eviction_gap = state.gap
    return True


cdef Py_ssize_t quota(const Search* state, Py_ssize_t size) noexcept nogil:
    """How many may join. First-order steps spread over all members, so mind the support limit."""
    cdef Py_ssize_t d = state.run.criterion.d, wanted = max(3 * d + 4, size)
    if is_interior(&state.ws):
        return max(3 * d + 4, size // 3)
    if state.ws.stage == QUASI_NEWTON and size > 64:
        return min(wanted, max(support_limit(d) - size, size // 16 + d))
    return wanted


cdef Status improve(Search* state) except UNSET nogil:
    """Admit violators, and solve."""
    cdef Run* run = state.run
    cdef const Subset* members = survivors(run, &state.ws, state.gained)
    if crowded(state, members.size):
        members = heaviest_members(run, &state.ws, 3 * support_limit(run.criterion.d) // 4)
    cdef Subset* added = newcomers(run, &state.pool, members, 1 + state.target / 2,
                                   state.ws.point.W, quota(state, members.size))
    cdef double accuracy = min(LOOSENESS * state.gap, 0.1)
    if accuracy < 5 * state.target or added.size == 0:
        accuracy = final_accuracy(state)
    state.idle += 1
    if added.size == 0 and state.ws.accuracy <= 2 * accuracy:
        state.idle += PATIENCE // 3
    if not solve_set(run, &state.ws, merged(&run.arena, members, added), accuracy):
        if run.basis.sampled:
            run.outcome.n_iter += 1
            return NOT_FINITE
        return ROUNDING
    run.outcome.n_iter += 1
    keep_if_best(state)
    return RUNNING


# Finishing

cdef bint needs_thinning(const Search* state) noexcept nogil:
    """Interior methods leave dust, and first-order steps spread over all the members."""
    cdef Py_ssize_t i, count = 0
    for i in range(state.best.size):
        count += state.best.weights[i] > 0
    return is_interior(&state.ws) or count > support_limit(state.run.criterion.d)


cdef double least_merit(const Search* state, Status status) noexcept nogil:
    """What thinning must keep: nearly all the merit, and enough to stay optimal."""
    cdef const Run* run = state.run
    cdef double noise = 4 * state.ws.point.noise + 2 * run.criterion.noise
    cdef double least = state.merit - min(state.target, 1e-8) / 10 - noise
    if state.own:
        return -INFINITY
    if status == OPTIMAL:
        return max(least, state.ceiling + log1p(-run.request.tol) + noise)
    return least


cdef int polish(Search* state) except -1 nogil:
    """A loose solve may be optimal by luck, but its dust is too heavy to tell from its support."""
    cdef double accuracy = final_accuracy(state)
    if state.ws.accuracy > 2 * accuracy and solve_set(state.run, &state.ws, state.ws.members,
                                                      accuracy):
        keep_if_best(state)
    return 0


cdef Status finish(Search* state, Status status) except UNSET nogil:
    """Certify the best design, thin it, and report it."""
    cdef Run* run = state.run
    cdef Point* point = state.ws.point
    cdef const Design* design = &state.best
    if not state.checked and status != OPTIMAL:
        note_prices(state, price_everything(run, &state.pool, state.ws.Z), True)
        if state.top == INFINITY:
            return NOT_FINITE
    cdef double bound = proven_bound(state)
    cdef bint keep_moments = state.own or not is_interior(&state.ws)
    if status == OPTIMAL and not keep_moments:
        polish(state)
    if needs_thinning(state):
        point = new_point(&run.arena, run.criterion)
        design = sparse_design(run, design, least_merit(state, status), keep_moments, point)
        if not state.own:
            bound = efficiency(run, max(state.ceiling - point.merit, 0) + point.noise)
    record(run, value_of(run.criterion, point.merit, state.top), bound)
    conclude(run, design, point, state.proof)
    if status != STOPPED and bound >= 1 - run.request.tol:
        return OPTIMAL
    return ROUNDING if status == OPTIMAL else status
