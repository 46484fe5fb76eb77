"""The feasible set under bounds and linear constraints.

A candidate outside the working set is fixed at one of its bounds. The members may break a
constraint at an exact penalty (Fletcher 1981), which rises until they do not. The same multipliers
then prove either that a design is optimal, or that there is none.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from ..constraints.knapsack cimport fill_best
from ..constraints.linear cimport best_in_row, subtract_rows
from ..constraints.polytope cimport (
    Polytope, member_box, move_to, new_polytope, read_weights, reduced_prices, violation,
)
from ..constraints.projection cimport project
from ..criteria.criterion cimport Point
from ..kernel.selection cimport Design, append, design_on, merged, new_subset, seek
from ..problem.run cimport batches_of
from ..problem.settings cimport ALL_SINGULAR, INFEASIBLE, RUNNING, UNSET, Status
from ..runtime.arena cimport (
    Arena, Mark, copy_vector, new_indices, new_vector, release, reserve, reset, zeroed,
)
from ..runtime.tolerances cimport NEARLY_SINGULAR, TIGHT_GAP
from ..solvers.subproblem cimport fix
from ..support.prune cimport assess_design, is_ill_posed

cdef enum:
    ROUNDS_AT_A_PENALTY = 10
    SHELL = 500  # under caps, so many near the edge of the support stay members

# Constraints that stay broken at the highest penalty cannot be met.
cdef double FIRST_PENALTY = 30, GROWTH = 20, HIGHEST_PENALTY = 1e13
# A best total this far below zero, where 1 is usual, is negative beyond any rounding.
cdef double CLEARLY_NEGATIVE = -1e-3
# Weights this near to a bound, as a share of their range, are tried at it. A black box is proved
# by its own gradient, which moves at first order, so it allows less.
cdef double NEAR_BOUND = 1e-3, NEAR_BOUND_FOR_GRADIENT = 1e-7


# The weights of all the candidates

cdef int widen_support(Polyhedron* self, const Subset* added) except -1 nogil:
    """Those without weight leave it."""
    cdef Arena* arena = &self.base.run.arena
    cdef Mark mark = arena.top
    cdef Subset* support = self.support
    cdef Py_ssize_t k, size = support.size
    support.size = 0
    for k in range(size):
        append(support, support.index[k], self.weights[support.index[k]] > 0)
    cdef const Subset* both = merged(arena, support, added)
    memcpy(support.index, both.index, both.size * sizeof(Py_ssize_t))
    support.size = both.size
    release(arena, mark)
    return 0


cdef int fix_at_caps(Polyhedron* self, const Subset* capped) except -1 nogil:
    """Put these at their upper bounds, and all others at their lower."""
    cdef Py_ssize_t i
    for i in self.support.index[:self.support.size]:
        self.weights[i] = self.base.constraints.lower[i]
    for i in capped.index[:capped.size]:
        self.weights[i] = self.base.constraints.upper[i]
    return widen_support(self, capped)


cdef const Design* whole(FeasibleSet* base, const Design* members) except NULL nogil:
    cdef const Polyhedron* self = <Polyhedron*>base
    cdef Arena* arena = &base.run.round_arena
    cdef Subset* used = new_subset(arena, self.support.size)
    cdef double* weights = <double*>reserve(arena, (self.support.size + 1) * sizeof(double))
    cdef Design* design = <Design*>reserve(arena, sizeof(Design))
    cdef Py_ssize_t i
    for i in self.support.index[:self.support.size]:
        weights[used.size] = self.weights[i]
        append(used, i, self.weights[i] > 0)
    design[0] = design_on(used, weights)
    return design


# Pricing

cdef double best_total(FeasibleSet* base, double* g, double top) except -9e99 nogil:
    """The multipliers charge each candidate for the constraints, and leave a knapsack problem."""
    cdef Polyhedron* self = <Polyhedron*>base
    if top == INFINITY:
        return top
    cdef double refund = subtract_rows(base.constraints, self.y + 1, g)
    top = refund + fill_best(&base.run.arena, base.constraints, g, 1, self.vertex)
    base.spare = 2 * base.constraints.rows + min(self.vertex.size // 3, <Py_ssize_t>SHELL)
    return top


cdef bint penalty_is_low(Polyhedron* self, double total, double accuracy) noexcept nogil:
    """Whether it is the penalty, and not a lack of members, that keeps a constraint broken."""
    cdef bint paid = self.shortfall > accuracy
    if self.base.feasible:
        return paid
    cdef bint members_lack = paid and total / self.scale > 1 - self.shortfall / 2
    return self.rounds >= ROUNDS_AT_A_PENALTY or not members_lack


cdef Status enforce(FeasibleSet* base, double total, double accuracy,
                    double* gap) except UNSET nogil:
    """No g is negative, so a negative best total proves that no weights are feasible."""
    cdef Polyhedron* self = <Polyhedron*>base
    if total < CLEARLY_NEGATIVE * self.scale and not self.met:
        return INFEASIBLE
    if not base.feasible:
        gap[0] = max(total / self.scale - 1 + self.shortfall, 10 * TIGHT_GAP)
    self.rounds = 0 if base.feasible else self.rounds + 1
    base.tightened = penalty_is_low(self, total, accuracy)
    if base.tightened:
        self.penalty, self.rounds = GROWTH * self.penalty, 0
    if self.penalty < HIGHEST_PENALTY:
        return RUNNING
    base.run.refusal.unproven = True
    return ALL_SINGULAR if self.met else INFEASIBLE


# Members come and go

cdef const Subset* exchanges(FeasibleSet* base, double* g) except NULL nogil:
    """The candidates that the best linear move would change, and each constraint's worst violator.

    Those at their caps, which can gain no weight, lose their prices.
    """
    cdef const Polyhedron* self = <Polyhedron*>base
    cdef const Constraints* constraints = base.constraints
    cdef Arena* arena = &base.run.arena
    cdef const Subset* both = merged(arena, self.vertex, self.support)
    cdef Subset* found = new_subset(arena, both.size)
    cdef Py_ssize_t i, j, k = 0
    cdef bint filled
    for i in both.index[:both.size]:
        filled = seek(self.vertex.index, self.vertex.size, &k, i)
        append(found, i, filled != (self.weights[i] > constraints.lower[i]))
        if self.weights[i] >= constraints.upper[i]:
            g[i] = -INFINITY
    cdef Subset best = Subset(1, &i)
    cdef Subset* leaders = new_subset(arena, 0)
    for j in range(constraints.rows if constraints.rows > 3 else 0):
        i = best_in_row(constraints, j, g, base.level)
        if i >= 0:
            leaders = merged(arena, leaders, &best)
    return merged(arena, found, leaders)


cdef double nearer_bound(const Constraints* box, Py_ssize_t i, double weight) noexcept nogil:
    return box.lower[i] if 2 * weight < box.lower[i] + box.upper[i] else box.upper[i]


cdef const Subset* dismiss(FeasibleSet* base, const Subset* members,
                           const Subset* kept) except NULL nogil:
    cdef const Constraints* box = base.constraints
    cdef double* weights = (<Polyhedron*>base).weights
    cdef double drift = 0, above = 0, below = 0
    cdef Py_ssize_t i, k = 0
    for i in members.index[:members.size]:
        if seek(kept.index, kept.size, &k, i):
            above, below = above + (box.upper[i] - weights[i]), below + (weights[i] - box.lower[i])
        else:
            drift += fabs(weights[i] - nearer_bound(box, i, weights[i]))
    if drift > min(above, below) / 2:
        return members
    for i in members.index[:members.size]:
        weights[i] = nearer_bound(box, i, weights[i])
    return kept


# Before and after a solve

cdef int confine_to_box(Polyhedron* self, Subproblem* problem, const Subset* members,
                        const Constraints* box) except -1 nogil:
    """The members' weights are zero until the subproblem is solved."""
    cdef Py_ssize_t i
    for i in members.index[:members.size]:
        self.weights[i] = 0
    widen_support(self, members)
    cdef const Design* others = whole(&self.base, NULL)
    problem.polytope = new_polytope(problem.arena, self.base.constraints, members, box, others,
                                    self.penalty)
    return fix(problem, batches_of(self.base.run, problem.arena, others.index, others.size),
               others.weights)


cdef int confine(FeasibleSet* base, Subproblem* problem, const Subset* members) except -1 nogil:
    return confine_to_box(<Polyhedron*>base, problem, members,
                          member_box(problem.arena, base.constraints, members))


cdef bint adopt_weights(Polyhedron* self, Subproblem* problem,
                        const Subset* members) except -1 nogil:
    cdef Mark mark = problem.arena.top
    cdef Py_ssize_t i
    for i in range(members.size):
        self.weights[members.index[i]] = problem.now.weights[i]
    cdef bint finite = assess_design(self.base.run, whole(&self.base, NULL), problem.now.point)
    release(problem.arena, mark)
    return finite


cdef bint adopt_projection(Polyhedron* self, Subproblem* problem, const Subset* members,
                           double margin) except -1 nogil:
    if not project(problem.polytope, margin, problem.now.weights):
        return False
    self.met = True
    return adopt_weights(self, problem, members)


cdef bint move_to_bounds(Polyhedron* self, Subproblem* problem, const Subset* members,
                         double accuracy) except -1 nogil:
    """As many weights as can go there for next to nothing."""
    cdef const Point* point = problem.now.point
    cdef bint black_box = problem.objective.black_box
    cdef bint keep_regular = black_box or is_ill_posed(self.base.run)
    cdef double noise = 4 * point.noise + 2 * problem.objective.noise
    cdef double least = point.phi - (10 * accuracy + noise) * point.slope
    cdef double margin = NEAR_BOUND_FOR_GRADIENT if black_box else NEAR_BOUND
    while margin > TIGHT_GAP:
        if (adopt_projection(self, problem, members, margin) and point.phi >= least
                and not (keep_regular and point.condition > NEARLY_SINGULAR)):
            return True
        margin /= 100
    return adopt_projection(self, problem, members, 0)


cdef bint adopt(FeasibleSet* base, Subproblem* problem, const Subset* members,
                double accuracy) except -1 nogil:
    """Feasible weights if the members have any, and otherwise those that paid the penalty."""
    cdef Polyhedron* self = <Polyhedron*>base
    self.shortfall = self.penalty * violation(problem.polytope)
    base.feasible = adopt_projection(self, problem, members, 0)
    if base.feasible:
        return accuracy > 10 * TIGHT_GAP or base.run.team.late or move_to_bounds(self, problem,
                                                                                 members, accuracy)
    read_weights(problem.polytope, problem.now.weights)
    return adopt_weights(self, problem, members)


cdef int adopt_dual(FeasibleSet* base, Subproblem* problem, double scale) except -1 nogil:
    """A member's g becomes 1 less the size of its reduced price."""
    cdef Polyhedron* self = <Polyhedron*>base
    cdef Py_ssize_t i
    for i in range(problem.polytope.B.rows):
        self.y[i] = scale * problem.polytope.y[i]
    self.scale, base.level = scale, self.y[0]
    cdef const double* prices = reduced_prices(problem.polytope, problem.now.g, self.y, 0)
    for i in range(problem.m):
        problem.now.g[i] = 1 - fabs(prices[i])
    return 0


cdef bint restore(FeasibleSet* base, const Design* design, double* weights) except -1 nogil:
    """With the weights that are at no bound."""
    cdef Arena* arena = &base.run.round_arena
    cdef const Constraints* constraints = base.constraints
    cdef Py_ssize_t i, k, m = design.size
    reset(arena)
    cdef Subset* free = new_subset(arena, m)
    cdef Py_ssize_t* places = new_indices(arena, m + 1)
    cdef double* fixed = copy_vector(arena, weights, m)
    cdef double* moved = new_vector(arena, m + 1)
    for k in range(m):
        i, places[free.size], moved[free.size] = design.index[k], k, weights[k]
        append(free, i, constraints.lower[i] < weights[k] < constraints.upper[i])
    for k in places[:free.size]:
        fixed[k] = 0
    if free.size == 0:
        return False
    cdef Design others = Design(m, design.index, fixed, 1)
    cdef Polytope* polytope = new_polytope(arena, constraints, free,
                                           member_box(arena, constraints, free), &others, 1)
    move_to(polytope, moved)
    cdef bint met = project(polytope, 0, moved)
    for k in range(free.size):
        weights[places[k]] = moved[k]
    return met


cdef Polyhedron* new_polyhedron(Run* run) except NULL nogil:
    """With every weight at its lower bound."""
    cdef const Constraints* constraints = run.settings.constraints
    cdef Polyhedron* self = <Polyhedron*>zeroed(&run.arena, sizeof(Polyhedron))
    cdef Py_ssize_t i, n = constraints.n
    self.base = FeasibleSet(run, constraints, False, False, 0, 0, best_total, enforce, exchanges,
                            dismiss, confine, adopt, adopt_dual, whole, restore)
    self.weights = copy_vector(&run.arena, constraints.lower, n)
    self.support, self.vertex = new_subset(&run.arena, n), new_subset(&run.arena, n)
    for i in range(n if constraints.reserved else 0):
        append(self.support, i, constraints.lower[i] > 0)
    self.y, self.penalty, self.scale = new_vector(&run.arena,
                                                  constraints.rows + 1), FIRST_PENALTY, 1
    run.refusal.multipliers = self.y + 1
    return self
