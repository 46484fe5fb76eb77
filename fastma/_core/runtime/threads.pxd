from .system cimport Bell, Escape, Thread

cdef enum:
    MAX_CHUNKS = 256
    MAX_THREADS = 64

cdef double GRACE

cdef enum Failure:
    NO_MEMORY = 1
    NO_CONVERGENCE

ctypedef void (*Task)(void* job, Py_ssize_t chunk, int thread) noexcept nogil

cdef struct Worker:
    Team* team
    Thread thread
    int number

cdef struct Team:
    int size                  # threads allowed, the caller included
    int started               # workers running
    double work_done          # by the caller alone, before any worker started
    Escape* escape            # for a C caller, whose run must never take the GIL
    double next_poll
    double deadline
    bint late                 # the deadline had passed at the last poll
    long interrupted          # a signal handler has raised during a job
    Task task
    void* job
    Py_ssize_t chunks
    long round                # odd while workers may join a job; -1 sends them home
    long inside               # workers in the current job
    long asleep
    long[MAX_CHUNKS] claimed  # the round in which each chunk was last claimed
    Bell bell
    Worker[MAX_THREADS] workers

# Lets a long task heed Ctrl-C. A short one has no team.
cdef struct Lookout:
    Team* team
    int thread


cdef void open_team(Team* team, int size, double time_limit, Escape* escape) noexcept nogil
cdef void close_team(Team* team) noexcept nogil
cdef int fail(Team* team, Failure failure, const char* what, size_t detail) except -1 nogil
cdef bint out_of_time(Team* team) except -1 nogil
cdef bint is_interrupted(Team* team, int thread) noexcept nogil
cdef int share(Team* team, Task task, void* job, Py_ssize_t chunks, double work) except -1 nogil
cdef bint has_time_for(Team* team, double work) except -1 nogil
cdef bint can_spend(Team* team, double work) except -1 nogil


cdef inline bint halted(Lookout lookout) noexcept nogil:
    """Whether to drop the task. `share` then raises, so nothing reads what it leaves."""
    return lookout.team != NULL and is_interrupted(lookout.team, lookout.thread)
