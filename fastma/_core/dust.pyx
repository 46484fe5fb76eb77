"""Removes the weights below a floor, except those that a design needs to reach tol.

The merit is flat at an optimum, so it allows nearly all of them to go. A design's own gradient
moves at first order, so where that is the proof, the weights that remain are solved for again.
"""

from libc.math cimport log, log1p

from .arena cimport Arena, Mark, copy_vector, new_indices, new_vector, release, reset
from .holdings cimport charge
from .polytope cimport Polytope, member_box, move_to, new_polytope
from .pool cimport holds_everything, price_everything, price_pool
from .projection cimport project
from .region cimport Region
from .run cimport batches_of
from .scenarios cimport assign_each, new_point, sensitivities
from .selection cimport Subset, append, descending, new_subset
from .sparsity cimport can_afford, is_shaky, positive_part, settle
from .working_set cimport refined

cdef enum:
    MOST_TRIALS = 60   # of the merit, in finding the weights that can go
    MOST_ATTEMPTS = 4  # at a proof by the gradient, and re-solves in each

# Beyond this condition number a subsystem's M counts as singular, and has many gradients.
cdef double SINGULAR = 1e6

cdef struct Sweep:
    Run* run
    const Design* given
    double* weights  # those given, with zeros for the dust that goes
    double least     # the merit to keep
    int trials
    Proven found     # for `weights`


cdef bint project_weights(Run* run, const Design* design, double* weights) except -1 nogil:
    """Restore the constraints, with the weights that are at no bound. False if they cannot."""
    cdef Arena* arena = &run.round_arena
    cdef const Region* region = run.request.region
    cdef Py_ssize_t i, k, m = design.size
    reset(arena)
    cdef Subset* free = new_subset(arena, m)
    cdef Py_ssize_t* places = new_indices(arena, m + 1)
    cdef double* held = copy_vector(arena, weights, m)
    cdef double* moved = new_vector(arena, m + 1)
    for k in range(m):
        i, places[free.size], moved[free.size] = design.index[k], k, weights[k]
        append(free, i, region.lower[i] < weights[k] < region.upper[i])
    for k in places[:free.size]:
        held[k] = 0
    if free.size == 0:
        return False
    cdef Design others = Design(m, design.index, held, 1)
    cdef Polytope* polytope = new_polytope(arena, region, free, member_box(arena, region, free),
                                           &others, 1)
    move_to(polytope, moved)
    cdef bint met = project(polytope, 0, moved)
    for k in range(free.size):
        weights[places[k]] = moved[k]
    return met


cdef bint rebuild(Sweep* sweep) except -1 nogil:
    """Make `found` the feasible design next to `weights`. False if it has too low a merit."""
    cdef Run* run = sweep.run
    cdef double* weights = copy_vector(&run.arena, sweep.weights, sweep.given.size)
    cdef Design rest = Design(sweep.given.size, sweep.given.index, weights, 1)
    cdef Point* point = sweep.found.point
    if run.request.region and not project_weights(run, &rest, weights):
        return False
    sweep.found.design = positive_part(run, &rest, 0, run.request.region == NULL)
    return (sweep.found.design.size and settle(run, sweep.found.design, point)
            and point.merit >= sweep.least and not (is_shaky(run) and point.condition > SINGULAR))


cdef Py_ssize_t drop_by_merit(Sweep* sweep, const Py_ssize_t* places, Py_ssize_t n) except -1 nogil:
    """Drop all of these, or else what can go of each half, the lighter first. Returns how many."""
    cdef Mark mark = sweep.run.arena.top
    cdef Py_ssize_t k
    if n == 0 or sweep.trials == MOST_TRIALS or not can_afford(sweep.run, sweep.run.criterion.d):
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
    k = drop_by_merit(sweep, places + n // 2, n - n // 2)
    return k + drop_by_merit(sweep, places, n // 2)


cdef bint prove_by_gradient(Run* run, Pool* pool, Holdings* holdings, Proven* proven,
                            double allowed) except -1 nogil:
    """Price everything at the design's point. False, with nothing set, if its gap is larger."""
    cdef const Matrix* Z = proven.point.Z
    cdef double top = (price_pool(run, pool, Z) if holds_everything(pool)
                       else price_everything(run, pool, Z))
    if holdings:
        top = charge(run, holdings, pool)
    if not (top > 0 and log(top) + proven.point.noise <= allowed):
        return False
    proven.top, proven.gap = top, max(log(top), 0) + proven.point.noise
    assign_each(run.criterion.count, proven.proof, Z)
    return True


cdef bint needs_gradient(const Run* run, const Proven* proven) noexcept nogil:
    return proven.own and (run.criterion.s == run.criterion.d or proven.point.condition < SINGULAR)


cdef void borrow_proof(const Proven* lender, Proven* proven) noexcept nogil:
    """The gap grows by what the merit loses."""
    cdef double loss = max(lender.point.merit - proven.point.merit, 0) / lender.point.slope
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
        if heavy.size in (0, design.size) or not settle(run, heavy, sweep.found.point):
            break
        design = heavy
    sweep.found.design = design
    return settle(run, design, sweep.found.point)


cdef Py_ssize_t restore(Sweep* sweep, double threshold, double floor) except -1 nogil:
    """Take back the dust whose sensitivity passes a threshold, or its weight a floor."""
    cdef Run* run = sweep.run
    cdef const Design* given = sweep.given
    cdef double* g = new_vector(&run.arena, given.size)
    cdef Py_ssize_t k, count = 0
    sensitivities(&run.arena, run.criterion, batches_of(run, &run.arena, given.index, given.size),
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


cdef bint keep_gradient(Sweep* sweep, Pool* pool, Holdings* holdings, double floor,
                        double allowed) except -1 nogil:
    """Take back dust until the design's own gradient proves it. False if that takes all of it."""
    cdef Run* run = sweep.run
    cdef bint may_solve = holdings == NULL and allowed <= -log1p(-run.request.tol)
    cdef int attempt
    for attempt in range(<int>MOST_ATTEMPTS):
        if may_solve and (attempt or 50 * run.criterion.d * dropped_weight(sweep) > allowed):
            solve_again(sweep, floor * (least_weight(sweep.found.design) >= floor), allowed / 10)
        if holdings or restore(sweep, 1 + allowed, 1) == 0:
            if prove_by_gradient(run, pool, holdings, &sweep.found, allowed):
                return True
            if attempt or not may_solve:
                floor /= 30
                restore(sweep, 1e300, floor)
        if not (dropped_weight(sweep) and rebuild(sweep)):
            break
    return False


cdef Subset* light_places(Run* run, const Design* design, double floor) except NULL nogil:
    """In the design, from the heaviest down. A weight at a bound is the caller's wish."""
    cdef const Region* region = run.request.region
    cdef Subset* light = new_subset(&run.arena, design.size)
    cdef Py_ssize_t i, k
    for k in descending(&run.arena, design.weights, design.size)[:design.size]:
        i = design.index[k]
        if region == NULL or (region.lower[i] == 0 and design.weights[k] < region.upper[i]):
            append(light, k, 0 < design.weights[k] < floor)
    return light


cdef bint remove_dust(Run* run, Pool* pool, Holdings* holdings, Proven* proven,
                      double floor) except -1 nogil:
    """Whether any went. A design that reached tol still does, and any other loses tol at most."""
    if least_weight(proven.design) >= floor:
        return False
    cdef const Point* point = proven.point
    cdef double noise = run.criterion.noise, allowed = -log1p(-run.request.tol) - 1.001 * noise
    if proven.gap > allowed:
        allowed = proven.gap + run.request.tol
    cdef double spare = allowed - proven.gap - 4 * point.noise - 8 * noise
    cdef Sweep sweep = Sweep(
        run, proven.design, copy_vector(&run.arena, proven.design.weights, proven.design.size),
        point.merit - spare * point.slope, 0, proven[0])
    sweep.found.point = new_point(&run.arena, run.criterion)
    cdef const Subset* light = light_places(run, proven.design, floor)
    if not (drop_by_merit(&sweep, light.index, light.size) and rebuild(&sweep)):
        return False
    if needs_gradient(run, &sweep.found):
        if not keep_gradient(&sweep, pool, holdings, floor, allowed):
            return False
    else:
        borrow_proof(proven, &sweep.found)
    if sweep.found.gap <= allowed:
        proven[0] = sweep.found
    return sweep.found.gap <= allowed
