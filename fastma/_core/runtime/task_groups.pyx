"""Threads for many small scenarios, or a few searches, of which none has enough work to share.

The groups depend on sizes alone, so sums over them do not depend on the number of threads.
"""

from libc.math cimport INFINITY
from libc.string cimport memset

from .arena cimport Mark, free_arena, release, reserve
from .system cimport Escape, guarded
from .threads cimport MAX_CHUNKS, Failure, Team, close_team, fail, open_team, share

cdef enum:
    SMALLEST_GROUP = 4
    USUAL_GROUPS = 16

# In multiply-adds: a scenario that threads well by itself, a group that is worth handing over,
# and one that would keep Ctrl-C waiting.
cdef double LARGE_SCENARIO = 2e7
cdef double SHORT_GROUP = 1e5
cdef double LONG_GROUP = 2e8

cdef struct Groups:
    GroupTask task
    void* job
    Py_ssize_t count, size
    int* failures  # of each group; negative until it has run

cdef struct Call:
    const Groups* groups
    Py_ssize_t number
    Arena arena


cdef Py_ssize_t count_groups(Py_ssize_t count, double work) noexcept nogil:
    """For so many scenarios, each with that work."""
    cdef double total = count * work
    if work > LARGE_SCENARIO or total > MAX_CHUNKS * LONG_GROUP:
        return 1
    cdef double size = min(total / SHORT_GROUP, max(total / LONG_GROUP, <double>USUAL_GROUPS))
    return max(min(<Py_ssize_t>size, count // SMALLEST_GROUP) // 2 * 2, 1)


cdef inline Group group_of(const Groups* groups, Py_ssize_t number) noexcept nogil:
    cdef Py_ssize_t count = groups.count, size = groups.size
    return Group(number, count * number // size, count * (number + 1) // size)


cdef int enter(Call* call) except -1 nogil:
    return call.groups.task(call.groups.job, &call.arena, group_of(call.groups, call.number))


cdef void try_group(void* job, Py_ssize_t number, int thread) noexcept nogil:
    """With an arena of its own, and a team of one that never takes the GIL."""
    cdef Groups* groups = <Groups*>job
    cdef Escape escape
    cdef Team alone
    cdef Call call = Call(groups, number, Arena(NULL, Mark(NULL, 0), &alone))
    open_team(&alone, 1, INFINITY, &escape)
    groups.failures[number] = guarded(&escape, <void*>enter, &call)
    free_arena(&call.arena)
    close_team(&alone)


cdef int for_groups(Arena* arena, GroupTask task, void* job, Py_ssize_t count,
                    double work) except -1 nogil:
    """Run the task on each group. One that fails is run again here, where it can raise."""
    cdef Mark mark = arena.top
    cdef Groups groups = Groups(task, job, count, count_groups(count, work), NULL)
    cdef Py_ssize_t number
    groups.failures = <int*>memset(reserve(arena, groups.size * sizeof(int)), -1,
                                   groups.size * sizeof(int))
    if groups.size > 1:
        share(arena.team, try_group, &groups, groups.size, count * work)
    for number in range(groups.size):
        if groups.failures[number]:
            task(job, arena, group_of(&groups, number))
    release(arena, mark)
    return 0


cdef int side_by_side(Arena* arena, GroupTask task, void* job, double work) except -1 nogil:
    """Run the task just once for each of LANES groups of one, each with that work."""
    cdef int failures[LANES]
    cdef Groups groups = Groups(task, job, LANES, LANES, &failures[0])
    cdef int number
    share(arena.team, try_group, &groups, LANES, LANES * work)
    for number in range(LANES):
        if failures[number]:
            fail(arena.team, <Failure>failures[number],
                 "search %d ran out of memory, or LAPACK failed in it", number)
    return 0
