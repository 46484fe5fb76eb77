"""Point exchange: a move gives one run another of the listed candidates."""

from libc.math cimport INFINITY, NAN
from libc.string cimport memset

from ...criteria.criterion cimport Point
from ...criteria.objective cimport assess_all
from ...criteria.terms cimport assign_each, sensitivities
from ...kernel.selection cimport append, kth_largest, new_subset
from ...problem.settings cimport Exact
from ...runtime.arena cimport Arena, Mark, copy_vector, new_indices, new_vector, release, zeroed
from ...solvers.subproblem cimport Subproblem
from .information cimport assess_counts
from .limits cimport breach_of
from .neighbourhood cimport Move, Neighbourhood
from .rank_two cimport open_rank_two
from .state cimport State, measure_state, member_at, member_in, open_state, put_member
from .trials cimport best_trial
from .walk cimport draw, is_minimax

# Of more runs than this, only those with the lowest sensitivities may leave.
cdef Py_ssize_t LEAVING = 48
cdef double LEAST_PENALTY = 1e-5, MOST_PENALTY = 1e12

cdef struct Points:
    State state
    Neighbourhood near
    Py_ssize_t* closed  # the move until which a member may not gain a run
    Py_ssize_t* locked  # and may not lose one
    Py_ssize_t* listed  # the last move at which one of its runs was listed as leaving
    Py_ssize_t size     # of the one axis
    bint measured


cdef double remeasure(Points* self) except -9e9 nogil:
    cdef State* state = &self.state
    if state.walk.run.settings.constraints:
        state.breach = breach_of(&state.limits, state.counts)
    self.measured = measure_state(state, &state.problem.now)
    return state.problem.now.point.phi if self.measured and not state.breach else -INFINITY


cdef void forget_tabus(Points* self) noexcept nogil:
    memset(self.closed, 0, self.size * sizeof(Py_ssize_t))
    memset(self.locked, 0, self.size * sizeof(Py_ssize_t))


cdef double load(Walk* walk) except -9e9 nogil:
    cdef Points* self = <Points*>walk
    cdef Py_ssize_t i
    memset(self.state.counts, 0, self.size * sizeof(double))
    for i in range(walk.exact.runs):
        self.state.counts[member_in(&self.state, i)] += 1
    forget_tabus(self)
    return remeasure(self)


cdef bint set_run(Walk* walk, Py_ssize_t place, const Py_ssize_t* levels) noexcept nogil:
    cdef State* state = <State*>walk
    cdef Py_ssize_t out = member_in(state, place), into = member_at(state, levels)
    cdef bint allowed = walk.exact.hard or (state.counts[into] < state.limits.upper[into]
                                            and state.counts[out] > state.limits.lower[out])
    if allowed:  # a plot moves whole, and leaves any breach to be mended
        put_member(state, place, into)
    return allowed


cdef int keep_least_useful(State* state, Subset* leaving) except -1 nogil:
    """And a few at random, where the limits or the blocks may tie those down."""
    cdef Subproblem* problem = state.problem
    cdef Py_ssize_t k, n = leaving.size
    cdef double* keys = new_vector(problem.arena, n)
    cdef bint tied = state.limits.rows or state.breach or state.walk.exact.blocks.count
    sensitivities(problem.arena, problem.objective, problem.batch, NULL, problem.now.point.Z,
                  problem.now.g)
    for k in range(n):
        keys[k] = -problem.now.g[member_in(state, leaving.index[k])]
        keys[k] = 0 if tied and draw(&state.walk, n) < 3 * LEAVING // 4 else keys[k]
    cdef double least = kth_largest(copy_vector(problem.arena, keys, n), n, LEAVING - 1)
    leaving.size = 0
    for k in range(n):
        append(leaving, leaving.index[k], keys[k] >= least and leaving.size < 2 * LEAVING)
    return 0


cdef int list_moves(Points* self) except -1 nogil:
    cdef State* state = &self.state
    cdef Subset* leaving = &self.near.leaving
    cdef Py_ssize_t i, place, now = state.walk.moves
    for i in range(self.size):
        self.near.free[i] = self.closed[i] <= now and state.counts[i] < state.limits.upper[i]
    leaving.size = 0
    for place in range(state.walk.exact.runs):
        i = member_in(state, place)
        append(leaving, place, self.locked[i] <= now and state.counts[i] > state.limits.lower[i]
               and (self.listed[i] != now or state.walk.exact.blocks.count))
        self.listed[i] = now
    return keep_least_useful(state, leaving) if leaving.size > LEAVING else 0


cdef double step(Walk* walk, bint forget) except -9e9 nogil:
    """The exchange may not be undone for a few moves."""
    cdef Points* self = <Points*>walk
    cdef State* state = &self.state
    cdef Mark mark = walk.arena.top
    cdef Move move = Move(-1, -1, -INFINITY)
    state.problem.arena = walk.arena
    if forget:
        forget_tabus(self)
    list_moves(self)
    if self.measured and self.near.leaving.size:
        self.near.best_move(&self.near, &move)
    release(walk.arena, mark)
    if move.place < 0:
        return NAN
    self.closed[member_in(state, move.place)] = walk.moves + 2 + draw(walk, 8)
    self.locked[move.into] = walk.moves + 2 + draw(walk, 1 + min(self.near.leaving.size // 3, 4))
    put_member(state, move.place, move.into)
    state.penalty = (min(3 * state.penalty, MOST_PENALTY) if state.breach
                     else max(min(state.penalty / 1.5, 1e2), LEAST_PENALTY))
    return remeasure(self)


cdef double confirm(Walk* walk) except -9e9 nogil:
    cdef State* state = <State*>walk
    cdef Point* point = state.problem.trial.point
    if walk.exact.blocks.count and state.problem.objective != walk.run.objective:
        assign_each(walk.run.objective, point.M, state.problem.now.point.M)
        return point.phi if assess_all(walk.arena, walk.run.objective, point) else -INFINITY
    if walk.exact.blocks.count or is_minimax(walk.run.objective):
        return state.problem.now.point.phi
    if assess_counts(walk.run, walk.arena, state.members.index, state.counts, state.members.size,
                     point):
        return point.phi
    return -INFINITY


cdef Walk* new_points(Run* run, const Objective* guide, const Subset* members) except NULL nogil:
    """Its moves follow `guide`, which is the run's objective or a stand-in that is never lower.

    Its levels are places among the members. With blocks, those are all the candidates.
    """
    cdef Arena* arena = &run.round_arena
    cdef Points* self = <Points*>zeroed(arena, sizeof(Points))
    cdef const Exact* exact = &run.settings.exact
    cdef Py_ssize_t m = members.size
    cdef Walk* walk = &self.state.walk
    open_state(&self.state, run, guide, members)
    self.near = Neighbourhood(&self.state, NULL, new_vector(arena, m), new_vector(arena, m),
                              new_subset(arena, exact.runs)[0], NULL)
    if not open_rank_two(&self.near):
        self.near.best_move = best_trial
    self.closed, self.locked = new_indices(arena, m), new_indices(arena, m)
    self.listed, self.size = <Py_ssize_t*>zeroed(arena, m * sizeof(Py_ssize_t)), m
    walk.sizes = exact.sizes if exact.hard else &self.size
    walk.patience, walk.idle_moves = 10 + min(exact.runs, 0 if exact.hard else 30), 4e3
    walk.load, walk.set_run, walk.step, walk.confirm = load, set_run, step, confirm
    return walk
