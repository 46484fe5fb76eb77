"""The state of column generation: the best design, and what is proved about it."""

from libc.math cimport INFINITY, log, log1p
from libc.string cimport memcpy

from ...criteria.criterion cimport Point
from ...criteria.terms cimport assign_each
from ...kernel.selection cimport design_on
from ...problem.run cimport efficiency
from ...runtime.arena cimport new_indices, reserve
from ...runtime.tolerances cimport ROUNDING_LEVEL, TIGHT_GAP
from ...solvers.multipliers cimport steer
from ...support.caratheodory cimport support_limit
from ...support.prune cimport is_ill_posed
from .working_set cimport is_smoothing, solve_set

# A pass that is slow is made at this share of tol, so that few passes fall just short.
cdef double SLOW_PASS_SHARE = 0.25


cdef double pool_tol(const Search* search) noexcept nogil:
    return -log1p(-search.run.tol) * (SLOW_PASS_SHARE if search.pricer.slow else 1)


cdef int keep(Search* search) except -1 nogil:
    """Make the working set's design the best."""
    cdef WorkingSet* ws = &search.ws
    cdef Incumbent* best = &search.best
    cdef Design members = design_on(ws.members, ws.weights)
    cdef const Design* design = ws.feasible_set.whole(ws.feasible_set, &members)
    if design.size > best.room:
        best.room = 2 * design.size
        best.design.index = new_indices(&search.run.arena, best.room)
        best.design.weights = <double*>reserve(&search.run.arena, best.room * sizeof(double))
    memcpy(<void*>best.design.index, design.index, design.size * sizeof(Py_ssize_t))
    memcpy(<void*>best.design.weights, design.weights, design.size * sizeof(double))
    best.design.size, best.phi, best.top, best.current = design.size, ws.point.phi, INFINITY, True
    return 0


cdef int note_solve(Search* search) except -1 nogil:
    """A solver with a dual may end below its last answer."""
    cdef const WorkingSet* ws = &search.ws
    cdef const Point* point = ws.point
    cdef Progress* progress = &search.progress
    cdef double noise = point.noise + search.run.objective.noise, gain = point.phi - search.best.phi
    cdef bint feasible = ws.feasible_set.feasible
    search.target = max(pool_tol(search) - 2 * noise, 2 * point.noise)
    progress.gained = feasible and gain > noise * point.slope
    if progress.gained:
        progress.idle = 0
    if ws.solver.has_dual and not search.run.objective.by_gradient:  # beyond the last solve's gap
        progress.gained = progress.gained and gain > noise + progress.last_accuracy
    progress.last_accuracy, search.best.current = ws.accuracy, False
    if feasible and not (ws.solver.has_dual and gain <= -noise * point.slope):
        keep(search)
    return 0


cdef int note_prices(Search* search, double top, bint checked) except -1 nogil:
    """Prices of all the candidates bound phi. Only a solver with a dual may use an older bound."""
    cdef const WorkingSet* ws = &search.ws
    cdef Incumbent* best = &search.best
    cdef bint by_gradient = search.run.objective.by_gradient
    search.pricing = Pricing(top, log(top), checked)
    cdef double upper = ws.point.phi + search.pricing.gap + ws.point.noise
    if checked and by_gradient and search.pricing.gap <= search.target and ws.feasible_set.feasible:
        keep(search)  # a design that proves itself beats one with a slightly higher phi
    if checked and (best.current if by_gradient else upper < best.upper or not ws.solver.has_dual):
        best.upper, best.top = upper, top
        assign_each(search.run.objective, best.dual, ws.point.Z)
    return 0


cdef double proven_gap(const Search* search) noexcept nogil:
    """A regular design is called optimal only on its own gradient, which anyone can recompute."""
    cdef double noise = search.ws.point.noise, gap = search.best.upper - search.best.phi
    if search.run.objective.by_gradient:
        gap = log(search.best.top) + noise
    elif not search.ws.solver.has_dual:
        gap = max(gap, search.pricing.gap + noise)
    return max(gap, noise)


cdef double proven_bound(const Search* search) noexcept nogil:
    return efficiency(search.run, proven_gap(search))


cdef bint has_many_ties(const Search* search) noexcept nogil:
    """Whether it is left to Caratheodory's reduction to find the support."""
    cdef const WorkingSet* ws = &search.ws
    cdef Py_ssize_t i, count = 0
    for i in range(ws.members.size):
        count += ws.weights[i] > 0.01 / ws.members.size
    return count > max(2 * most_support(search), 500) and not search.run.settings.spread


cdef double final_accuracy(const Search* search) noexcept nogil:
    """An interior method goes well beyond tol, until the weights outside the support vanish."""
    if not search.ws.solver.interior:
        return search.target / (3 if search.ws.solver.has_dual else 2)
    if search.ws.feasible_set.constraints and is_ill_posed(search.run):  # they keep M regular
        return min(search.target / 4, 10 * search.run.objective.noise)
    if search.ws.feasible_set.constraints == NULL and has_many_ties(search):
        return search.target / 2
    return max(min(search.target / 100, TIGHT_GAP), ROUNDING_LEVEL)


cdef bint has_light_weights(const WorkingSet* ws) noexcept nogil:
    cdef double weight
    for weight in ws.weights[:ws.members.size]:
        if 0 < weight < ws.run.settings.tol:
            return ws.members.size <= support_limit(ws.run.objective.d)
    return False


cdef bint polish(Search* search) except -1 nogil:
    """A loose interior solve may be optimal by luck, with much weight outside the support."""
    cdef WorkingSet* ws = &search.ws
    cdef double accuracy = final_accuracy(search)
    cdef int _
    for _ in range(3):  # the method of multipliers may be near enough before its weights vanish
        if is_smoothing(ws) and has_light_weights(ws):
            ws.centre.goal = min(ws.centre.goal, ws.centre.aim / 4)
            steer(ws.centre, 0)
            if solve_set(ws, ws.members, accuracy):
                note_solve(search)
    if not (ws.solver.interior and ws.accuracy > 2 * accuracy
            and solve_set(ws, ws.members, accuracy)):
        return False
    note_solve(search)
    return True


cdef Py_ssize_t most_support(const Search* search) noexcept nogil:
    return search.run.objective.count * support_limit(search.run.objective.d)
