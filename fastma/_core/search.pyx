"""The default solver: solve on a few candidates, and check on all of them.

Each round adds violators from a pool to the working set, and solves on that. When the pool has no
more, a pass over everything either proves the design optimal or refills the pool.
"""

from libc.math cimport INFINITY, log, log1p

from .caratheodory cimport support_limit
from .criterion cimport MAX_VARIANCE, Point, value_of
from .dense cimport Matrix
from .dust cimport Proven, borrow_proof, needs_gradient, prove_by_gradient, remove_dust
from .holdings cimport (
    Holdings, charge, copy_design, eligible, exchanges, raise_penalty, room_for_design,
)
from .kernel cimport pass_work
from .pool cimport (
    Pool, fill_pool, holds_everything, newcomers, price_everything, price_pool, renew_pool,
)
from .run cimport (
    EMPTY_REGION, NOT_FINITE, OPTIMAL, ROUNDING, RUNNING, SINGULAR_REGION, STOPPED, UNSET, Design,
    Status, conclude, efficiency, is_refusal, record, review,
)
from .scenarios cimport assign_each, assign_point, duplicate_each, new_point
from .selection cimport Subset, merged
from .simd cimport simd
from .sparsity cimport is_shaky, settle, sparse_design, steadied
from .spreading cimport largest_weight, spread_design
from .start cimport first_sample, start_search
from .working_set cimport (
    QUASI_NEWTON, WorkingSet, design_of, heaviest_members, is_feasible, is_interior, solve_set,
    survivors,
)

cdef enum:
    PATIENCE = 25  # rounds in which neither the merit nor the gap improves

# The gap on the sample at which the first pass is made.
cdef double SAMPLE_GAP = 0.1
# A working set is solved to this share of the last gap.
cdef double LOOSENESS = 0.1
# Constraints that stay broken at this penalty cannot be met.
cdef double HIGHEST_PENALTY = 1e13
# A design is spread from an optimum of this gap. Its dust is under this share of its top weight.
cdef double SPREAD_TOL = 1e-10, SPREAD_DUST = 1e-4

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
    double own_top      # max g at `best`; infinite until a pass has shown it
    bint at_best        # the working set holds `best`
    Matrix* proof       # the dual that shows it
    Design best         # the design to return, and its merit; empty until one is feasible
    double merit
    double deadline     # waits for a feasible design
    double passed_merit  # at the last pass that followed a gain
    double least_gap, eviction_gap, last_accuracy
    int idle
    bint gained         # the last round raised the merit


cdef int search(Run* run) except -1 nogil:
    """Whiten by a sample. If that proves unlike the rest, start again from all the candidates."""
    cdef Subset* allowed = eligible(run)
    cdef Subset* sample = first_sample(run, allowed)
    cdef double deadline = run.team.deadline
    run.default_max_iter, run.sampled = 1_000, True
    if run.request.spread:
        run.tol = min(run.tol, SPREAD_TOL)
    if sample.size == 0 or not attempt(run, sample, deadline):
        run.sampled = False
        attempt(run, allowed if allowed.size else NULL, deadline)
    return 0


cdef bint attempt(Run* run, const Subset* sample, double deadline) except -1 nogil:
    """False if the sample's basis will not do."""
    cdef Search state
    state.run, state.deadline, run.team.deadline = run, deadline, INFINITY
    cdef Status status = start_search(run, &state.ws, &state.pool, sample)
    if status == RUNNING:
        begin(&state)
    while status == RUNNING:
        status = check(&state)
        if status == RUNNING:
            status = improve(&state)
    run.outcome.status = status if is_refusal(status) else finish(&state, status)
    return run.outcome.status == EMPTY_REGION or not is_refusal(run.outcome.status)


cdef int begin(Search* state) except -1 nogil:
    cdef Run* run = state.run
    state.own = run.criterion.custom or run.request.goal.kind == MAX_VARIANCE
    state.proof = duplicate_each(&run.arena, run.criterion.count, state.ws.point.Z)
    state.ceiling = state.own_top = state.least_gap = state.eviction_gap = INFINITY
    state.merit = state.passed_merit = -INFINITY
    state.idle, state.last_accuracy = 0, 0
    state.pool_target = 0 if run.request.start else SAMPLE_GAP
    state.best, state.checked = Design(0, NULL, NULL, 1), state.ws.holdings != NULL
    if state.ws.holdings:
        state.best = room_for_design(run)[0]
        run.outcome.multipliers = state.ws.holdings.y + 1
    elif state.own and (run.request.observer or run.request.history):
        fill_pool(run, &state.pool, NULL)  # every iterate's figures need a pass
    keep_if_best(state)
    return 0


# One round

cdef void keep_if_best(Search* state) noexcept nogil:
    """An interior method starts afresh each round, so it may end below its last answer."""
    cdef const WorkingSet* ws = &state.ws
    cdef const Point* point = ws.point
    cdef double noise = point.noise + state.run.criterion.noise
    state.target = max(-log1p(-state.run.tol) - 2 * noise, 2 * point.noise)
    state.gained = is_feasible(ws) and point.merit > state.merit + noise * point.slope
    if state.gained:
        state.idle = 0
    if is_interior(ws) and not state.own:  # its ceiling on the members must have risen too
        state.gained = state.gained and point.merit > state.merit + noise + state.last_accuracy
    state.last_accuracy = ws.accuracy
    state.at_best = False
    if is_feasible(ws) and not (is_interior(ws)
                                and point.merit <= state.merit - noise * point.slope):
        keep(state)


cdef void keep(Search* state) noexcept nogil:
    cdef const WorkingSet* ws = &state.ws
    state.merit, state.own_top, state.at_best = ws.point.merit, INFINITY, True
    state.run.team.deadline = state.deadline
    if ws.holdings:
        copy_design(ws.holdings, &state.best)
    else:
        state.best = design_of(ws)


cdef void note_prices(Search* state, double top, bint everything) noexcept nogil:
    cdef const Point* point = state.ws.point
    state.top, state.gap, state.checked = top, log(top), everything
    cdef double ceiling = point.merit + state.gap + point.noise
    if everything and state.own and state.gap <= state.target and is_feasible(&state.ws):
        keep(state)  # a design that proves itself beats one with a slightly higher merit
    if not everything or (state.own and not state.at_best):
        return
    if ceiling < state.ceiling or not is_interior(&state.ws) or state.own:
        state.ceiling, state.own_top = ceiling, top
        assign_each(state.run.criterion.count, state.proof, point.Z)


cdef double proven_gap(const Search* state) noexcept nogil:
    """A regular design is called optimal only on its own gradient, which anyone can recompute."""
    cdef double noise = state.ws.point.noise, gap = state.ceiling - state.merit
    if state.own:
        gap = log(state.own_top) + noise
    elif not is_interior(&state.ws):
        gap = max(gap, state.gap + noise)
    return max(gap, noise)


cdef inline double proven_bound(const Search* state) noexcept nogil:
    return efficiency(state.run, proven_gap(state))


cdef bint pass_is_due(const Search* state) noexcept nogil:
    """When the pool is exhausted, or an interior method's round would cost more than a pass."""
    cdef const Run* run = state.run
    cdef double m = state.ws.members.size
    if is_interior(&state.ws) and 2 * m * m * m > run.criterion.count * pass_work(run.everything):
        return True
    return (state.gap <= max(state.pool_target, -log1p(-run.tol), state.target)
            or state.idle > PATIENCE // 2)


cdef Status price_freely(Search* state) except UNSET nogil:
    """Price the pool, and if a pass is due, everything."""
    cdef Run* run = state.run
    cdef Pool* pool = &state.pool
    cdef const Matrix* Z = state.ws.point.Z
    note_prices(state, price_pool(run, pool, Z), holds_everything(pool))
    if not state.checked and pass_is_due(state):
        note_prices(state, price_everything(run, pool, Z), True)
        if state.merit > state.passed_merit + 4 * run.criterion.noise + state.ws.point.noise:
            state.least_gap, state.passed_merit = INFINITY, state.merit
        state.pool_target = 0
        if state.top < INFINITY and proven_bound(state) < 1 - run.tol:
            renew_pool(run, pool, state.ws.members)
            price_pool(run, pool, Z)
    return RUNNING if state.top < INFINITY else NOT_FINITE


cdef Status price_in_region(Search* state) except UNSET nogil:
    """Price everything. No g is negative, so a negative ceiling proves the region empty."""
    cdef Holdings* holdings = state.ws.holdings
    if price_pool(state.run, &state.pool, state.ws.point.Z) == INFINITY:
        return NOT_FINITE
    cdef double top = charge(state.run, holdings, &state.pool)
    if top < -1e-3 * holdings.scale and not holdings.met:
        return EMPTY_REGION
    if top > 1e-3:
        note_prices(state, top, True)
    if not holdings.feasible:
        state.gap = max(top / holdings.scale - 1 + holdings.shortfall, 1e-9)
    if raise_penalty(holdings, top, max(state.ws.accuracy, state.target / 10)):
        state.idle, state.gap = 0, max(state.gap, 2 * state.target)
    if holdings.penalty < HIGHEST_PENALTY:
        return RUNNING
    state.run.outcome.unproven = True
    return ROUNDING if state.best.size else SINGULAR_REGION if holdings.met else EMPTY_REGION


cdef Status check(Search* state) except UNSET nogil:
    """Price the working set's dual, and review the best design."""
    cdef Run* run = state.run
    cdef Status priced = price_in_region(state) if state.ws.holdings else price_freely(state)
    if state.own and priced == RUNNING and proven_bound(state) >= 1 - run.tol and polish(state):
        return check(state)
    if is_refusal(priced) or state.best.size == 0:
        return priced
    if state.gap < 0.9 * state.least_gap and state.idle <= PATIENCE // 2:
        state.least_gap, state.idle = state.gap, 0
    cdef double top = state.own_top if state.own_top < INFINITY else state.top
    cdef Status status = review(run, &state.best, value_of(run.criterion, state.merit, top),
                                proven_bound(state))
    if status != RUNNING or not state.checked:
        return status
    if (state.gap <= state.target and is_feasible(&state.ws)) or state.idle > PATIENCE:
        return ROUNDING
    return priced


cdef double final_accuracy(const Search* state) noexcept nogil:
    """An interior method goes well beyond tol, which tells its dust from its support."""
    if is_interior(&state.ws):
        if state.ws.holdings and is_shaky(state.run):  # its dust is what steadies the design
            return min(state.target / 4, 10 * state.run.criterion.noise)
        return max(min(state.target / 100, 1e-10), 1e-13)
    return state.target / 2


cdef inline Py_ssize_t most_support(const Search* state) noexcept nogil:
    return state.run.criterion.count * support_limit(state.run.criterion.d)


cdef bint crowded(Search* state, Py_ssize_t size) noexcept nogil:
    """Whether to evict light members. Where the optimum is far from unique, others take their
    weight at no cost, which is much cheaper than thinning the support afterwards."""
    if state.ws.stage != QUASI_NEWTON or size < max(7 * most_support(state) // 8, 150):
        return False
    if state.gap > 0.7 * state.eviction_gap:
        return False
    state.eviction_gap = state.gap
    return True


cdef Py_ssize_t quota(const Search* state, Py_ssize_t size) noexcept nogil:
    """How many may join. First-order steps spread over all members, so mind the support limit."""
    cdef Py_ssize_t d = state.run.criterion.d, wanted = max(3 * d + 4, size)
    if is_interior(&state.ws):
        return max(3 * d + 4, min(size // 3, 100 if state.ws.holdings else size))
    if state.ws.stage == QUASI_NEWTON and size > 64:
        return min(wanted, max(most_support(state) - size, size // 16 + d))
    return wanted


cdef double entry_price(const Search* state) noexcept nogil:
    """An interior method keeps all whom it can use, so admit none that its looseness explains."""
    cdef const WorkingSet* ws = &state.ws
    cdef double margin = state.target / 2
    if ws.holdings:
        return ws.holdings.y[0] + margin
    if is_interior(ws) and ws.accuracy < 0.01:
        margin = max(margin, 2 * min(simd.largest(ws.g, ws.members.size) - 1, ws.accuracy))
    return 1 + margin


cdef Status improve(Search* state) except UNSET nogil:
    """Admit violators, and solve."""
    cdef Run* run = state.run
    cdef WorkingSet* ws = &state.ws
    cdef const Subset* kept = survivors(run, ws, state.gained)
    if crowded(state, kept.size):
        kept = heaviest_members(run, ws, 3 * most_support(state) // 4)
    cdef const Subset* members = kept
    if ws.holdings:
        members = merged(&run.arena, kept, exchanges(run, ws.holdings, &state.pool))
    members = merged(&run.arena, members, newcomers(
        run, &state.pool, members, entry_price(state), 0, ws.point.W, quota(state, kept.size)))
    cdef double accuracy = min(state.gap, 1) * LOOSENESS
    if ws.holdings or run.criterion.count > 1:  # a round has much to do besides its steps
        accuracy /= 10
    if accuracy < 5 * state.target or members.size == kept.size:
        accuracy = final_accuracy(state)
    state.idle += 1
    if members.size == kept.size and ws.accuracy <= 2 * accuracy:
        state.idle += PATIENCE // 3
    cdef bint solved = solve_set(run, ws, members, accuracy)
    if not (solved or run.sampled):
        return ROUNDING if state.best.size else SINGULAR_REGION
    run.outcome.n_iter += state.best.size > 0
    if solved:
        keep_if_best(state)
    return RUNNING if solved else NOT_FINITE


# Finishing

cdef bint needs_thinning(const Search* state) noexcept nogil:
    """Interior methods leave dust, and first-order steps spread over all the members."""
    cdef Py_ssize_t i, count = 0
    for i in range(state.best.size):
        count += state.best.weights[i] > 0
    return is_interior(&state.ws) or count > most_support(state)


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


cdef bint polish(Search* state) except -1 nogil:
    """A loose interior solve may be optimal by luck, with dust as heavy as its support."""
    cdef WorkingSet* ws = &state.ws
    cdef double accuracy = final_accuracy(state)
    if not (is_interior(ws) and ws.accuracy > 2 * accuracy
            and solve_set(state.run, ws, ws.members, accuracy)):
        return False
    keep_if_best(state)
    return True


cdef int recall_best(Search* state, Proven* best) except -1 nogil:
    cdef Run* run = state.run
    best[0] = Proven(&state.best, state.ws.point, state.proof, proven_gap(state), state.own_top,
                     state.own or not is_interior(&state.ws))
    if not state.at_best:
        best.point = new_point(&run.arena, run.criterion)
        settle(run, best.design, best.point)
    if state.own and state.own_top == INFINITY:
        prove_by_gradient(run, &state.pool, state.ws.holdings, best, INFINITY)
    return 0


cdef void measure_gap(const Search* state, Proven* best) noexcept nogil:
    """After a change, against the ceiling."""
    if not state.own:
        best.gap = max(state.ceiling - best.point.merit, 0) + best.point.noise


cdef int thin(Search* state, Proven* best, Status status) except -1 nogil:
    cdef Run* run = state.run
    best.point = new_point(&run.arena, run.criterion)
    if state.ws.holdings:
        settle(run, best.design, best.point)
    else:
        best.design = sparse_design(run, best.design, least_merit(state, status), best.own,
                                    best.point)
    measure_gap(state, best)
    return 0


cdef bint spread(Search* state, Proven* best) except -1 nogil:
    """False, with `best` as it was, if the spread design falls short of tol."""
    cdef Run* run = state.run
    cdef double allowed = max(-log1p(-run.request.tol) - run.criterion.noise, best.gap + SPREAD_TOL)
    cdef WorkingSet ws = state.ws
    ws.point = new_point(&run.arena, run.criterion)
    assign_point(run.criterion, ws.point, state.ws.point)
    cdef Proven found = Proven(spread_design(run, &ws, best.design, best.proof, best.gap), ws.point,
                               best.proof, INFINITY, INFINITY, best.own)
    if found.design.size == 0 or run.team.late or not settle(run, found.design, found.point):
        return False
    if state.own and needs_gradient(run, &found):
        prove_by_gradient(run, &state.pool, ws.holdings, &found, allowed)
    else:
        borrow_proof(best, &found)
    if found.gap <= allowed:
        best[0] = found
    return found.gap <= allowed


cdef Status finish(Search* state, Status status) except UNSET nogil:
    """Certify the best design, thin or spread it, and report it."""
    cdef Run* run = state.run
    if not state.checked and status != OPTIMAL:
        note_prices(state, price_everything(run, &state.pool, state.ws.point.Z), True)
        if state.top == INFINITY:
            return NOT_FINITE
    if (status == ROUNDING and proven_bound(state) < 0.5 and state.ws.holdings
            and state.ws.point.condition > 1e9):
        return SINGULAR_REGION  # only the rounding of the constraints keeps the merit finite
    if status == OPTIMAL and not state.own:
        polish(state)
    cdef Proven best
    recall_best(state, &best)
    cdef double floor = run.request.tol
    if run.request.spread and status in (OPTIMAL, ROUNDING) and spread(state, &best):
        run.outcome.is_spread, floor = True, SPREAD_DUST * largest_weight(best.design)
    elif needs_thinning(state):
        thin(state, &best, status)
    if remove_dust(run, &state.pool, state.ws.holdings, &best, floor):  # it may have a new proof
        state.ceiling = best.point.merit + best.gap
    if is_shaky(run) and not state.own and best.point != state.ws.point:
        best.design = steadied(run, best.design, state.ws.anchors, best.point)
        measure_gap(state, &best)
    cdef double bound = efficiency(run, best.gap)
    record(run, value_of(run.criterion, best.point.merit, best.top), bound)
    conclude(run, best.design, best.point, best.proof)
    if status != STOPPED and bound >= 1 - run.request.tol:
        return OPTIMAL
    return ROUNDING if status == OPTIMAL else status
