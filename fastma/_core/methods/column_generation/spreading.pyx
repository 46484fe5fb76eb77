"""Among the optimal designs, the one with the least sum of squared weights.

Only the candidates that an optimal dual prices at the top can have weight in it. On those,
phi less ridge |w|^2 / 2 has one maximum, which keeps every symmetry. It is the least design for
its own moment matrix, which the ridge has pulled a little off the optimum. Proximal steps
(Rockafellar 1976) take that pull away, and keep it the least.
"""

from libc.math cimport fabs

from ...constraints.linear cimport Constraints
from ...constraints.polytope cimport Proximal
from ...criteria.terms cimport sensitivities
from ...kernel.batch cimport number_of
from ...kernel.selection cimport Subset, append, design_on, merged, new_subset
from ...problem.run cimport Run
from ...runtime.arena cimport new_vector
from ...runtime.simd cimport simd
from ...solvers.table cimport interior_solver
from ...support.prune cimport positive_part
from .working_set cimport is_conic, solve_set

cdef enum:
    MOST_STEPS = 6

# How far the ridge may move a sensitivity: at first, and in the end.
cdef double FIRST_PULL = 1e-4, LAST_PULL = 2e-8
# The semidefinite solver reaches smaller gaps less surely, so its ridge must stand out more.
cdef double CONIC_PULL = 1e-2, LAST_CONIC_PULL = 5e-7
# A price this near the top is tied with it.
cdef double TIED_PRICE = 1e-8
# Under so small a ridge, the weights settle only near the limit of double precision.
cdef double ACCURACY = 1e-15


cdef double largest_weight(const Design* design) noexcept nogil:
    return simd.largest(design.weights, design.size)


cdef Subset* tied(const WorkingSet* ws, const Matrix* Z, double slack) except NULL nogil:
    cdef Run* run = ws.run
    cdef const Constraints* constraints = run.settings.constraints
    cdef Py_ssize_t i, n = run.everything.n
    cdef double* g = new_vector(&run.arena, n)
    cdef Subset* found = new_subset(&run.arena, n)
    cdef double level = sensitivities(&run.arena, run.objective, run.everything, run.T, Z, g)
    run.solution.n_passes += 1
    if constraints:
        ws.feasible_set.best_total(ws.feasible_set, g, level)
        level = ws.feasible_set.level
    for i in range(n):
        append(found, number_of(run.everything, i),
               fabs(g[i] - level) < slack and (constraints == NULL or constraints.upper[i] > 0))
    return found


cdef Subset* clearly_used(Run* run, const Design* design) except NULL nogil:
    """A member's price may be less accurate than its weight."""
    cdef const Constraints* constraints = run.settings.constraints
    cdef Subset* found = new_subset(&run.arena, design.size)
    cdef Py_ssize_t i, k
    cdef double weight, margin = FIRST_PULL * largest_weight(design)
    for k in range(design.size):
        i, weight = design.index[k], design.weights[k]
        if constraints:
            weight = min(weight - constraints.lower[i], constraints.upper[i] - weight)
        append(found, i, weight > margin)
    return found


cdef double pull(const WorkingSet* ws) noexcept nogil:
    cdef double step = 0
    cdef Py_ssize_t i
    for i in range(ws.members.size):
        step = max(step, fabs(ws.weights[i] - ws.proximal.centre[i]))
    return ws.proximal.ridge * step


cdef bint take_proximal_steps(WorkingSet* ws, const Subset* members, double scale) except -1 nogil:
    """`scale` is that of the weights. False if the solver fails."""
    cdef double tol = ws.run.settings.tol, phi = ws.point.phi
    cdef int step
    ws.solver = ws.solver if ws.solver.interior else interior_solver(ws.run.objective)
    ws.spanning = members
    ws.proximal = Proximal((CONIC_PULL if is_conic(ws) else FIRST_PULL) / scale,
                           new_vector(&ws.run.arena, members.size))
    for step in range(<int>MOST_STEPS):
        if not (solve_set(ws, members, ACCURACY) and ws.feasible_set.feasible):
            return False
        if is_conic(ws):
            if pull(ws) < LAST_CONIC_PULL and phi - ws.point.phi < tol / 5:
                break
        elif pull(ws) < min(LAST_PULL, tol / 5):
            break
        ws.proximal = Proximal(ws.proximal.ridge / (10 if step > 1 else 1), ws.weights)
    return True


cdef const Design* spread_design(WorkingSet* ws, Pricer* pricer, const Design* best,
                                 const Matrix* Z, double gap) except NULL nogil:
    """From an optimum and the dual that proves its gap. It is empty if that fails."""
    cdef Run* run = ws.run
    cdef double slack = max(min(TIED_PRICE, run.settings.tol / 5), 20 * gap)
    if run.settings.constraints:  # the multipliers are the last round's
        Z = ws.point.Z
    if not pricer.gather_ties(pricer, Z, slack):
        return positive_part(run, best, 1)
    cdef const Subset* members = merged(&run.arena, clearly_used(run, best), tied(ws, Z, slack))
    if members.size == 0:  # the bounds decide every weight
        return best
    if run.objective.partial:
        members = merged(&run.arena, members, ws.spanning)
    if not take_proximal_steps(ws, members, largest_weight(best)):
        return positive_part(run, best, 1)
    cdef Design design = design_on(ws.members, ws.weights)
    return positive_part(run, ws.feasible_set.whole(ws.feasible_set, &design), 0, False)
