"""Removes the weights below a floor, except those that a design needs to reach tol.

At an optimum phi is flat, so it allows nearly all of them to go. A design's own gradient
moves at first order, so where that is the proof, the weights that remain are solved for again.
"""

from libc.math cimport INFINITY, log, log1p

from ...constraints.linear cimport Constraints
from ...criteria.objective cimport new_point
from ...criteria.terms cimport assign_each, sensitivities
from ...feasible_sets.feasible_set cimport FeasibleSet
from ...kernel.selection cimport Subset, append, descending, new_subset
from ...pricers.pricer cimport price_everything
from ...problem.run cimport batches_of
from ...runtime.arena cimport Mark, copy_vector, new_vector, release
from ...runtime.tolerances cimport NEARLY_SINGULAR
from ...support.prune cimport assess_design, can_afford, is_ill_posed, positive_part
from .working_set cimport refined

cdef enum:
    MOST_TRIALS = 60   # of phi, in finding the weights that can go
    MOST_ATTEMPTS = 4  # at a proof by the gradient, and re-solves in each

cdef struct Sweep:
    Run* run
    Search* search
    const Design* given
    double* weights  # those given, with zeros for those that go
    double least     # the phi to keep
    int trials
    Certified found     # for `weights`


cdef bint rebuild(Sweep* sweep) except -1 nogil:
    """Make `found` the feasible design next to `weights`. False if it has too low a phi."""
    cdef Run* run = sweep.run
    cdef double* weights = copy_vector(&run.arena, sweep.weights, sweep.given.size)
    cdef Design rest = Design(sweep.given.size, sweep.given.index, weights, 1)
    cdef Point* point = sweep.found.point
    cdef FeasibleSet* feasible_set = sweep.search.ws.feasible_set
    if not feasible_set.project(feasible_set, &rest, weights):
        return False
    sweep.found.design = positive_part(run, &rest, 0, False)
    return (assess_design(run, sweep.found.design, point) and point.phi >= sweep.least
            and not (is_ill_posed(run) and point.condition > NEARLY_SINGULAR))


cdef Py_ssize_t drop_by_phi(Sweep* sweep, const Py_ssize_t* places, Py_ssize_t n) except -1 nogil:
    """Drop all of these, or else what can go of each half, the lighter first. Returns how many."""
    cdef Mark mark = sweep.run.arena.top
    cdef Py_ssize_t k
    if n == 0 or sweep.trials == MOST_TRIALS or not can_afford(sweep.run, sweep.run.objective.d):
        return 0
    for k in places[:n]:
        sweep.weights[k] = 0
    sweep.trials += 1
    cdef bint harmless = rebuild(sweep)
    release(&sweep.run.arena, mark)
    if harmless:
        return n
    for k in places[:n]:
        sweep.weights[k] = sweep.given.weights[k]
    if n == 1:
        return 0
    k = drop_by_phi(sweep, places + n // 2, n - n // 2)
    return k + drop_by_phi(sweep, places, n // 2)


cdef bint prove_by_gradient(Search* search, Certified* proven, double allowed) except -1 nogil:
    """Price everything at the design's point. False, with nothing set, if its gap is larger."""
    cdef const Matrix* Z = proven.point.Z
    cdef FeasibleSet* feasible_set = search.ws.feasible_set
    cdef double top = price_everything(search.pricer, Z)
    top = feasible_set.best_total(feasible_set, search.pricer.g, top)
    if not (top > 0 and log(top) + proven.point.noise <= allowed):
        return False
    proven.top, proven.gap = top, max(log(top), 0) + proven.point.noise
    assign_each(search.run.objective, proven.dual, Z)
    return True


cdef bint needs_gradient(const Run* run, const Certified* proven) noexcept nogil:
    return proven.by_gradient and not (run.objective.partial
                                       and proven.point.condition >= NEARLY_SINGULAR)


cdef void borrow_proof(const Certified* lender, Certified* proven) noexcept nogil:
    """The gap grows by what phi loses."""
    cdef double loss = max(lender.point.phi - proven.point.phi, 0) / lender.point.slope
    proven.gap = lender.gap + proven.point.noise - log1p(-min(loss, 1))


cdef int solve_again(Sweep* sweep, double floor, double accuracy) except -1 nogil:
    """Solve on the support of `found`, and again without any that this leaves below the floor."""
    cdef Run* run = sweep.run
    cdef const Design* design = sweep.found.design
    cdef const Design* heavy
    cdef int _
    for _ in range(<int>MOST_ATTEMPTS):
        design = refined(run, design, accuracy)
        heavy = positive_part(run, design, floor)
        if heavy.size in (0, design.size) or not assess_design(run, heavy, sweep.found.point):
            break
        design = heavy
    sweep.found.design = design
    return assess_design(run, design, sweep.found.point)


cdef Py_ssize_t restore(Sweep* sweep, double threshold, double floor) except -1 nogil:
    """Take back those whose sensitivity passes a threshold, or whose weight a floor."""
    cdef Run* run = sweep.run
    cdef const Design* given = sweep.given
    cdef double* g = new_vector(&run.arena, given.size)
    cdef Py_ssize_t k, count = 0
    sensitivities(&run.arena, run.objective, batches_of(run, &run.arena, given.index, given.size),
                  run.T, sweep.found.point.Z, g)
    for k in range(given.size):
        if sweep.weights[k] == 0 and (g[k] > threshold or given.weights[k] > floor):
            sweep.weights[k], count = given.weights[k], count + 1
    return count


cdef double dropped_weight(const Sweep* sweep) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(sweep.given.size):
        total += sweep.given.weights[k] - sweep.weights[k]
    return total


cdef double least_weight(const Design* design) noexcept nogil:
    cdef double weight, least = 1
    for weight in design.weights[:design.size]:
        least = min(least, weight) if weight > 0 else least
    return least


cdef bint keep_gradient(Sweep* sweep, double floor, double allowed) except -1 nogil:
    """Take weights back until the design's own gradient proves it. False if that takes all."""
    cdef Run* run = sweep.run
    cdef bint constrained = run.settings.constraints != NULL
    cdef bint may_solve = not constrained and allowed <= -log1p(-run.settings.tol)
    cdef int attempt
    for attempt in range(<int>MOST_ATTEMPTS):
        if may_solve and (attempt or 50 * run.objective.d * dropped_weight(sweep) > allowed):
            solve_again(sweep, floor * (least_weight(sweep.found.design) >= floor), allowed / 10)
        if constrained or restore(sweep, 1 + allowed, 1) == 0:
            if prove_by_gradient(sweep.search, &sweep.found, allowed):
                return True
            if attempt or not may_solve:
                floor /= 30
                restore(sweep, INFINITY, floor)
        if not (dropped_weight(sweep) and rebuild(sweep)):
            break
    return False


cdef Subset* light_places(Run* run, const Design* design, double floor) except NULL nogil:
    """In the design, from the heaviest down. A weight at a bound is the caller's wish."""
    cdef const Constraints* constraints = run.settings.constraints
    cdef Subset* light = new_subset(&run.arena, design.size)
    cdef Py_ssize_t i, k
    for k in descending(&run.arena, design.weights, design.size)[:design.size]:
        i = design.index[k]
        if constraints == NULL or (constraints.lower[i] == 0
                                   and design.weights[k] < constraints.upper[i]):
            append(light, k, 0 < design.weights[k] < floor)
    return light


cdef bint remove_negligible(Search* search, Certified* proven, double floor) except -1 nogil:
    """Whether any went. A design that reached tol still does, and any other loses tol at most."""
    if least_weight(proven.design) >= floor:
        return False
    cdef Run* run = search.run
    cdef const Point* point = proven.point
    cdef double noise = run.objective.noise, allowed = -log1p(-run.settings.tol) - 1.001 * noise
    if proven.gap > allowed:
        allowed = proven.gap + run.settings.tol
    cdef double spare = allowed - proven.gap - 4 * point.noise - 8 * noise
    cdef Sweep sweep = Sweep(
        run, search, proven.design,
        copy_vector(&run.arena, proven.design.weights, proven.design.size),
        point.phi - spare * point.slope, 0, proven[0])
    sweep.found.point = new_point(&run.arena, run.objective)
    cdef const Subset* light = light_places(run, proven.design, floor)
    if not (drop_by_phi(&sweep, light.index, light.size) and rebuild(&sweep)):
        return False
    if needs_gradient(run, &sweep.found):
        if not keep_gradient(&sweep, floor, allowed):
            return False
    else:
        borrow_proof(proven, &sweep.found)
    if sweep.found.gap <= allowed:
        proven[0] = sweep.found
    return sweep.found.gap <= allowed
