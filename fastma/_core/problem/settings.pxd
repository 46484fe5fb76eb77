from ..constraints.linear cimport Constraints
from ..criteria.criterion cimport Goal
from ..criteria.means cimport Means
from ..kernel.batch cimport Source
from ..kernel.selection cimport Design, Subset
from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena
from ..runtime.system cimport Escape

cdef enum:
    WORKSPACE_ARENAS = 4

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
    INFEASIBLE
    ALL_SINGULAR
    NO_TIME

# Sees every iterate, the start included. Returns 1 to stop the run.
ctypedef int (*Observer)(void* context, Py_ssize_t n_iter, const Design* design, double value,
                         double bound) except -1 nogil

# Candidates that are not in memory. The source holds some, and each pass adds to them.
cdef struct Remote:
    void* context
    # Returns the largest |Z a|^2. The source keeps those that are `needed`, or with NULL all.
    double (*scan)(void* context, const Matrix* Z, const Subset* needed) except -1 nogil
    # Brings in all that are within a margin of the largest. False if they are too many.
    bint (*collect)(void* context, const Matrix* Z, double margin) except -1 nogil

# The runs of block b are those from starts[b] up to starts[b + 1]. For the sum s of their rows, the
# information loses shrink[b] s s'.
cdef struct Blocks:
    Py_ssize_t count
    const Py_ssize_t* starts
    const double* shrink

# What some axes add to some columns of a run's row, at each combination of their levels.
cdef struct Effect:
    Py_ssize_t rank, width
    const Py_ssize_t* axes
    const Py_ssize_t* columns
    const double* values

# A model on a product of axes. Its rows end in `n_limits` more columns, which may not be positive.
cdef struct Tabulation:
    Py_ssize_t count, n_limits
    const Effect* effects

# For an exact design. A run has a level on each axis. Without a tabulation or hard axes, there is
# one axis, whose levels are the candidates. The constraints are on the counts over `runs`.
cdef struct Exact:
    Py_ssize_t runs, axes
    Py_ssize_t hard               # the first so many axes are constant within a block
    const Py_ssize_t* sizes       # of the axes
    Py_ssize_t* plan              # each run's levels: the start, and then the answer
    unsigned long long seed
    double effort                 # 1 for the default search; more repeats it from its best design
    double target                 # a logarithm of Kiefer's mean that cannot be beaten
    bint prove
    Subset near                   # the candidates to search
    Subset far                    # more, for a last descent
    Blocks blocks
    Tabulation model              # with no effects, the candidates are listed
    const Py_ssize_t* candidates  # for one hard axis and one other: that at each pair of levels
    const Py_ssize_t* pairs       # and the pair of each candidate

# All that a run is told. Zero is the default, except for the three limits and the threads.
cdef struct Settings:
    Py_ssize_t count     # of terms; each has a source, a goal and a prior
    const Source* source
    Py_ssize_t unlisted  # so many at the end of a source are runs to evaluate, and no candidates
    Remote remote        # without a context, the source is whole
    Means means          # that join the terms; of size 0 for one plain term
    const Matrix* prior  # F with F'F the prior, unpadded; NULL for none, as `at` is for one term
    const Constraints* constraints  # NULL for the whole simplex
    const Goal* goal
    Design start         # normalised; it has an index only with remote candidates
    double tol, time_limit
    Py_ssize_t max_iter  # -1 for the default
    double cutoff        # if not 0, stop once it is proven that log_mean stays below this
    double power
    const char* solver   # the name of the only one to use on a working set
    int threads
    bint average, history, spread
    Exact exact
    Observer observer
    void* context
    Arena* workspace     # arenas whose memory outlives the run; NULL for none
    Escape* escape       # NULL to fail by raising, and to heed Ctrl-C

# In the caller's coordinates, with matrices for each term. It lives as long as its run.
cdef struct Solution:
    Py_ssize_t n_iter, n_passes, n_newton_steps
    Design design
    double value, bound
    double log_mean      # of Kiefer's mean. Unlike the value, it cannot overflow.
    double ceiling       # on the log_mean of every exact design
    double* log_means    # the same for each item of the means
    double* shares       # of those items in the proof, if the means are relative
    bint is_spread
    Matrix* moment
    Matrix* information  # `at` is NULL where it is the moment matrix
    Matrix* certificate  # Z, with d columns
    double* history      # value and bound, for each of n_iter + 1 iterates
    double* mean
    double* sensitivity

# What explains a status that leaves no design.
cdef struct Refusal:
    Py_ssize_t scenario        # the one that was refused
    const Matrix* null         # its basis's
    const double* multipliers  # of the constraints that cannot be met
    bint unproven              # they fall short of proving that


cdef inline bint is_refusal(Status status) noexcept nogil:
    return status >= NOT_FINITE
