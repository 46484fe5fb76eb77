"""Column generation (Dantzig and Wolfe 1960): solve on a few candidates, and check on all of them.

Each round prices a pool, admits its violators to the working set, and solves on that. When the pool
has no more, a pass over all the candidates either proves the design optimal or refills the pool.
"""

from libc.math cimport INFINITY, log

from ...criteria.criterion cimport Point
from ...criteria.objective cimport log_mean_of, value_of
from ...criteria.terms cimport duplicate_each
from ...feasible_sets.feasible_set cimport FeasibleSet
from ...kernel.passes cimport pass_work
from ...kernel.selection cimport Design, Subset, merged, support_of
from ...pricers.pricer cimport Pricer, fill_pool, price_pool
from ...problem.run cimport review
from ...problem.settings cimport (
    ALL_SINGULAR, INFEASIBLE, NO_TIME, NOT_FINITE, ROUNDING, RUNNING, STOPPED, TIME_LIMIT, UNSET,
    Status, is_refusal,
)
from ...runtime.arena cimport Arena
from ...runtime.threads cimport GRACE, out_of_time
from ...runtime.tolerances cimport ROUNDING_LEVEL, TIGHT_GAP
from ...solvers.multipliers cimport is_smoothing_gap
from .admission cimport staying, with_newcomers
from .finish cimport finish
from .search cimport (
    Incumbent, Pricing, Progress, Search, final_accuracy, note_prices, note_solve, polish, pool_tol,
    proven_bound,
)
from .start cimport eligible, first_sample, start_search
from .working_set cimport is_smoothing, note_gap_of_all, solve_set

cdef enum:
    PATIENCE = 25  # rounds in which neither phi nor the gap improves
    MOST_ROUNDS = 1000
    MOST_SLOW_PASSES = 100

# The gap on the sample at which the first pass is made.
cdef double SAMPLE_GAP = 0.1
# A working set is solved to this share of the last gap.
cdef double LOOSENESS = 0.1
# An interior method starts afresh each round, so below this it goes all the way at once.
cdef double NEARLY_DONE = 2e-4
# A best total is about 1. One below this says only that no design is feasible yet.
cdef double LEAST_TOTAL = 1e-3


cdef int generate_columns(Run* run) except -1 nogil:
    """Whiten by a sample. If that proves unlike the rest, start again from the whole source."""
    cdef double deadline = run.team.deadline
    cdef const Subset* allowed = eligible(run)
    cdef const Subset* sample = first_sample(run, allowed)
    if run.settings.spread:
        run.tol = min(run.tol, TIGHT_GAP)
    run.sampled = sample.size > 0
    while True:
        run.team.deadline = deadline + GRACE if run.settings.constraints else INFINITY
        run.status = attempt(run, sample if run.sampled else allowed if allowed.size else NULL,
                             deadline)
        if run.status in (INFEASIBLE, NO_TIME) or not (is_refusal(run.status) and run.sampled):
            return 0
        run.sampled = False


cdef Status attempt(Run* run, const Subset* sample, double deadline) except UNSET nogil:
    cdef Search search
    cdef Status status = start_search(run, &search, sample)
    if status != RUNNING:
        return status
    begin(&search)
    while status == RUNNING:
        status = check(&search, deadline)
        if status == RUNNING:
            status = improve(&search)
    if status == TIME_LIMIT and search.pricer.slow and not run.objective.by_gradient:
        exhaust_pool(&search)
    return status if is_refusal(status) else finish(&search, status)


cdef int begin(Search* search) except -1 nogil:
    cdef Run* run = search.run
    cdef bint slow = search.pricer.slow
    run.default_max_iter = MOST_SLOW_PASSES if slow else MOST_ROUNDS
    search.best = Incumbent(Design(0, NULL, NULL, 1), 0, -INFINITY, INFINITY, False, INFINITY,
                            duplicate_each(&run.arena, run.objective, search.ws.point.Z))
    search.pricing = Pricing(INFINITY, INFINITY, search.pricer.complete)
    search.progress = Progress(0, False, INFINITY, -INFINITY, 0, INFINITY, -INFINITY, 0, INFINITY)
    search.pool_target = 0 if slow or run.settings.start.size else SAMPLE_GAP
    if run.objective.by_gradient and (run.settings.observer or run.settings.history):
        fill_pool(search.pricer, NULL)  # every iterate's figures need all the prices
    return note_solve(search)


# Pricing

cdef bint is_exhausted(const Search* search) noexcept nogil:
    """Whether the pool has no more to give."""
    return (search.pricing.gap <= max(search.pool_target, pool_tol(search), search.target)
            or search.progress.idle > PATIENCE // 2)


cdef bint pass_is_cheap(const Search* search) noexcept nogil:
    """Whether the rounds since the last pass have cost more, and left the pool little to give."""
    cdef double m = search.ws.members.size
    cdef double work = search.run.objective.count * pass_work(search.run.everything)
    if search.pricer.slow or search.ws.solver.interior:
        return not search.pricer.slow and 2 * m * m * m > work
    if is_smoothing(&search.ws) and is_smoothing_gap(search.ws.centre, search.pricing.gap):
        return (search.progress.gap_at_pass > 4 * search.pricing.gap
                or search.ws.work - search.progress.work_at_pass > work)
    return (search.ws.work - search.progress.work_at_pass > work
            and search.pricing.gap < min(search.progress.gap_at_pass, 1) / 4)


cdef const Subset* needed_rows(const Search* search) except NULL nogil:
    cdef Arena* arena = &search.run.arena
    cdef Subset support = support_of(&search.best.design)
    return merged(arena, &support, merged(arena, search.ws.members, search.ws.spanning))


cdef Status make_pass(Search* search) except UNSET nogil:
    """ROUNDING if a slow pass finds nothing that the exhausted pool lacked."""
    cdef Pricer* pricer = search.pricer
    cdef const Point* point = search.ws.point
    cdef double pool_top = search.pricing.top
    note_prices(search, pricer.price_all(pricer, point.Z, needed_rows(search)), True)
    if search.best.phi > search.progress.phi_at_pass + 4 * search.run.objective.noise + point.noise:
        search.progress.least_gap, search.progress.phi_at_pass = INFINITY, search.best.phi
    search.pool_target = 0
    search.progress.work_at_pass, search.progress.gap_at_pass = search.ws.work, search.pricing.gap
    if search.pricing.top == INFINITY:
        return NOT_FINITE
    if proven_bound(search) < 1 - search.run.tol:
        pricer.refill(pricer, search.ws.members)
        price_pool(pricer, point.Z)
    if pricer.slow and search.pricing.top <= pool_top * (1 + ROUNDING_LEVEL):
        return ROUNDING
    if pricer.slow:
        search.progress.idle = 0
    return RUNNING


cdef Status price_candidates(Search* search) except UNSET nogil:
    """The pool, and if a pass is due, all of them."""
    cdef Pricer* pricer = search.pricer
    cdef FeasibleSet* feasible_set = search.ws.feasible_set
    cdef double top = price_pool(pricer, search.ws.point.Z)
    top = feasible_set.best_total(feasible_set, pricer.g, top)
    if top == INFINITY:
        return NOT_FINITE
    if top > LEAST_TOTAL or not pricer.complete:
        note_prices(search, top, pricer.complete)
    if not pricer.complete and (is_exhausted(search) or pass_is_cheap(search)):
        return make_pass(search)
    cdef Status status = feasible_set.enforce(
        feasible_set, top, max(search.ws.accuracy, search.target / 10), &search.pricing.gap)
    if feasible_set.tightened:
        search.progress.idle, search.pricing.gap = 0, max(search.pricing.gap, 2 * search.target)
    return ROUNDING if status != RUNNING and search.best.design.size else status


# One round

cdef bint is_iterate(const Search* search) noexcept nogil:
    """Whether the caller is to see this round. Of a slow pricer's, only those with a pass count."""
    return search.best.design.size and (search.pricing.checked or not search.pricer.slow)


cdef void note_gap(Search* search) noexcept nogil:
    cdef Progress* progress = &search.progress
    if search.pricing.gap < 0.9 * progress.least_gap and progress.idle <= PATIENCE // 2:
        progress.least_gap, progress.idle = search.pricing.gap, 0


cdef Status check(Search* search, double deadline) except UNSET nogil:
    """Price the working set's dual, and review the best design."""
    cdef Run* run = search.run
    cdef const Incumbent* best = &search.best
    cdef Status status, priced = price_candidates(search)
    if is_refusal(priced) or best.design.size == 0:
        return NO_TIME if priced == RUNNING and out_of_time(&run.team) else priced
    if (run.objective.by_gradient and priced == RUNNING and proven_bound(search) >= 1 - run.tol
            and polish(search)):
        return check(search, deadline)
    note_gap(search)
    if not is_iterate(search):
        return RUNNING
    cdef double top = best.top if best.top < INFINITY else search.pricing.top
    run.team.deadline = min(run.team.deadline, deadline)
    status = review(run, &best.design, value_of(run.objective, best.phi, top), proven_bound(search))
    if status == RUNNING and run.settings.cutoff and (
            log_mean_of(run.objective, best.phi) - log(proven_bound(search)) < run.settings.cutoff):
        return STOPPED
    if search.pricer.slow:  # its rounds are not worth cutting short
        run.team.deadline, run.team.late = INFINITY, False
    if status != RUNNING or not search.pricing.checked:
        return status
    if search.progress.idle > PATIENCE or (search.pricing.gap <= search.target
                                           and search.ws.feasible_set.feasible):
        return ROUNDING
    return priced


cdef double round_accuracy(const Search* search) noexcept nogil:
    cdef double accuracy = min(search.pricing.gap, 1) * LOOSENESS
    if search.ws.feasible_set.constraints or search.run.objective.count > 1:
        accuracy /= 10  # such a round has much to do besides its steps
    elif search.ws.solver.interior and accuracy < NEARLY_DONE:
        return final_accuracy(search)
    return accuracy if accuracy >= 5 * search.target else final_accuracy(search)


cdef Status improve(Search* search) except UNSET nogil:
    """Admit violators, and solve."""
    cdef const Subset* kept = staying(search)
    cdef const Subset* members = with_newcomers(search, kept)
    cdef bint unchanged = members.size == kept.size
    cdef double accuracy = final_accuracy(search) if unchanged else round_accuracy(search)
    search.progress.idle += 1 + (PATIENCE // 3) * (
        unchanged and search.ws.accuracy <= 2 * accuracy and not is_smoothing(&search.ws))
    note_gap_of_all(&search.ws, search.pricing.gap, search.progress.idle >= PATIENCE // 2)
    cdef bint solved = solve_set(&search.ws, members, accuracy)
    if not (solved or search.run.sampled):
        return ROUNDING if search.best.design.size else ALL_SINGULAR
    search.run.solution.n_iter += is_iterate(search)
    if not solved:
        return NOT_FINITE
    note_solve(search)
    return RUNNING


cdef int exhaust_pool(Search* search) except -1 nogil:
    """Use what the last pass found, so that a run resumed from here has gained by it."""
    search.pricing.checked = False
    while not is_exhausted(search) and improve(search) == RUNNING:
        note_prices(search, price_pool(search.pricer, search.ws.point.Z), False)
        note_gap(search)
    return 0
