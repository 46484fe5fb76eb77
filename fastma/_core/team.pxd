from .system cimport Bell, Thread

cdef enum:
    MAX_CHUNKS = 256
    MAX_THREADS = 64

ctypedef void (*Task)(void* job, Py_ssize_t chunk, int thread) noexcept nogil

cdef struct Worker:
    Team* team
    Thread thread
    int number

cdef struct Team:
    int size                  # threads allowed, the caller included
    int started               # workers running
    double work_done          # by the caller alone, before any worker started
    double next_poll
    double deadline
    bint late                 # the deadline had passed at the last poll
    Task task
    void* job
    Py_ssize_t chunks
    long round                # odd while workers may join a job; -1 sends them home
    long inside               # workers in the current job
    long asleep
    long[MAX_CHUNKS] claimed  # the round in which each chunk was last claimed
    Bell bell
    Worker[MAX_THREADS] workers


cdef void open_team(Team* team, int size, double time_limit) noexcept nogil
cdef void close_team(Team* team) noexcept nogil
cdef int share(Team* team, Task task, void* job, Py_ssize_t chunks, double work) except -1 nogil
cdef bint out_of_time(Team* team) except -1 nogil
