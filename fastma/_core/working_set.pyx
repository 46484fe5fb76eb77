"""The working set: which solver takes it, and who stays in it."""

from libc.math cimport INFINITY

from .arena cimport Arena, copy_vector, reset
from .batch cimport Batch, first_row
from .criterion cimport Criterion
from .dense cimport normalise
from .holdings cimport Proxies, let_go, new_holdings
from .interior cimport rough_dual, solve_interior
from .newton cimport newton
from .quasi_newton cimport quasi_newton
from .region cimport Region
from .restricted cimport Restricted, measure, new_restricted, restart_uniform
from .run cimport batches_of
from .scenarios cimport assign_point, new_point
from .selection cimport append, kth_largest, merged, new_subset, seek
from .simd cimport TILE, simd
from .sparsity cimport positive_part

cdef enum:
    FEW = 64     # Newton's method takes so many members at once
    MANY = 3000  # and so many never, for its m x m matrices

# Under caps, so many near the edge of the support stay members.
cdef Py_ssize_t SHELL = 500

# A whitened row this long means that the sample behind the basis misjudged the scale.
cdef double OUTSIZE = 1e7


cdef Restricted* restrict_to(Run* run, const Subset* members) except NULL nogil:
    cdef Arena* arena = &run.round_arena
    reset(arena)
    return new_restricted(arena, run.criterion, run.T,
                          batches_of(run, arena, members.index, members.size))


cdef bint suits_basis(const Run* run, const Restricted* problem) noexcept nogil:
    cdef const Batch* batch
    cdef Py_ssize_t k, size
    for k in range(run.criterion.count if run.sampled else 0):
        batch = problem.batch + k
        size = batch.panels[batch.n_panels].tile * TILE * batch.d
        if not simd.dot(batch.tiles, batch.tiles, size) < OUTSIZE * batch.d + 1e3 * size:
            return False
    return True


cdef void copy_weights(const Design* design, const Subset* members, double* weights) noexcept nogil:
    """Give each member its weight in the design, if it has one. Both lists ascend."""
    cdef Py_ssize_t i, k = 0
    for i in range(members.size):
        if seek(design.index, design.size, &k, members.index[i]):
            weights[i] = design.weights[k]
    normalise(weights, members.size)


cdef int adopt(Run* run, WorkingSet* ws, const Subset* members,
               const Restricted* problem) except -1 nogil:
    assign_point(run.criterion, ws.point, problem.now.point)
    ws.members = members
    ws.weights = copy_vector(&run.arena, problem.now.weights, members.size)
    ws.g = copy_vector(&run.arena, problem.now.g, members.size)
    return 0


cdef Stage first_stage(const Run* run) noexcept nogil:
    cdef const Criterion* criterion = run.criterion
    if criterion.p == INFINITY:
        return CONIC
    if criterion.s == 1 < criterion.d and criterion.count == 1 and not criterion.custom:
        if not (criterion.prior or run.request.region):
            return CONIC
    return BARRIER if run.request.region else QUASI_NEWTON


cdef bint open_set(Run* run, WorkingSet* ws, const Subset* members,
                   const Design* start) except -1 nogil:
    """Begin with members that span the space: at `start` if that is regular, else uniform."""
    cdef Restricted* problem = restrict_to(run, members)
    if not suits_basis(run, problem):
        return False
    ws.stage, ws.anchors, ws.accuracy = first_stage(run), members, INFINITY
    ws.proximal = Proximal(0, NULL)
    ws.point = new_point(&run.arena, run.criterion)
    ws.holdings = new_holdings(run) if run.request.region else NULL
    if start:
        copy_weights(start, members, problem.now.weights)
    if not (start and measure(problem, &problem.now) or restart_uniform(problem)):
        return False
    adopt(run, ws, members, problem)
    return True


cdef double* freedoms(Run* run, const WorkingSet* ws) except NULL nogil:
    """Above 1 for each member that an interior method left well inside its bounds."""
    cdef const Region* region = run.request.region
    cdef Py_ssize_t i, m = ws.members.size
    cdef double* freedom = copy_vector(&run.arena, ws.weights, m)
    cdef double above
    for i in range(m if region else 0):
        freedom[i] -= region.lower[ws.members.index[i]]
    cdef double usual = simd.total(freedom, m) / m
    for i in range(m):
        above = region.upper[ws.members.index[i]] - ws.weights[i] if region else INFINITY
        freedom[i] = min(freedom[i], above) / min(usual / 2, (freedom[i] + above) / 10)
    return freedom


cdef const Subset* interior_survivors(Run* run, WorkingSet* ws, bint gained) except NULL nogil:
    """A dual that is not unique needs slack members to hold it in place, so some of those stay,
    and after a round without gain all: dropping them then could cycle."""
    cdef Py_ssize_t i, m = ws.members.size, keep = 4 * run.criterion.d + 20
    cdef Subset* kept = new_subset(&run.arena, m)
    cdef const double* freedom = freedoms(run, ws)
    if ws.holdings:
        keep += 2 * run.request.region.rows + min(ws.holdings.vertex.size // 3, SHELL)
    for i in range(m):
        keep += freedom[i] > 1
    if m <= keep or not (gained or m > 4 * keep):
        return ws.members
    cdef double least_price = kth_largest(copy_vector(&run.arena, ws.g, m), m, keep)
    for i in range(m):
        append(kept, ws.members.index[i], freedom[i] > 1 or ws.g[i] > least_price)
    return let_go(run, ws.holdings, ws.members, kept) if ws.holdings else kept


cdef const Subset* survivors(Run* run, WorkingSet* ws, bint gained) except NULL nogil:
    """The members worth another round."""
    if is_interior(ws):
        return interior_survivors(run, ws, gained)
    cdef Subset* kept = new_subset(&run.arena, ws.members.size)
    cdef Py_ssize_t i
    for i in range(ws.members.size):
        append(kept, ws.members.index[i], ws.weights[i] > 0 or ws.g[i] > 1)
    return kept


cdef Subset* heaviest_members(Run* run, const WorkingSet* ws, Py_ssize_t count) except NULL nogil:
    cdef Py_ssize_t i, m = ws.members.size
    cdef Subset* kept = new_subset(&run.arena, m)
    cdef double least = kth_largest(copy_vector(&run.arena, ws.weights, m), m, count - 1)
    for i in range(m):
        append(kept, ws.members.index[i], ws.weights[i] >= least)
    return kept


cdef Py_ssize_t step_budget(const Restricted* problem) noexcept nogil:
    """As many first-order steps as cost what Newton's method would."""
    cdef double m = problem.m, d = problem.criterion.d, rows = first_row(problem.batch, problem.m)
    cdef double count = problem.criterion.count
    cdef double step = count * (rows * (d * d + 100) + 4 * d * d * d + 2e4)
    return 300 if m > MANY else <Py_ssize_t>(25 + 4 * m * m * (m + 2 * d * count) / step)


cdef bint solve_regular(Restricted* problem, WorkingSet* ws) except -1 nogil:
    """False if the optimum looks singular."""
    if problem.m > MANY or (ws.stage == QUASI_NEWTON and problem.m > FEW):
        if quasi_newton(problem, ws.accuracy, step_budget(problem)) or problem.m > MANY:
            return True
        ws.stage = NEWTON
    return (newton(problem, ws.accuracy) or problem.arena.team.late
            or problem.now.top < 1 + 30 * problem.now.point.noise)


cdef Design* refined(Run* run, const Design* design, double accuracy) except NULL nogil:
    """A regular design, improved on its own support as far as that is easy."""
    cdef Subset support = Subset(design.size, <Py_ssize_t*>design.index)
    cdef Restricted* problem = restrict_to(run, &support)
    cdef WorkingSet ws
    ws.stage, ws.accuracy = QUASI_NEWTON, accuracy
    copy_weights(design, &support, problem.now.weights)
    if measure(problem, &problem.now):
        solve_regular(problem, &ws)
    run.outcome.n_newton_steps += problem.n_newton_steps
    cdef Design found = Design(design.size, design.index, problem.now.weights, 1)
    return positive_part(run, &found, 0)


cdef bint estimate_dual(Run* run, WorkingSet* ws, const Subset* sample, double inflation,
                        double accuracy) except -1 nogil:
    """Set Z and the multipliers alone, from a sample in which each stands for so many."""
    cdef const Subset* members = merged(&run.arena, sample, ws.anchors)
    cdef Restricted* problem = restrict_to(run, members)
    cdef Proxies proxies = Proxies(sample, inflation)
    cdef bint solved = suits_basis(run, problem) and rough_dual(
        run, problem, members, ws.holdings, &proxies, ws.stage == CONIC, accuracy, ws.point.Z)
    run.outcome.n_newton_steps += problem.n_newton_steps
    return solved


cdef bint solve_set(Run* run, WorkingSet* ws, const Subset* members,
                    double accuracy) except -1 nogil:
    """Move to new members, and solve on them. False, with the old answer intact, if it cannot."""
    cdef Design design = design_of(ws)
    cdef bint solved
    if is_interior(ws):
        members = merged(&run.arena, members, ws.anchors)
    cdef Restricted* problem = restrict_to(run, members)
    ws.accuracy, problem.proximal = accuracy, ws.proximal
    if not suits_basis(run, problem):
        return False
    if is_interior(ws):
        solved = solve_interior(run, problem, members, ws.holdings, ws.stage == CONIC, accuracy)
    else:
        copy_weights(&design, members, problem.now.weights)
        solved = measure(problem, &problem.now) and solve_regular(problem, ws)
    run.outcome.n_newton_steps += problem.n_newton_steps
    if solved:
        adopt(run, ws, members, problem)
    elif not is_interior(ws):
        ws.stage = BARRIER
        return solve_set(run, ws, members, accuracy)
    return solved
