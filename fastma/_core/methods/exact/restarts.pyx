"""The search for an exact design: chains side by side, which meet at every pause."""

from libc.math cimport INFINITY, ceil

from ...criteria.objective cimport Objective
from ...kernel.batch cimport Batch, place_of
from ...kernel.selection cimport Subset, append, new_subset
from ...problem.run cimport Run, batches_of
from ...problem.settings cimport Exact
from ...runtime.arena cimport Arena, new_indices, new_vector, reset
from ...runtime.task_groups cimport LANES, Group, GroupTask, side_by_side
from ...runtime.threads cimport out_of_time
from ...runtime.tolerances cimport ROUNDING_LEVEL
from ...solvers.sharpening cimport softened
from .best cimport scaled, show
from .coordinates cimport new_coordinates
from .points cimport new_points
from .tabu cimport Chain, advance_chain, climb, open_chain, restart
from .walk cimport Walk, is_minimax

# The default effort ends after so many multiply-adds in each chain, or so many times that if its
# last move still gained.
cdef double WORK = 1e10, OVERTIME = 4
# The work between pauses doubles from the first of these to the second.
cdef double FIRST_SPELL = 1e6, LONGEST_SPELL = 2e8
# The highest order of mean that each lane follows, in each stage. A low order sees a gain in any
# direction, even at a kink or a singular design. A whole one needs no eigenvalues.
cdef double[3][2] ORDERS = [[1, 3], [7, 15], [INFINITY, 15]]


cdef int advance_lane(Chain* chains, Arena* arena, Group lane) except -1 nogil:
    chains[lane.number].walk.arena = arena
    return advance_chain(chains + lane.number)


cdef Subset* members_with(Run* run, const Subset* some) except NULL nogil:
    """These, and those of the best design so far."""
    cdef const Exact* exact = &run.settings.exact
    cdef Py_ssize_t i, n = run.everything.n
    cdef double* marks = new_vector(&run.round_arena, n)
    cdef Subset* members = new_subset(&run.round_arena, n)
    for i in some.index[:some.size]:
        marks[i] = 1
    for i in exact.plan[:0 if exact.hard else exact.runs]:
        marks[i] = 1
    for i in range(n):
        append(members, i, marks[i] or some.size == 0)
    return members


cdef bint needs_guide(const Objective* objective, double order) noexcept nogil:
    return objective.sharpest > order and not (objective.black_box or is_minimax(objective))


cdef const Objective* guide_of(const Best* best, Py_ssize_t lane) except NULL nogil:
    cdef const Objective* objective = best.run.objective
    cdef double order = ORDERS[min(best.n_searches, 2) if best.phi > -INFINITY else 0][lane]
    if not needs_guide(objective, order):
        return objective
    return softened(&best.run.round_arena, objective, objective, NULL, order)


cdef const Subset* open_chains(Best* best, Chain* chains, int count,
                               const Subset* some) except NULL nogil:
    """At the best design so far. Returns the candidates that the levels stand for, if they do."""
    cdef Run* run = best.run
    cdef const Exact* exact = &run.settings.exact
    cdef Py_ssize_t i, k
    reset(&run.round_arena)
    cdef Subset* members = members_with(run, some) if exact.model.count == 0 else NULL
    cdef Py_ssize_t* plan = exact.plan
    cdef const Batch* listed
    cdef Walk* walk
    cdef bint renumbered = members and not exact.hard
    if renumbered:
        plan = new_indices(&run.round_arena, exact.runs)
        listed = batches_of(run, &run.round_arena, members.index, members.size)
        for i in range(exact.runs):
            plan[i] = place_of(listed, exact.plan[i])
    for k in range(count):
        best.seed += 0x9E3779B97F4A7C15ULL
        walk = new_points(run, guide_of(best, k), members) if members else new_coordinates(run)
        open_chain(chains + k, run, walk, plan, best.seed)
    return members if renumbered else new_subset(&run.round_arena, 0)


cdef bint take_best(Best* best, const Chain* chains, int count,
                    const Subset* members) except -1 nogil:
    """Returns whether the search is over."""
    cdef Run* run = best.run
    cdef const Exact* exact = &run.settings.exact
    cdef Py_ssize_t i, k, level
    for k in range(count):
        if chains[k].phi > best.phi + ROUNDING_LEVEL:
            best.phi = chains[k].phi
            for i in range(exact.runs * exact.axes):
                level = chains[k].best[i]
                exact.plan[i] = members.index[level] if members.size else level
    best.finished = (scaled(run, best.phi) >= exact.target or show(best, exact.target)
                     or (out_of_time(&run.team) and best.phi > -INFINITY))
    return best.finished


cdef int explore(Best* best, double effort) except -1 nogil:
    cdef Run* run = best.run
    cdef Chain chains[LANES]
    cdef const Subset* members = open_chains(best, chains, LANES, &run.settings.exact.near)
    cdef double spell = FIRST_SPELL, done = 0, idle = 0
    cdef int k
    if run.settings.exact.model.count and best.n_searches == 0:  # the start may be a blind alley
        restart(chains + 1, True)
    best.n_searches += 1
    while not take_best(best, chains, LANES, members) and (
            done < effort * WORK * (OVERTIME if idle <= 1 else 1)
            and idle < effort * chains.walk.idle_moves
            or (best.phi == -INFINITY and done < WORK / 100)):
        for k in range(LANES):
            chains[k].until = chains[k].walk.work + spell
        # A custom criterion needs the caller's thread, and a long move threads well by itself.
        if run.objective.black_box or move_work(run, members) > LONGEST_SPELL:
            for k in range(LANES):
                advance_lane(chains, &run.round_arena, Group(k, k, k + 1))
        else:
            side_by_side(&run.round_arena, <GroupTask>advance_lane, chains, spell)
        done, idle, spell = chains.walk.work, INFINITY, min(spell + spell / 2, LONGEST_SPELL)
        for k in range(LANES):
            idle = min(idle, chains[k].walk.moves - chains[k].last_gain)
    return 0


cdef double move_work(const Run* run, const Subset* members) noexcept nogil:
    cdef double d = run.objective.d
    return run.objective.count * d * d * (members.size + 4 * d)


cdef int descend(Best* best) except -1 nogil:
    """Among the far candidates, for as long as each move gains."""
    cdef Chain chain
    cdef const Subset* members = open_chains(best, &chain, 1, &best.run.settings.exact.far)
    chain.walk.patience = 0
    while climb(&chain) and not take_best(best, &chain, 1, members):
        pass
    return 0


cdef int search_plans(Best* best, double effort) except -1 nogil:
    """In three stages, if the objective needs a guide or there are far candidates to descend on.

    With a guide it gets twice the effort. A longer search begins with all the moves of a shorter
    one, so it never ends worse.
    """
    cdef bint has_far = best.run.settings.exact.far.size > 0
    cdef bint guided = needs_guide(best.run.objective, 1)
    cdef int _, stages = 3 if guided or has_far else 1
    cdef int repeats = (2 if guided else 1) * max(<int>ceil(effort), 1)
    for _ in range(stages * repeats):
        if not best.finished:
            explore(best, min(effort, 1) / stages)
        if has_far and not best.finished:
            descend(best)
    return 0
