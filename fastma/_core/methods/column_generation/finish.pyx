"""From the best design to the answer: thin or spread it, certify it, and report it."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, log1p, sqrt

from ...criteria.objective cimport Objective, assign_point, new_point, value_of
from ...criteria.terms cimport summed_prices, times_each
from ...kernel.selection cimport Design, design_on
from ...linalg.dense cimport Matrix, identity, norm, row
from ...pricers.pricer cimport price_everything
from ...problem.run cimport Run, batches_of, conclude, efficiency, record
from ...problem.settings cimport ALL_SINGULAR, NOT_FINITE, OPTIMAL, ROUNDING, STOPPED, TIME_LIMIT
from ...runtime.arena cimport Arena, new_vector
from ...runtime.simd cimport simd
from ...runtime.tolerances cimport ILL_CONDITIONED, TIGHT_GAP
from ...solvers.table cimport interior_solver
from ...support.prune cimport (
    assess_design, can_afford, is_ill_posed, positive_part, regularised, sparse_design,
)
from .negligible cimport (
    Certified, borrow_proof, least_weight, needs_gradient, prove_by_gradient, remove_negligible,
)
from .search cimport most_support, note_prices, polish, proven_bound, proven_gap
from .spreading cimport largest_weight, spread_design
from .working_set cimport WorkingSet, is_smoothing, solve_set

cdef enum:
    MOST_SOLVED_AGAIN = 1000  # members, since an interior method costs the cube of their number

# Thinning may cost a tenth of tol, and never a tenth of this.
cdef double THINNING_GAP = 1e-8
# In a spread design, a weight under this share of the largest is negligible.
cdef double SPREAD_FLOOR = 1e-4
cdef double LIGHT_WEIGHT = 1e-4


cdef bint is_regular(const Search* search) noexcept nogil:
    """Whether the dual is a gradient at a regular M, and the weights are free."""
    cdef const Objective* objective = search.run.objective
    return not search.ws.solver.has_dual or (objective.smooth and not objective.partial
                                             and search.ws.feasible_set.constraints == NULL)


cdef int recall_best(Search* search, Certified* best) except -1 nogil:
    cdef Run* run = search.run
    best[0] = Certified(&search.best.design, search.ws.point, search.best.dual, proven_gap(search),
                        search.best.top, run.objective.by_gradient or is_regular(search))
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
    return search.ws.solver.has_dual or count > most_support(search)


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


cdef bint needs_tight_solve(const Search* search, const Certified* best) noexcept nogil:
    """Where phi has a corner, light weights may remain only to offset the errors of the others."""
    cdef const Run* run = search.run
    if run.objective.smooth or run.objective.by_gradient or run.settings.spread or run.team.late:
        return False
    return (is_smoothing(&search.ws) and search.ws.members.size <= MOST_SOLVED_AGAIN
            and least_weight(best.design) < run.settings.tol < 10 * best.gap)


cdef bint solve_tightly(Search* search, Certified* best) except -1 nogil:
    """By an interior method. False unless phi gains; then `best` has a design, but no point."""
    cdef Run* run = search.run
    cdef WorkingSet ws = search.ws
    ws.solver, ws.point = interior_solver(run.objective), new_point(&run.arena, run.objective)
    if not (solve_set(&ws, ws.members, TIGHT_GAP) and ws.point.phi > best.point.phi):
        return False
    cdef Design found = design_on(ws.members, ws.weights)
    best.design = positive_part(run, &found, 0)
    return True


cdef int tidy(Search* search, Certified* best, Status status) except -1 nogil:
    cdef Run* run = search.run
    cdef double floor = run.settings.tol
    if run.team.late and not (can_afford(run, run.objective.d) or is_ill_posed(run)):
        return 0
    if run.settings.spread and status in (OPTIMAL, ROUNDING) and spread_out(search, best):
        run.solution.is_spread, floor = True, SPREAD_FLOOR * largest_weight(best.design)
    elif needs_thinning(search):
        thin(search, best, status)
    if remove_negligible(search, best, floor):  # it may have a new proof
        search.best.upper = best.point.phi + best.gap
    if status == OPTIMAL and needs_tight_solve(search, best) and solve_tightly(search, best):
        thin(search, best, status)
        remove_negligible(search, best, floor)
    if is_ill_posed(run) and not run.objective.by_gradient and best.point != search.ws.point:
        best.design = regularised(run, best.design, search.ws.spanning, best.point)
        measure_gap(search, best)
    return 0


cdef double outsize_noise(Run* run, const Certified* best) except -1 nogil:
    """A very light weight may be that of a huge row, whose price has unusual rounding."""
    if least_weight(best.design) > LIGHT_WEIGHT or run.team.late:
        return 0
    cdef Arena* arena = &run.arena
    cdef Matrix* lengths = times_each(arena, run.objective, best.dual, run.T)
    cdef Matrix* diagonal
    cdef Py_ssize_t j, k
    for k in range(run.objective.count):
        diagonal = identity(arena, lengths[k].cols)
        for j in range(diagonal.cols):
            row(diagonal, j)[j] = norm(lengths[k].at + j, lengths[k].rows, lengths[k].ld)
        lengths[k] = diagonal[0]
    cdef double* squares = new_vector(arena, best.design.size)
    summed_prices(arena, run.objective, batches_of(run, arena, best.design.index, best.design.size),
                  NULL, lengths, NULL, squares)
    return max(DBL_EPSILON * sqrt(simd.largest(squares, best.design.size)) - run.objective.noise, 0)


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
    cdef double bound = efficiency(run, best.gap + outsize_noise(run, &best))
    record(run, value_of(run.objective, best.point.phi, best.top), bound)
    conclude(run, best.design, best.point, best.dual)
    if status != STOPPED and bound >= 1 - run.settings.tol:
        return OPTIMAL
    return ROUNDING if status == OPTIMAL else status
