"""Exact designs, by tabu search over exchanges of one run, with restarts."""

from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from .arena cimport Arena, Mark, copy_vector, new_indices, new_vector, release, reset
from .criterion cimport Point, log_mean_of, value_of
from .dense cimport transposed
from .kernel cimport mapped_rows
from .moves cimport Move, Plan, assess_ridged, best_move
from .region cimport Region
from .restricted cimport Restricted, new_restricted
from .run cimport (
    INFEASIBLE_START, OPTIMAL, RUNNING, Design, batches_of, conclude, efficiency, record,
)
from .scenarios cimport moment_matrices, new_point, new_stack, sensitivities
from .selection cimport append, kth_largest, merged, new_subset, random_below
from .sparsity cimport positive_part, settle
from .team cimport out_of_time
from .whitening cimport whiten

# The default effort ends after so many moves without a better design, or so many multiply-adds.
cdef double IDLE_MOVES = 5e3, WORK = 1e10
# Of more runs than this, only those with the lowest sensitivities may leave.
cdef Py_ssize_t LEAVING = 48

cdef struct Search:
    Run* run
    Exact* exact
    const Subset* members
    Plan plan
    Py_ssize_t* runs        # the member in each run
    Py_ssize_t* best_runs
    double* counts
    Py_ssize_t* closed      # the move until which a member may not gain a run
    Py_ssize_t* locked      # and may not lose one
    Py_ssize_t moves, last_gain
    double work
    double merit            # of the best design; minus infinity until one is feasible
    Point* point            # scratch
    bint finished


cdef int open_search(Search* search, const Subset* members) except -1 nogil:
    """From the best design so far."""
    cdef Run* run = search.run
    cdef Arena* arena = &run.round_arena
    cdef Py_ssize_t _, i, k = 0, m = members.size
    reset(arena)
    cdef Restricted* problem = new_restricted(arena, run.criterion, run.T,
                                              batches_of(run, arena, members.index, m))
    search.plan = Plan(problem, new_stack(arena, run.criterion.count),
                       mapped_rows(arena, problem.batch, NULL), 1. / search.exact.runs,
                       new_vector(arena, m), new_indices(arena, m), 0)
    for i in range(run.criterion.count):
        search.plan.rows[i] = transposed(arena, mapped_rows(arena, problem.batch + i, NULL))[0]
    search.members, search.counts = members, new_vector(arena, m)
    search.closed, search.locked = new_indices(arena, m), new_indices(arena, m)
    for i in range(m):
        for _ in range(<Py_ssize_t>search.exact.counts[members.index[i]]):
            search.best_runs[k], k = i, k + 1
    recall_best(search)
    return 0


cdef void forget_tabus(Search* search) noexcept nogil:
    memset(search.closed, 0, search.members.size * sizeof(Py_ssize_t))
    memset(search.locked, 0, search.members.size * sizeof(Py_ssize_t))


cdef void recall_best(Search* search) noexcept nogil:
    cdef Py_ssize_t i
    memcpy(search.runs, search.best_runs, search.exact.runs * sizeof(Py_ssize_t))
    memset(search.counts, 0, search.members.size * sizeof(double))
    for i in search.runs[:search.exact.runs]:
        search.counts[i] += 1
    forget_tabus(search)


cdef inline Py_ssize_t draw(Search* search, Py_ssize_t n) noexcept nogil:
    return random_below(&search.exact.seed, n)


cdef inline bint allows(const Search* search, Py_ssize_t i, int change) noexcept nogil:
    """Whether the bounds let a member gain or lose a run. They are whole numbers of runs."""
    cdef const Region* region = search.run.request.region
    cdef double count = search.counts[i] + change, runs = search.exact.runs
    i = search.members.index[i]
    return region == NULL or region.lower[i] * runs - 0.5 < count < region.upper[i] * runs + 0.5


cdef void replace_run(Search* search, Py_ssize_t place, Py_ssize_t into) noexcept nogil:
    if allows(search, into, 1) and allows(search, search.runs[place], -1):
        search.counts[search.runs[place]] -= 1
        search.counts[into] += 1
        search.runs[place] = into


cdef void restart(Search* search) noexcept nogil:
    """Disturb the best design a little, or if it is small, now and then replace all of it."""
    cdef Py_ssize_t _, k, runs = search.exact.runs, d = search.run.criterion.d
    recall_best(search)
    if runs <= 4 * d + 20 and draw(search, 3) == 0:
        for k in range(runs):
            replace_run(search, k, draw(search, search.members.size))
    else:
        for _ in range(2 + draw(search, min(runs, 2 * d) // 3 + 1)):
            replace_run(search, draw(search, runs), draw(search, search.members.size))


cdef double measure_plan(Search* search) except -9e9 nogil:
    """The merit, with a ridge where the design needs one."""
    cdef Restricted* problem = search.plan.problem
    cdef Py_ssize_t i
    for i in range(problem.m):
        problem.now.weights[i] = search.counts[i] * search.plan.step
    moment_matrices(problem.arena, problem.criterion, problem.batch, NULL, problem.now.weights,
                    problem.now.point.M)
    if assess_ridged(problem.arena, problem.criterion, problem.now.point):
        return problem.now.point.merit
    return -INFINITY


cdef bint keep_if_best(Search* search, double merit) except -1 nogil:
    """Its true merit decides, so a design that only the ridge makes finite is never kept."""
    cdef Run* run = search.run
    cdef const Subset* members = search.members
    cdef Mark mark = run.arena.top
    cdef Design design = Design(members.size, members.index, search.counts, 1)
    cdef Py_ssize_t i
    cdef bint better = (merit > search.merit + 1e-12
                        and settle(run, positive_part(run, &design, 0), search.point)
                        and search.point.merit > search.merit + 1e-12)
    release(&run.arena, mark)
    if better:
        search.merit, search.last_gain = search.point.merit, search.moves
        search.finished = log_mean_of(run.criterion, search.merit) >= search.exact.target
        memcpy(search.best_runs, search.runs, search.exact.runs * sizeof(Py_ssize_t))
        for i in range(members.size):
            search.exact.counts[members.index[i]] = search.counts[i]
    return better


cdef int keep_least_useful(Plan* plan) except -1 nogil:
    cdef Restricted* problem = plan.problem
    cdef Mark mark = problem.arena.top
    cdef double* keys = new_vector(problem.arena, plan.n_leaving)
    cdef Subset kept = Subset(0, plan.leaving)
    cdef Py_ssize_t k, n = plan.n_leaving
    sensitivities(problem.arena, problem.criterion, problem.batch, NULL, problem.now.point.Z,
                  problem.now.g)
    for k in range(n):
        keys[k] = -problem.now.g[plan.leaving[k]]
    cdef double least = kth_largest(copy_vector(problem.arena, keys, n), n, LEAVING - 1)
    for k in range(n):
        append(&kept, plan.leaving[k], keys[k] >= least and kept.size < 2 * LEAVING)
    plan.n_leaving = kept.size
    release(problem.arena, mark)
    return 0


cdef bint make_move(Search* search) except -1 nogil:
    """The best exchange that is not tabu. It may not be undone for a few moves."""
    cdef Plan* plan = &search.plan
    cdef Py_ssize_t i, place = 0, now = search.moves
    cdef Move move
    plan.n_leaving = 0
    for i in range(search.members.size):
        plan.open[i] = search.closed[i] <= now and allows(search, i, 1)
        if search.counts[i] and search.locked[i] <= now and allows(search, i, -1):
            plan.leaving[plan.n_leaving], plan.n_leaving = i, plan.n_leaving + 1
    if plan.n_leaving > LEAVING:
        keep_least_useful(plan)
    best_move(plan, &move)
    search.moves, search.work = now + 1, search.work + move.work + search.exact.runs
    if move.out < 0:
        return False
    while search.runs[place] != move.out:
        place += 1
    replace_run(search, place, move.into)
    search.closed[move.out] = now + 2 + draw(search, 8)
    search.locked[move.into] = now + 2 + draw(search, 1 + min(plan.n_leaving // 3, 4))
    return True


cdef int climb(Search* search, Py_ssize_t patience) except -1 nogil:
    """Move until so many moves in a row bring nothing better than this climb has seen."""
    cdef double merit, highest = -INFINITY
    cdef Py_ssize_t idle = 0
    while True:
        merit, idle = measure_plan(search), idle + 1
        keep_if_best(search, merit)
        if merit > highest + 1e-12:
            highest, idle = merit, 0
            forget_tabus(search)
        if out_of_time(&search.run.team) and search.merit > -INFINITY:
            search.finished = True
        if search.finished or idle > patience or merit == -INFINITY or not make_move(search):
            search.moves += 1
            return 0


cdef int explore(Search* search, const Subset* members, double effort) except -1 nogil:
    open_search(search, members)
    search.work, search.last_gain = 0, search.moves
    while True:
        climb(search, 10 + min(search.exact.runs, 30))
        if (search.finished or search.work > effort * WORK
                or search.moves - search.last_gain > effort * IDLE_MOVES):
            return 0
        restart(search)


cdef Subset* with_best(Search* search, const Subset* some) except NULL nogil:
    cdef Run* run = search.run
    cdef Subset* used = new_subset(&run.arena, search.exact.runs)
    cdef Py_ssize_t i
    for i in range(run.everything.n):
        append(used, i, search.exact.counts[i] > 0)
    return merged(&run.arena, some, used)


cdef int exchange(Run* run) except -1 nogil:
    """Search the near candidates. If there are far ones, descend on those, and do both thrice.

    A longer search begins with all the moves of a shorter one, so it never ends worse.
    """
    cdef Exact* exact = <Exact*>run.request.context
    cdef Search search
    cdef int _
    run.outcome.status = whiten(run, run.everything)
    if run.outcome.status != RUNNING:
        return 0
    memset(&search, 0, sizeof(Search))
    search.run, search.exact, search.merit = run, exact, -INFINITY
    search.runs = new_indices(&run.arena, exact.runs)
    search.best_runs = new_indices(&run.arena, exact.runs)
    search.point = new_point(&run.arena, run.criterion)
    cdef int stages = 3 if exact.far.size else 1
    for _ in range(stages * exact.repeats):
        if not search.finished:
            explore(&search, with_best(&search, &exact.near), 1. / stages)
        if exact.far.size and not search.finished:
            open_search(&search, with_best(&search, &exact.far))
            climb(&search, 0)
    return report(&search)


cdef int report(Search* search) except -1 nogil:
    """The bound that it records is the share of the efficiency that rounding leaves certain."""
    cdef Run* run = search.run
    cdef Design whole = Design(run.everything.n, NULL, search.exact.counts, 1)
    cdef const Design* design = positive_part(run, &whole, 0)
    run.outcome.status = INFEASIBLE_START
    if search.merit > -INFINITY and settle(run, design, search.point):
        run.outcome.status, run.outcome.n_iter = OPTIMAL, search.moves
        record(run, value_of(run.criterion, search.point.merit, 1),
               efficiency(run, search.point.noise))
        conclude(run, design, search.point, search.point.Z)
    return 0
