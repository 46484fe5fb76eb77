"""From the best design to the answer: thin or spread it, certify it, and report it."""

from libc.math cimport INFINITY, log1p

from ...criteria.objective cimport assign_point, new_point, value_of
from ...pricers.pricer cimport price_everything
from ...problem.run cimport Run, conclude, efficiency, record
from ...problem.settings cimport ALL_SINGULAR, NOT_FINITE, OPTIMAL, ROUNDING, STOPPED, TIME_LIMIT
from ...runtime.tolerances cimport ILL_CONDITIONED, TIGHT_GAP
from ...support.prune cimport assess_design, is_ill_posed, regularised, sparse_design
from .negligible cimport (
    Certified, borrow_proof, needs_gradient, prove_by_gradient, remove_negligible,
)
from .search cimport most_support, note_prices, polish, proven_bound, proven_gap
from .spreading cimport largest_weight, spread_design
from .working_set cimport WorkingSet

# Thinning may cost a tenth of tol, and never a tenth of this.
cdef double THINNING_GAP = 1e-8
# In a spread design, a weight under this share of the largest is negligible.
cdef double SPREAD_FLOOR = 1e-4


cdef int recall_best(Search* search, Certified* best) except -1 nogil:
    cdef Run* run = search.run
    best[0] = Certified(&search.best.design, search.ws.point, search.best.dual, proven_gap(search),
                        search.best.top, run.objective.by_gradient or not search.ws.solver.interior)
    if not search.best.current:
        best.point = new_point(&run.arena, run.objective)
        assess_design(run, best.design, best.point)
    if run.objective.by_gradient and search.best.top == INFINITY:
        prove_by_gradient(search, best, INFINITY)
    return 0


cdef void measure_gap(const Search* search, Certified* best) noexcept nogil:
    """After a change, against the upper bound."""
    if not search.run.objective.by_gradient:
        best.gap = max(search.best.upper - best.point.phi, 0) + best.point.noise


cdef bint needs_thinning(const Search* search) noexcept nogil:
    """Interior methods leave no zeros, and first-order steps spread over all the members."""
    cdef Py_ssize_t i, count = 0
    for i in range(search.best.design.size):
        count += search.best.design.weights[i] > 0
    return search.ws.solver.interior or count > most_support(search)


cdef double least_phi(const Search* search, Status status) noexcept nogil:
    """What thinning must keep: nearly all of phi, and enough to stay optimal."""
    cdef const Run* run = search.run
    cdef double noise = 4 * search.ws.point.noise + 2 * run.objective.noise
    cdef double least = search.best.phi - min(search.target, THINNING_GAP) / 10 - noise
    if run.objective.by_gradient:
        return -INFINITY
    if status == OPTIMAL:
        return max(least, search.best.upper + log1p(-run.settings.tol) + noise)
    return least


cdef int thin(Search* search, Certified* best, Status status) except -1 nogil:
    cdef Run* run = search.run
    best.point = new_point(&run.arena, run.objective)
    if search.ws.feasible_set.constraints:
        assess_design(run, best.design, best.point)
    else:
        best.design = sparse_design(run, best.design, least_phi(search, status), best.by_gradient,
                                    best.point)
    measure_gap(search, best)
    return 0


cdef bint spread_out(Search* search, Certified* best) except -1 nogil:
    """False, with `best` as it was, if the spread design falls short of tol."""
    cdef Run* run = search.run
    cdef double allowed = max(-log1p(-run.settings.tol) - run.objective.noise, best.gap + TIGHT_GAP)
    cdef WorkingSet ws = search.ws
    ws.point = new_point(&run.arena, run.objective)
    assign_point(run.objective, ws.point, search.ws.point)
    cdef Certified found = Certified(spread_design(&ws, search.pricer, best.design, best.dual,
                                                   best.gap), ws.point, best.dual, INFINITY,
                                     INFINITY, best.by_gradient)
    if found.design.size == 0 or run.team.late or not assess_design(run, found.design, found.point):
        return False
    if run.objective.by_gradient and needs_gradient(run, &found):
        prove_by_gradient(search, &found, allowed)
    else:
        borrow_proof(best, &found)
    if found.gap <= allowed:
        best[0] = found
    return found.gap <= allowed


cdef int tidy(Search* search, Certified* best, Status status) except -1 nogil:
    cdef Run* run = search.run
    cdef double floor = run.settings.tol
    if run.settings.spread and status in (OPTIMAL, ROUNDING) and spread_out(search, best):
        run.solution.is_spread, floor = True, SPREAD_FLOOR * largest_weight(best.design)
    elif needs_thinning(search):
        thin(search, best, status)
    if remove_negligible(search, best, floor):  # it may have a new proof
        search.best.upper = best.point.phi + best.gap
    if is_ill_posed(run) and not run.objective.by_gradient and best.point != search.ws.point:
        best.design = regularised(run, best.design, search.ws.spanning, best.point)
        measure_gap(search, best)
    return 0


cdef Status finish(Search* search, Status status) except UNSET nogil:
    cdef Run* run = search.run
    cdef bint has_bound = search.pricing.checked or (search.pricer.slow and status == TIME_LIMIT)
    if not has_bound and status != OPTIMAL:
        note_prices(search, price_everything(search.pricer, search.ws.point.Z), True)
        if search.pricing.top == INFINITY:
            return NOT_FINITE
    if (status == ROUNDING and proven_bound(search) < 0.5 and search.ws.feasible_set.constraints
            and search.ws.point.condition > ILL_CONDITIONED):
        return ALL_SINGULAR  # only the rounding of the constraints keeps phi finite
    if status == OPTIMAL and not run.objective.by_gradient:
        polish(search)
    cdef Certified best
    recall_best(search, &best)
    tidy(search, &best, status)
    cdef double bound = efficiency(run, best.gap)
    record(run, value_of(run.objective, best.point.phi, best.top), bound)
    conclude(run, best.design, best.point, best.dual)
    if status != STOPPED and bound >= 1 - run.settings.tol:
        return OPTIMAL
    return ROUNDING if status == OPTIMAL else status
