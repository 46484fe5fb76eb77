"""The working set: which solver takes it, and who stays in it."""

from libc.math cimport INFINITY, exp
from libc.string cimport memcpy

from .arena cimport Arena, new_vector, reset
from .barrier cimport barrier
from .batch cimport Batch, first_row, new_batch
from .criterion cimport Criterion, dual_level, new_point
from .dense cimport assign, duplicate, new_matrix, rescale, scale
from .elfving cimport elfving
from .kernel cimport price
from .newton cimport newton
from .quasi_newton cimport quasi_newton
from .restricted cimport Restricted, measure, new_restricted, restart_uniform
from .selection cimport kth_largest, merged, new_subset
from .semidefinite cimport semidefinite
from .simd cimport TILE, simd
from .sparsity cimport settle

cdef enum:
    FEW = 64     # Newton's method takes so many members at once
    MANY = 3000  # and so many never, for its m x m matrices

# A whitened row this long means that the sample behind the basis misjudged the scale.
cdef double OUTSIZE = 1e7


cdef Restricted* restrict_to(Run* run, const Subset* members) except NULL nogil:
    cdef Arena* arena = &run.round_arena
    reset(arena)
    cdef Batch* rows = new_batch(arena, &run.request.source, members.index, members.size)
    return new_restricted(arena, run.criterion, run.basis.T, rows)


cdef bint suits_basis(const Run* run, const Restricted* problem) noexcept nogil:
    cdef const Batch* batch = problem.batch
    cdef Py_ssize_t size = batch.panels[batch.n_panels].tile * TILE * batch.d
    return not run.basis.sampled or simd.dot(batch.tiles, batch.tiles, size) < OUTSIZE * batch.d


cdef void copy_weights(const Design* design, const Subset* members, double* weights) noexcept nogil:
    """Give each member its weight in the design, if it has one. Both lists ascend."""
    cdef Py_ssize_t i, k = 0
    for i in range(members.size):
        while k < design.size and design.index[k] < members.index[i]:
            k += 1
        if k < design.size and design.index[k] == members.index[i]:
            weights[i] = design.weights[k]
    rescale(weights, members.size, 1 / simd.total(weights, members.size))


cdef int adopt(Run* run, WorkingSet* ws, const Subset* members, const double* weights,
               const double* g) except -1 nogil:
    ws.members = members
    ws.weights, ws.g = new_vector(&run.arena, members.size), new_vector(&run.arena, members.size)
    memcpy(ws.weights, weights, members.size * sizeof(double))
    memcpy(ws.g, g, members.size * sizeof(double))
    return 0


cdef int adopt_iterate(Run* run, WorkingSet* ws, const Subset* members,
                       const Restricted* problem) except -1 nogil:
    """Take over the problem's weights, with their own gradient as the dual."""
    cdef const Point* found = problem.now.point
    cdef Point* point = ws.point
    point.W.rows = found.W.rows
    assign(point.M, found.M)
    assign(point.W, found.W)
    assign(ws.Z, found.Z)
    point.merit, point.slope = found.merit, found.slope
    point.condition, point.noise = found.condition, found.noise
    return adopt(run, ws, members, problem.now.weights, problem.now.g)


cdef bint open_set(Run* run, WorkingSet* ws, const Subset* members,
                   const Design* start) except -1 nogil:
    """Begin with members that span the space: at `start` if that is regular, else uniform."""
    cdef const Criterion* criterion = run.criterion
    cdef Restricted* problem = restrict_to(run, members)
    if not suits_basis(run, problem):
        return False
    ws.stage, ws.anchors, ws.accuracy = QUASI_NEWTON, members, INFINITY
    if criterion.p == INFINITY or (criterion.s == 1 < criterion.d and not criterion.custom):
        ws.stage = CONIC
    ws.point = new_point(&run.arena, criterion)
    ws.Z = new_matrix(&run.arena, criterion.s, criterion.d)
    if start:
        copy_weights(start, members, problem.now.weights)
    if not (start and measure(problem, &problem.now) or restart_uniform(problem)):
        return False
    adopt_iterate(run, ws, members, problem)
    return True


cdef Subset* survivors(Run* run, const WorkingSet* ws, bint gained) except NULL nogil:
    """The members worth another round.

    A dual that is not unique needs slack members to hold it in place, so an interior method keeps
    some, and after a round without gain all: dropping them then could cycle.
    """
    cdef Py_ssize_t i, m = ws.members.size, keep = 4 * run.criterion.d + 20
    cdef Subset* kept = new_subset(&run.arena, m)
    cdef double* prices = new_vector(&run.arena, m)
    cdef double least_price = 1, least_weight = 0
    if is_interior(ws):
        memcpy(prices, ws.g, m * sizeof(double))
        least_weight = 0.5 / m
        for i in range(m):
            keep += ws.weights[i] > least_weight
        least_price = kth_largest(prices, m, keep) if m > keep and (gained or m > 4 * keep) else -1
    for i in range(m):
        kept.index[kept.size] = ws.members.index[i]
        kept.size += ws.weights[i] > least_weight or ws.g[i] > least_price
    return kept


cdef Subset* heaviest_members(Run* run, const WorkingSet* ws, Py_ssize_t count) except NULL nogil:
    cdef Py_ssize_t i, m = ws.members.size
    cdef Subset* kept = new_subset(&run.arena, m)
    cdef double* weights = new_vector(&run.arena, m)
    memcpy(weights, ws.weights, m * sizeof(double))
    cdef double least = kth_largest(weights, m, count - 1)
    for i in range(m):
        kept.index[kept.size] = ws.members.index[i]
        kept.size += ws.weights[i] >= least
    return kept


cdef Py_ssize_t step_budget(const Restricted* problem) noexcept nogil:
    """As many first-order steps as cost what Newton's method would."""
    cdef double m = problem.m, d = problem.criterion.d, rows = first_row(problem.batch, problem.m)
    cdef double step = rows * (d * d + 100) + 4 * d * d * d + 2e4
    return 300 if m > MANY else <Py_ssize_t>(25 + 4 * m * m * (m + 2 * d) / step)


cdef bint solve_regular(Restricted* problem, WorkingSet* ws, double accuracy) except -1 nogil:
    """False if the optimum looks singular."""
    if problem.m > MANY or (ws.stage == QUASI_NEWTON and problem.m > FEW):
        if quasi_newton(problem, accuracy, step_budget(problem)) or problem.m > MANY:
            return True
        ws.stage = NEWTON
    return (newton(problem, accuracy) or problem.arena.team.late
            or problem.now.top < 1 + 30 * problem.now.point.noise)


cdef bint solve_interior(Run* run, WorkingSet* ws, const Subset* members,
                         double accuracy) except -1 nogil:
    members = merged(&run.arena, members, ws.anchors)
    cdef Restricted* problem = restrict_to(run, members)
    if not suits_basis(run, problem):
        return False
    cdef double* weights = new_vector(problem.arena, problem.m)
    cdef Design design = Design(members.size, members.index, weights, 1)
    cdef Matrix* Z = duplicate(problem.arena, ws.Z)
    cdef bint solved
    if ws.stage == BARRIER:
        solved = barrier(problem, accuracy, weights, Z)
    elif run.criterion.s == 1 and problem.batch.starts == NULL:
        solved = elfving(problem, accuracy, weights, Z)
    else:
        solved = semidefinite(problem, accuracy, weights, Z)
    run.outcome.n_newton_steps += problem.n_newton_steps
    if not (solved and settle(run, &design, problem.now.point)):
        return False
    if not run.criterion.custom:
        scale(Z, exp((dual_level(problem.arena, run.criterion, Z) - problem.now.point.merit) / 2))
    assign(problem.now.point.Z, Z)
    price(problem.arena, problem.batch, Z, problem.now.g)
    problem.now.weights = weights
    adopt_iterate(run, ws, members, problem)
    return True


cdef bint solve_set(Run* run, WorkingSet* ws, const Subset* members,
                    double accuracy) except -1 nogil:
    """Move to new members, and solve on them. False, with the old answer intact, if it cannot."""
    cdef Design design = design_of(ws)
    cdef Restricted* problem
    cdef bint regular
    ws.accuracy = accuracy
    if not is_interior(ws):
        problem = restrict_to(run, members)
        if not suits_basis(run, problem):
            return False
        copy_weights(&design, members, problem.now.weights)
        regular = measure(problem, &problem.now) and solve_regular(problem, ws, accuracy)
        run.outcome.n_newton_steps += problem.n_newton_steps
        if regular:
            adopt_iterate(run, ws, members, problem)
            return True
        ws.stage = BARRIER
    return solve_interior(run, ws, members, accuracy)
