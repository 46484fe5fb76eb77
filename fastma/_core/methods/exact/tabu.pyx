"""The strategy for exact designs: tabu search (Glover 1989) over exchanges, with restarts."""

from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from ...criteria.criterion cimport Point
from ...criteria.objective cimport log_mean_of, new_point, value_of
from ...criteria.terms cimport sensitivities
from ...kernel.selection cimport (
    Design, Subset, append, design_on, kth_largest, merged, new_subset, random_below,
)
from ...problem.run cimport conclude, efficiency, record
from ...problem.settings cimport INFEASIBLE_START, OPTIMAL, RUNNING, Exact
from ...problem.setup cimport whiten
from ...runtime.arena cimport Arena, Mark, copy_vector, new_indices, new_vector, release
from ...runtime.threads cimport out_of_time
from ...solvers.subproblem cimport Subproblem
from ...support.prune cimport assess_design, positive_part
from .neighbourhood cimport Move, Neighbourhood
from .rank_two cimport open_rank_two
from .state cimport State, allows, measure_state, open_state, replace_run, set_runs
from .trials cimport open_trials

# The default effort ends after so many moves without a better design, or so many multiply-adds.
cdef double IDLE_MOVES = 5e3, WORK = 1e10
# A design whose phi is higher by no more than this is a tie.
cdef double TIED_PHI = 1e-12
# Of more runs than this, only those with the lowest sensitivities may leave.
cdef Py_ssize_t LEAVING = 48

cdef struct Tabu:
    Run* run
    State state
    Neighbourhood near
    unsigned long long seed
    Py_ssize_t* closed     # the move until which a member may not gain a run
    Py_ssize_t* locked     # and may not lose one
    Py_ssize_t moves, last_gain
    double work
    Py_ssize_t* best_runs
    double phi             # of the best design; minus infinity until one is feasible
    Point* point           # scratch
    bint finished


cdef int open_members(Tabu* tabu, const Subset* some) except -1 nogil:
    """Go to the best design so far, to search among its own candidates and these."""
    cdef Run* run = tabu.run
    cdef Arena* arena = &run.round_arena
    cdef Subset* used = new_subset(&run.arena, run.settings.exact.runs)
    cdef Py_ssize_t i
    for i in range(run.everything.n):
        append(used, i, run.settings.exact.counts[i] > 0)
    open_state(&tabu.state, run, merged(&run.arena, some, used))
    cdef Py_ssize_t m = tabu.state.members.size
    tabu.near = Neighbourhood(tabu.state.problem, NULL, 1. / tabu.state.size, new_vector(arena, m),
                              new_subset(arena, m)[0], NULL)
    if not open_rank_two(&tabu.near):
        open_trials(&tabu.near)
    tabu.closed, tabu.locked = new_indices(arena, m), new_indices(arena, m)
    memcpy(tabu.best_runs, tabu.state.runs, tabu.state.size * sizeof(Py_ssize_t))
    forget_tabus(tabu)
    return 0


cdef void forget_tabus(Tabu* tabu) noexcept nogil:
    memset(tabu.closed, 0, tabu.state.members.size * sizeof(Py_ssize_t))
    memset(tabu.locked, 0, tabu.state.members.size * sizeof(Py_ssize_t))


cdef inline Py_ssize_t draw(Tabu* tabu, Py_ssize_t n) noexcept nogil:
    return random_below(&tabu.seed, n)


cdef void restart(Tabu* tabu) noexcept nogil:
    """Disturb the best design a little, or if it is small, now and then replace all of it."""
    cdef State* state = &tabu.state
    cdef Py_ssize_t _, k, runs = state.size, d = tabu.run.objective.d
    set_runs(state, tabu.best_runs)
    forget_tabus(tabu)
    if runs <= 4 * d + 20 and draw(tabu, 3) == 0:
        for k in range(runs):
            replace_run(state, k, draw(tabu, state.members.size))
    else:
        for _ in range(2 + draw(tabu, min(runs, 2 * d) // 3 + 1)):
            k = draw(tabu, state.members.size)
            replace_run(state, draw(tabu, runs), k)


cdef int keep_if_best(Tabu* tabu, double phi) except -1 nogil:
    """Its true phi decides, so a design that only the ridge makes finite is never kept."""
    cdef Run* run = tabu.run
    cdef const State* state = &tabu.state
    cdef Mark mark = run.arena.top
    cdef Design design = design_on(state.members, state.counts)
    cdef Py_ssize_t i
    if (phi > tabu.phi + TIED_PHI and assess_design(run, positive_part(run, &design, 0), tabu.point)
            and tabu.point.phi > tabu.phi + TIED_PHI):
        tabu.phi, tabu.last_gain = tabu.point.phi, tabu.moves
        tabu.finished = log_mean_of(run.objective, tabu.phi) >= run.settings.exact.target
        memcpy(tabu.best_runs, state.runs, state.size * sizeof(Py_ssize_t))
        for i in range(design.size):
            run.settings.exact.counts[design.index[i]] = state.counts[i]
    release(&run.arena, mark)
    return 0


cdef int keep_least_useful(Subproblem* problem, Subset* leaving) except -1 nogil:
    cdef Py_ssize_t k, n = leaving.size
    cdef double* keys = new_vector(problem.arena, n)
    sensitivities(problem.arena, problem.objective, problem.batch, NULL, problem.now.point.Z,
                  problem.now.g)
    for k in range(n):
        keys[k] = -problem.now.g[leaving.index[k]]
    cdef double least = kth_largest(copy_vector(problem.arena, keys, n), n, LEAVING - 1)
    leaving.size = 0
    for k in range(n):
        append(leaving, leaving.index[k], keys[k] >= least and leaving.size < 2 * LEAVING)
    return 0


cdef bint make_move(Tabu* tabu) except -1 nogil:
    """The best exchange that is not tabu. It may not be undone for a few moves."""
    cdef State* state = &tabu.state
    cdef Neighbourhood* near = &tabu.near
    cdef Mark mark = near.problem.arena.top
    cdef Py_ssize_t i, place = 0, now = tabu.moves
    cdef Move move = Move(-1, -1, -INFINITY, 0)
    near.leaving.size = 0
    for i in range(state.members.size):
        near.open[i] = tabu.closed[i] <= now and allows(state, i, 1)
        append(&near.leaving, i, state.counts[i] > 0 and tabu.locked[i] <= now
               and allows(state, i, -1))
    if near.leaving.size > LEAVING:
        keep_least_useful(near.problem, &near.leaving)
    near.best_move(near, &move)
    release(near.problem.arena, mark)
    tabu.moves, tabu.work = now + 1, tabu.work + move.work + state.size
    if move.out < 0:
        return False
    while state.runs[place] != move.out:
        place += 1
    replace_run(state, place, move.into)
    tabu.closed[move.out] = now + 2 + draw(tabu, 8)
    tabu.locked[move.into] = now + 2 + draw(tabu, 1 + min(near.leaving.size // 3, 4))
    return True


cdef int climb(Tabu* tabu, Py_ssize_t patience) except -1 nogil:
    """Move until so many moves in a row bring nothing better than this climb has seen."""
    cdef double phi, highest = -INFINITY
    cdef Py_ssize_t idle = 0
    while True:
        phi, idle = measure_state(&tabu.state), idle + 1
        keep_if_best(tabu, phi)
        if phi > highest + TIED_PHI:
            highest, idle = phi, 0
            forget_tabus(tabu)
        if out_of_time(&tabu.run.team) and tabu.phi > -INFINITY:
            tabu.finished = True
        if tabu.finished or idle > patience or phi == -INFINITY or not make_move(tabu):
            tabu.moves += 1
            return 0


cdef int explore(Tabu* tabu, const Subset* members, double effort) except -1 nogil:
    open_members(tabu, members)
    tabu.work, tabu.last_gain = 0, tabu.moves
    while True:
        climb(tabu, 10 + min(tabu.state.size, 30))
        if (tabu.finished or tabu.work > effort * WORK
                or tabu.moves - tabu.last_gain > effort * IDLE_MOVES):
            return 0
        restart(tabu)


cdef int search_exact(Run* run) except -1 nogil:
    """Search the near candidates. If there are far ones, descend on those, and do both thrice.

    A longer search begins with all the moves of a shorter one, so it never ends worse.
    """
    cdef const Exact* exact = &run.settings.exact
    cdef Tabu tabu
    cdef int _, stages = 3 if exact.far.size else 1
    run.status = whiten(run, run.everything)
    if run.status != RUNNING:
        return 0
    memset(&tabu, 0, sizeof(Tabu))
    tabu.run, tabu.seed, tabu.phi = run, exact.seed, -INFINITY
    tabu.best_runs = new_indices(&run.arena, exact.runs)
    tabu.point = new_point(&run.arena, run.objective)
    for _ in range(stages * exact.repeats):
        if not tabu.finished:
            explore(&tabu, &exact.near, 1. / stages)
        if exact.far.size and not tabu.finished:
            open_members(&tabu, &exact.far)
            climb(&tabu, 0)
    return report(&tabu)


cdef int report(Tabu* tabu) except -1 nogil:
    """The bound that it records is the share of the efficiency that rounding leaves certain."""
    cdef Run* run = tabu.run
    cdef Design whole = Design(run.everything.n, NULL, run.settings.exact.counts, 1)
    cdef const Design* design = positive_part(run, &whole, 0)
    run.status = INFEASIBLE_START
    if tabu.phi > -INFINITY and assess_design(run, design, tabu.point):
        run.status, run.solution.n_iter = OPTIMAL, tabu.moves
        record(run, value_of(run.objective, tabu.point.phi, 1), efficiency(run, tabu.point.noise))
        conclude(run, design, tabu.point, tabu.point.Z)
    return 0
