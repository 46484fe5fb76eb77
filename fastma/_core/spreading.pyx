"""Among the optimal designs, the one with the least sum of squared weights.

Only the candidates that an optimal dual prices at the top can have weight in it. On those, the
merit less ridge |w|^2 / 2 has one maximum, which keeps every symmetry. It is the least design for
its own moment matrix, which the ridge has pulled a little off the optimum. Proximal steps
(Rockafellar 1976) take that pull away, and keep it the least.
"""

from libc.math cimport fabs

from .arena cimport new_vector
from .holdings cimport held_design
from .polytope cimport Proximal
from .region cimport Region, subtract_rows
from .scenarios cimport sensitivities
from .selection cimport Subset, append, merged, new_subset
from .simd cimport simd
from .sparsity cimport positive_part
from .working_set cimport BARRIER, CONIC, design_of, is_feasible, solve_set

cdef enum:
    MOST_STEPS = 6

# How far the ridge may move a sensitivity: at first, and in the end.
cdef double FIRST_PULL = 1e-4, LAST_PULL = 2e-8
# The semidefinite solver reaches smaller gaps less surely, so its ridge must stand out more.
cdef double CONIC_PULL = 1e-2, LAST_CONIC_PULL = 5e-7
# A price this near the top is tied with it.
cdef double TIE = 1e-8
# Under so small a ridge, the weights settle only near the limit of double precision.
cdef double ACCURACY = 1e-15


cdef double largest_weight(const Design* design) noexcept nogil:
    return simd.largest(design.weights, design.size)


cdef Subset* tied(Run* run, const WorkingSet* ws, const Matrix* Z, double slack) except NULL nogil:
    cdef const Region* region = run.request.region
    cdef Py_ssize_t i, n = run.everything.n
    cdef double* g = new_vector(&run.arena, n)
    cdef Subset* found = new_subset(&run.arena, n)
    cdef double level = sensitivities(&run.arena, run.criterion, run.everything, run.T, Z, g)
    run.outcome.n_passes += 1
    if region:
        level = ws.holdings.y[0]
        subtract_rows(region, ws.holdings.y + 1, g)
    for i in range(n):
        append(found, i, fabs(g[i] - level) < slack and (region == NULL or region.upper[i] > 0))
    return found


cdef Subset* clearly_used(Run* run, const Design* design) except NULL nogil:
    """A member's price may be less accurate than its weight."""
    cdef const Region* region = run.request.region
    cdef Subset* found = new_subset(&run.arena, design.size)
    cdef Py_ssize_t i, k
    cdef double weight, margin = FIRST_PULL * largest_weight(design)
    for k in range(design.size):
        i, weight = design.index[k], design.weights[k]
        if region:
            weight = min(weight - region.lower[i], region.upper[i] - weight)
        append(found, i, weight > margin)
    return found


cdef double pull(const WorkingSet* ws) noexcept nogil:
    cdef double step = 0
    cdef Py_ssize_t i
    for i in range(ws.members.size):
        step = max(step, fabs(ws.weights[i] - ws.proximal.centre[i]))
    return ws.proximal.ridge * step


cdef const Design* spread_design(Run* run, WorkingSet* ws, const Design* best, const Matrix* Z,
                                 double gap) except NULL nogil:
    """From an optimum and the dual that proves its gap. It is empty if the solver fails."""
    cdef double tol = run.request.tol, merit = ws.point.merit
    cdef int step
    if ws.holdings:  # the multipliers are the last round's
        Z = ws.point.Z
    cdef const Subset* members = merged(&run.arena, clearly_used(run, best),
                                        tied(run, ws, Z, max(min(TIE, tol / 5), 20 * gap)))
    if members.size == 0:  # the bounds decide every weight
        return best
    if run.criterion.s < run.criterion.d:
        members = merged(&run.arena, members, ws.anchors)
    ws.stage, ws.anchors = max(ws.stage, BARRIER), members
    ws.proximal = Proximal((CONIC_PULL if ws.stage == CONIC else FIRST_PULL) / largest_weight(best),
                           new_vector(&run.arena, members.size))
    for step in range(<int>MOST_STEPS):
        if not (solve_set(run, ws, members, ACCURACY) and is_feasible(ws)):
            return positive_part(run, best, 1)
        if ws.stage == CONIC:
            if pull(ws) < LAST_CONIC_PULL and merit - ws.point.merit < tol / 5:
                break
        elif pull(ws) < min(LAST_PULL, tol / 5):
            break
        ws.proximal = Proximal(ws.proximal.ridge / (10 if step > 1 else 1), ws.weights)
    cdef Design design = held_design(run, ws.holdings)[0] if ws.holdings else design_of(ws)
    return positive_part(run, &design, 0, False)
