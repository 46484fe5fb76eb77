"""A node's ceiling: the approximate optimum within its bounds, as far as that decides the node.

The gradient at any definite M bounds phi, so the ceiling holds however far the solve has come.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, log
from libc.string cimport memcpy, memset

from ...constraints.linear cimport Constraints
from ...criteria.criterion cimport Point
from ...criteria.objective cimport Objective, log_mean_of
from ...criteria.terms cimport moment_matrices, pack_each, sensitivities
from ...kernel.selection cimport Subset, append, kth_largest, new_subset, place_of_largest
from ...linalg.dense cimport Matrix, row
from ...problem.run cimport Run, batches_of, carry_out, free_run
from ...problem.settings cimport INFEASIBLE, Settings, Solution, is_refusal
from ...runtime.arena cimport Arena, Mark, copy_vector, new_vector, release
from ...runtime.simd cimport simd
from ...runtime.system cimport Escape, guarded, now
from ...runtime.tolerances cimport DBL_TINY, ROOT_ROUNDING_LEVEL, ROUNDING_LEVEL
from ...solvers.hessian cimport feature_gram
from ...solvers.subproblem cimport Iterate, Subproblem, accept, measure_work, newton_work
from ..column_generation.driver cimport generate_columns
from ..exact.information cimport assess_ridged
from .node cimport best_in_box, fix_by_prices, make_consistent

cdef enum:
    MOST_STEPS = 12
    MOST_HALVINGS = 8
    MOST_NEWCOMERS = 100

# A node is split once its phi is above the cut-off by this share of its gap.
cdef double DECIDED = 0.5
# A quadratic model is maximised until a step gains only this share of the first.
cdef double INNER_SHARE = 0.003
# A count that moves by less has not moved, and a price that differs by less is the same.
cdef double UNMOVED = 1e-9

cdef struct Nested:
    Settings settings
    Run run


cdef bint measure_counts(Relaxation* self, const double* counts, Iterate* iterate) except -1 nogil:
    cdef Subproblem* problem = self.problem
    cdef Py_ssize_t i
    for i in range(problem.m):
        iterate.weights[i] = counts[i] * (1 / self.runs)
    moment_matrices(problem.arena, problem.objective, problem.batch, NULL, iterate.weights,
                    iterate.point.M)
    self.work += 2 * measure_work(problem)
    return assess_ridged(problem.arena, problem.objective, iterate.point)


cdef double certify(Relaxation* self, Node* node, double* level) except -9e99 nogil:
    """Lower the ceiling by the gradient at `now`, and tighten the bounds. Returns its own."""
    cdef Subproblem* problem = self.problem
    cdef const Point* point = problem.now.point
    cdef double* g = problem.now.g
    if sensitivities(problem.arena, problem.objective, problem.batch, NULL, point.Z, g) == INFINITY:
        return INFINITY
    cdef double total = best_in_box(problem.arena, node, g, problem.m, self.runs, level)
    cdef double base = (point.phi + 2 * (point.noise + problem.objective.noise)
                        + 4 * DBL_EPSILON * (problem.m + point.condition))
    cdef double ceiling = base + log(max(total / self.runs, ROUNDING_LEVEL))
    node.ceiling = min(node.ceiling, ceiling)
    if node.ceiling > self.cutoff:
        fix_by_prices(node, g, problem.m, level[0],
                      total * (1 + ROUNDING_LEVEL) - self.runs * exp(self.cutoff - base))
    return ceiling


cdef Subset* movable(Relaxation* self, const Node* node) except NULL nogil:
    """The counts within their bounds, and those at a bound whose price would take them off it."""
    cdef Subproblem* problem = self.problem
    cdef const double* g = problem.now.g
    cdef const double* x = node.counts
    cdef Py_ssize_t i, n = problem.m
    cdef Subset* found = new_subset(problem.arena, n)
    cdef double cheapest = INFINITY, dearest = 0
    for i in range(n):
        cheapest = min(cheapest, g[i]) if x[i] > node.lower[i] else cheapest
        dearest = max(dearest, g[i]) if x[i] < node.upper[i] else dearest
    if n > 4 * MOST_NEWCOMERS:
        cheapest = max(cheapest,
                       kth_largest(copy_vector(problem.arena, g, n), n, 2 * MOST_NEWCOMERS))
    for i in range(n):
        append(found, i, node.lower[i] < node.upper[i] and (
            g[i] >= min(cheapest, dearest) if x[i] == node.lower[i]
            else x[i] < node.upper[i] or g[i] <= dearest))
    return found


cdef Matrix* hessian_of(Relaxation* self, const Subset* some, double* g) except NULL nogil:
    """With their prices."""
    cdef Subproblem part = self.problem[0]
    cdef Py_ssize_t i
    for i in range(some.size):
        g[i] = part.now.g[some.index[i]]
    part.m, part.now.g, part.rows = some.size, g, batches_of(self.run, part.arena, some.index,
                                                             some.size)
    part.batch = pack_each(part.arena, part.objective, part.rows, part.T)
    self.work += newton_work(&part) / 2
    return feature_gram(&part)


cdef int exchange_pairs(Arena* arena, const Matrix* H, double* g, double* below, double* above,
                        double share) except -1 nogil:
    """Maximise the quadratic model, two weights at a time (Fan, Chen and Lin 2005).

    `below` and `above` are each weight's room.
    """
    cdef Py_ssize_t _, i, j, k, m = H.rows
    cdef double* keys = new_vector(arena, 2 * m)
    cdef double* diagonal = keys + m
    cdef const double* entries
    cdef double top, length, enough = -1
    for k in range(m):
        diagonal[k] = row(H, k)[k] * (1 + UNMOVED) + DBL_TINY
    for _ in range(10 * m):
        for k in range(m):
            keys[k] = g[k] if above[k] > 0 else -1
        i = place_of_largest(keys, m)
        top, entries = keys[i], row(H, i)
        for k in range(m):
            length = top - g[k] if below[k] > 0 else 0
            keys[k] = length * fabs(length) / (diagonal[i] + diagonal[k] - 2 * entries[k])
        j = place_of_largest(keys, m)
        enough = share * keys[j] if enough < 0 else enough
        if not keys[j] > enough or top - g[j] < UNMOVED / 10:
            break
        length = min(keys[j] / (top - g[j]), above[i], below[j])
        above[i], below[i] = above[i] - length, below[i] + length
        above[j], below[j] = above[j] + length, below[j] - length
        simd.axpy(-length, entries, g, m)
        simd.axpy(length, row(H, j), g, m)
    return 0


cdef bint take_newton_step(Relaxation* self, Node* node) except -1 nogil:
    """False if it gains nothing."""
    cdef Subproblem* problem = self.problem
    cdef Arena* arena = problem.arena
    cdef const Subset* some = movable(self, node)
    cdef Py_ssize_t _, i, k, m = some.size
    if m < 2:
        return False
    cdef double* g = new_vector(arena, 3 * m)
    cdef double* below = g + m
    cdef double* trial = copy_vector(arena, node.counts, problem.m)
    cdef Matrix* H = hessian_of(self, some, g)
    for k in range(m):
        i = some.index[k]
        below[k], below[m + k] = (trial[i] - node.lower[i]) / self.runs, (node.upper[i]
                                                                          - trial[i]) / self.runs
        self.curvature[i] = row(H, k)[k]
    exchange_pairs(arena, H, g, below, below + m, INNER_SHARE)
    for k in range(m):
        i = some.index[k]
        trial[i] = node.lower[i] + below[k] * self.runs if below[m + k] > 0 else node.upper[i]
    for _ in range(<int>MOST_HALVINGS):
        if measure_counts(self, trial,
                          &problem.trial) and problem.trial.point.phi >= problem.now.point.phi:
            memcpy(node.counts, trial, problem.m * sizeof(double))
            accept(problem)
            return True
        for i in some.index[:m]:
            trial[i] = (trial[i] + node.counts[i]) / 2
    return False


cdef int relax_in_box(Relaxation* self, Node* node, int steps) except -1 nogil:
    """Newton's method. It leaves out the linear constraints, which can only raise the ceiling."""
    cdef Subproblem* problem = self.problem
    cdef Mark mark = problem.arena.top
    cdef double ceiling, level, phi
    cdef Py_ssize_t i, step
    cdef bint moved = True
    for step in range(steps + 1):
        if moved and not (make_consistent(node, problem.m, self.runs)
                          and measure_counts(self, node.counts, &problem.now)):
            break
        ceiling, phi, moved = certify(self, node, &level), problem.now.point.phi, False
        if (not self.cutoff < node.ceiling or ceiling == INFINITY or step == steps
                or (step and phi - self.cutoff > DECIDED * (ceiling - phi))):
            break
        for i in range(problem.m):
            moved |= not node.lower[i] <= node.counts[i] <= node.upper[i]
        if not (moved or take_newton_step(self, node)):
            break
        release(problem.arena, mark)
    release(problem.arena, mark)
    return 0


cdef int solve_nested(Nested* nested) except -1 nogil:
    return carry_out(&nested.run, &nested.settings, generate_columns)


cdef void read_nested(const Relaxation* self, const Run* run, Node* node) noexcept nogil:
    """One that has failed, or is singular, leaves the ceiling as it was."""
    cdef const Solution* found = &run.solution
    cdef Py_ssize_t i
    if run.status == INFEASIBLE and not run.refusal.unproven:
        node.ceiling = -INFINITY
    elif not is_refusal(run.status) and found.bound > 0:
        node.ceiling = min(node.ceiling,
                           found.log_mean - log(found.bound) - log_mean_of(self.run.objective, 0)
                           + self.run.objective.noise + 8 * DBL_EPSILON * fabs(found.log_mean))
        memset(node.counts, 0, self.problem.m * sizeof(double))
        for i in range(found.design.size):
            node.counts[found.design.index[i] if found.design.index else i] = (
                self.runs * found.design.weights[i] / found.design.total)


cdef int relax_in_full(Relaxation* self, Node* node) except -1 nogil:
    """By the default solver, for linear constraints, and for optima that may have no gradient."""
    cdef Arena* arena = self.problem.arena
    cdef Mark mark = arena.top
    cdef Py_ssize_t i, n = self.problem.m
    cdef double* box = new_vector(arena, 2 * n)
    cdef Constraints constraints
    cdef Escape escape
    cdef Nested nested
    memset(&constraints, 0, sizeof(Constraints))
    nested.settings = self.run.settings[0]
    if nested.settings.constraints:
        constraints = nested.settings.constraints[0]
    for i in range(n):
        box[i], box[n + i] = node.lower[i] / self.runs, node.upper[i] / self.runs
        constraints.barred |= node.upper[i] == 0
    constraints.n, constraints.reserved = n, simd.total(box, n)
    constraints.lower, constraints.upper = box, box + n
    nested.settings.constraints, nested.settings.escape = &constraints, &escape
    nested.settings.observer, nested.settings.workspace, nested.settings.start.size = NULL, NULL, 0
    nested.settings.threads, nested.settings.max_iter = 1, 30
    nested.settings.tol = ROOT_ROUNDING_LEVEL
    nested.settings.cutoff = log_mean_of(self.run.objective, self.cutoff)
    nested.settings.time_limit = self.run.team.deadline - now()
    if not guarded(&escape, <void*>solve_nested, &nested):
        read_nested(self, &nested.run, node)
    self.work += 30 * newton_work(self.problem)
    free_run(&nested.run)
    release(arena, mark)
    return 0


cdef int relax(Relaxation* self, Node* node) except -1 nogil:
    cdef const Objective* objective = self.run.objective
    relax_in_box(self, node, MOST_STEPS if objective.smooth else 0)
    if (node.ceiling > self.cutoff and (self.limits.rows or not objective.smooth)
            and make_consistent(node, self.problem.m, self.runs)
            and simd.total(node.lower, self.problem.m) < self.runs - 1):
        relax_in_full(self, node)
    return 0
