"""Threads that live for one call, and the caller's watch on the clock and on Ctrl-C.

Threads claim chunks, the caller among them, so a worker that the system keeps waiting costs
nothing until it holds a chunk. No pool outlives a call, so `fork()` is safe.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.string cimport memset

from .system cimport (
    bell_destroy, bell_init, bell_ring, bell_wait, flee, now, shared_add, shared_load, shared_swap,
    thread_join, thread_start, thread_yield,
)

cdef double POLL_SECONDS = 0.05
cdef double SPIN_SECONDS = 0.002
# Work is counted in multiply-adds; a core does about 2e10 a second.
cdef double WORTH_STARTING = 1e7
cdef double WORTH_POLLING = 1e5
cdef double SLOW_RATE = 2e10
# Seconds past the time limit: for a step that has begun, or to find any feasible design.
GRACE = 0.4


cdef void open_team(Team* team, int size, double time_limit, Escape* escape) noexcept nogil:
    cdef double start = now()
    memset(team, 0, sizeof(Team))
    team.size = min(size, <int>MAX_THREADS)
    team.escape, team.next_poll = escape, INFINITY if escape else start + POLL_SECONDS
    team.deadline = start + time_limit
    bell_init(&team.bell)


cdef void close_team(Team* team) noexcept nogil:
    cdef int i
    announce(team, -1)
    for i in range(team.started):
        thread_join(team.workers[i].thread)
    bell_destroy(&team.bell)


cdef int fail(Team* team, Failure failure, const char* what, size_t detail) except -1 nogil:
    """End the run, from the caller's thread and outside `share`. Its arenas hold all its memory."""
    if team.escape:
        flee(team.escape, failure)
    with gil:
        raise (MemoryError if failure == NO_MEMORY else ArithmeticError)(what.decode() % detail)


cdef int check_signals() noexcept with gil:
    """-1 if a signal handler raised. Its exception stays set."""
    return (<int (*)() noexcept>PyErr_CheckSignals)()


cdef int poll(Team* team) noexcept nogil:
    cdef double time = now()
    team.late = time >= team.deadline
    if time < team.next_poll:
        return 0
    team.next_poll = time + POLL_SECONDS
    return check_signals()


cdef bint out_of_time(Team* team) except -1 nogil:
    """Whether the time limit has passed. Raises what a signal handler raises."""
    return -1 if poll(team) < 0 else team.late


cdef bint has_time_for(Team* team, double work) except -1 nogil:
    """Whether a step that cannot be cut short would end near the limit. If not, the time is up."""
    if work > SLOW_RATE * GRACE and now() + work / SLOW_RATE > team.deadline + GRACE:
        team.deadline = -INFINITY
    return not out_of_time(team)


cdef bint can_spend(Team* team, double work) except -1 nogil:
    """For work that a result needs: a little is done even after the limit."""
    return work < SLOW_RATE * GRACE / 20 or has_time_for(team, work)


cdef bint is_interrupted(Team* team, int thread) noexcept nogil:
    """For a thread in a job. Only the caller's can run signal handlers."""
    if thread == 0 and not team.interrupted and poll(team) < 0:
        shared_swap(&team.interrupted, 1)
    return shared_load(&team.interrupted)


cdef void announce(Team* team, long round) noexcept nogil:
    shared_swap(&team.round, round)
    if shared_load(&team.asleep):
        bell_ring(&team.bell)


cdef void claim_chunks(Team* team, long round, int thread) noexcept nogil:
    """Run this thread's own stretch, which its cache holds, then the others' from their ends."""
    cdef Py_ssize_t step, chunk, n = team.chunks
    cdef Py_ssize_t first = n * thread // team.size, own = n * (thread + 1) // team.size - first
    for step in range(n):
        chunk = (first + (step if step < own else n - 1 - (step - own))) % n
        if shared_load(&team.claimed[chunk]) == round or shared_load(&team.round) != round:
            continue
        if shared_swap(&team.claimed[chunk], round) != round:
            team.task(team.job, chunk, thread)
            if is_interrupted(team, thread):
                break


cdef long next_round(Team* team, long seen) noexcept nogil:
    cdef double patience = now() + SPIN_SECONDS
    while shared_load(&team.round) == seen:
        thread_yield()
        if now() > patience:
            shared_add(&team.asleep, 1)
            bell_wait(&team.bell, &team.round, seen)
            shared_add(&team.asleep, -1)
    return shared_load(&team.round)


cdef void* serve(void* argument) noexcept nogil:
    cdef Worker* worker = <Worker*>argument
    cdef Team* team = worker.team
    cdef long round = next_round(team, 0)
    while round >= 0:
        shared_add(&team.inside, 1)
        if round % 2 and shared_load(&team.round) == round:
            claim_chunks(team, round, worker.number)
        shared_add(&team.inside, -1)
        round = next_round(team, round)
    return NULL


cdef void start_workers(Team* team) noexcept nogil:
    """If the system refuses a thread, the others take its chunks."""
    cdef Worker* worker
    while team.started < team.size - 1:
        worker = &team.workers[team.started]
        worker.team, worker.number = team, team.started + 1
        if not thread_start(&worker.thread, serve, worker):
            break
        team.started += 1


cdef int share(Team* team, Task task, void* job, Py_ssize_t chunks, double work) except -1 nogil:
    """Run `task` once for each chunk, on as many threads as pay."""
    if chunks == 1:
        task(job, 0, 0)
        return -1 if work > WORTH_POLLING and is_interrupted(team, 0) else 0
    team.work_done += work
    if team.started == 0 and team.work_done > WORTH_STARTING:
        start_workers(team)
    team.task, team.job, team.chunks = task, job, chunks
    cdef long round = team.round + 1
    announce(team, round)
    claim_chunks(team, round, 0)
    shared_swap(&team.round, round + 1)
    while shared_load(&team.inside):
        is_interrupted(team, 0)
        thread_yield()
    return -1 if team.interrupted else 0
