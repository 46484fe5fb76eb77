from .arena cimport Arena
from .batch cimport Batch, Source
from .criterion cimport Criterion, Goal, Point
from .dense cimport Matrix
from .region cimport Region
from .system cimport Escape, fenv_t
from .team cimport Team

cdef enum Status:
    UNSET = -1
    RUNNING
    OPTIMAL
    MAX_ITER
    TIME_LIMIT
    STOPPED
    SINGULAR
    # Four ways to stall.
    ROUNDING
    FIXED_POINT
    CYCLING
    DESCENDING
    # Refusals, which leave no design.
    NOT_FINITE
    TOO_SMALL
    NOT_ESTIMABLE
    INFEASIBLE_START
    EMPTY_REGION
    SINGULAR_REGION

# Candidate index[i], or i without an index, has the weight weights[i] / total.
cdef struct Design:
    Py_ssize_t size
    const Py_ssize_t* index
    const double* weights
    double total

# Sees every iterate, the start included. Returns 1 to stop the run.
ctypedef int (*Observer)(void* context, Py_ssize_t n_iter, const Design* design, double value,
                         double bound) except -1 nogil

cdef struct Request:
    Py_ssize_t count     # of scenarios; each has a source, and with a prior a factor of that
    const Source* source
    Py_ssize_t unlisted  # so many at the end of a source are runs to evaluate, and no candidates
    const double* probabilities
    const Matrix* prior  # F with F'F the prior, unpadded; NULL for none
    const Region* region  # NULL for the whole simplex
    Goal goal
    const double* start  # n weights that sum to 1, or NULL
    double tol, time_limit
    double power         # 0 for the default
    Py_ssize_t max_iter  # -1 for the default
    int threads
    bint average, history, spread
    Observer observer
    void* context
    Escape* escape       # NULL to fail by raising, and to heed Ctrl-C

# In the caller's coordinates, with matrices for each scenario. It lives as long as its run.
cdef struct Outcome:
    Status status
    Py_ssize_t n_iter, n_passes, n_newton_steps
    Design design
    double value, bound
    double log_mean      # of Kiefer's mean. Unlike the value, it cannot overflow.
    bint is_spread
    Matrix* moment
    Matrix* information  # NULL where it is the moment matrix
    Matrix* certificate  # Z, with d columns
    double* history      # value and bound, for each of n_iter + 1 iterates
    double* mean
    double* sensitivity
    const double* multipliers  # of the constraints; they explain an empty region
    bint unproven              # but fall short of proving it
    Py_ssize_t scenario        # the one that was refused
    const Matrix* null         # its basis's

cdef struct Run:
    const Request* request
    Arena arena                  # results at the bottom, scratch on top
    Arena round_arena            # what lasts for one round of the default solver
    Arena pass_arena             # what lasts from one of its passes to the next
    Arena notes                  # the history
    Py_ssize_t history_capacity
    Py_ssize_t default_max_iter  # the method's
    double tol                   # that it aims for: the request's, or less
    Team team
    fenv_t arithmetic            # the caller's, to be restored
    Batch* everything
    bint sampled                 # the basis comes from a sample
    Matrix* T                    # whitens the rows
    Matrix* back                 # its transpose takes them back
    Criterion* criterion
    Outcome outcome

ctypedef int (*Method)(Run* run) except -1 nogil


cdef inline bint is_refusal(Status status) noexcept nogil:
    return status >= NOT_FINITE


cdef int carry_out(Run* run, const Request* request, Method method) except -1 nogil
cdef void free_run(Run* run) noexcept nogil
cdef Batch* batches_of(const Run* run, Arena* arena, const Py_ssize_t* index,
                       Py_ssize_t n) except NULL nogil
cdef double efficiency(const Run* run, double gap) noexcept nogil
cdef void record(Run* run, double value, double bound) noexcept nogil
cdef Status review(Run* run, const Design* design, double value, double bound) except UNSET nogil
cdef int conclude(Run* run, const Design* design, const Point* point,
                  const Matrix* Z) except -1 nogil
