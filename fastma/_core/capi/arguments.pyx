"""Checks the arguments of the C interface. A function that returns a code returns 0 for good."""

from cfastma cimport (
    FASTMA_A, FASTMA_BAD_ARGUMENT, FASTMA_BAD_CANDIDATES, FASTMA_BAD_CRITERION, FASTMA_BAD_LIMIT,
    FASTMA_BAD_CONSTRAINTS, FASTMA_BAD_POWER, FASTMA_BAD_PRIOR, FASTMA_BAD_SUBSYSTEM, FASTMA_D,
    FASTMA_E, FASTMA_G, FASTMA_I, FASTMA_P_MEAN, fastma_rows,
)

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from ..criteria.criterion cimport SUBSYSTEM
from ..criteria.table cimport find_criterion
from ..kernel.batch cimport source_of_doubles
from ..kernel.selection cimport Design
from ..linalg.dense cimport Matrix, duplicate, norm, normalise, row, transposed
from ..linalg.factorize cimport triangularise
from ..runtime.arena cimport Arena, new_vector
from ..runtime.simd cimport simd


cdef bint read_struct(void* target, size_t size, const void* given) noexcept nogil:
    """Copy a struct that starts with its size over its defaults. False if the size is unknown."""
    cdef size_t stated = (<const size_t*>given)[0]
    if not sizeof(size_t) < stated <= size:
        return False
    memcpy(target, given, stated)
    return True


cdef int read_candidates(const fastma_candidates* given, Source* source) noexcept nogil:
    cdef fastma_candidates own = fastma_rows(NULL, 0, 0)
    cdef Py_ssize_t i
    if given == NULL or not read_struct(&own, sizeof(own), given):
        return FASTMA_BAD_ARGUMENT
    if own.rows == NULL or own.n < 1 or own.d < 1 or (own.starts and own.starts[0] != 0):
        return FASTMA_BAD_CANDIDATES
    for i in range(own.n if own.starts else 0):
        if own.starts[i + 1] <= own.starts[i]:
            return FASTMA_BAD_CANDIDATES
    source[0] = source_of_doubles(own.rows, own.n, own.d, own.row_stride, own.column_stride)
    source.starts = <const Py_ssize_t*>own.starts
    return 0


cdef const char* criterion_name(int code) noexcept nogil:
    if code in (FASTMA_D, FASTMA_A, FASTMA_E):
        return "D" if code == FASTMA_D else "A" if code == FASTMA_A else "E"
    if code in (FASTMA_I, FASTMA_G):
        return "I" if code == FASTMA_I else "G"
    return "p" if code == FASTMA_P_MEAN else ""


cdef int read_criterion(const fastma_options* options, Py_ssize_t d, Goal* goal) noexcept nogil:
    cdef int code = options.criterion
    goal.criterion = find_criterion(criterion_name(code))
    goal.p = INFINITY if code == FASTMA_E else 1 if code in (FASTMA_A, FASTMA_I) else options.p
    if goal.criterion == NULL or not (0 < options.p < INFINITY if code == FASTMA_P_MEAN
                                      else options.p == 0):
        return FASTMA_BAD_CRITERION
    if options.K:
        if goal.criterion.target != SUBSYSTEM or not 1 <= options.s <= d:
            return FASTMA_BAD_SUBSYSTEM
        goal.K = Matrix(<double*>options.K, d, options.s, options.s)
    return 0


cdef int read_options(const fastma_options* options, Py_ssize_t d, bint stepwise,
                      Goal* goal, Settings* settings) noexcept nogil:
    """`stepwise` is for the multiplicative method."""
    cdef int code = read_criterion(options, d, goal)
    if code or (stepwise and options.criterion == FASTMA_E):
        return code or FASTMA_BAD_CRITERION
    if not (0 <= options.tol < 1 and options.time_limit >= 0 and options.max_iter >= -1
            and options.n_threads >= 1):
        return FASTMA_BAD_LIMIT
    if options.criterion == FASTMA_G and options.prior:
        return FASTMA_BAD_PRIOR
    if ((stepwise or options.criterion == FASTMA_G)
            and (options.lower != NULL or options.upper != NULL or options.n_constraints)):
        return FASTMA_BAD_CONSTRAINTS
    if not 0 <= options.power <= stepwise:
        return FASTMA_BAD_POWER
    settings.tol, settings.time_limit = options.tol, options.time_limit
    settings.max_iter, settings.power = options.max_iter, options.power
    settings.threads, settings.goal = options.n_threads, goal
    settings.workspace = <Arena*>options.workspace
    return 0


cdef bint equilibrate(Matrix* A) noexcept nogil:
    """Give each row that is not zero unit length. False if one is not finite."""
    cdef Py_ssize_t i, j
    cdef double length
    for i in range(A.rows):
        length = norm(row(A, i), A.cols, 1)
        if not length < INFINITY:
            return False
        for j in range(A.cols if length else 0):
            row(A, i)[j] /= length
    return True


cdef bint is_subsystem(Run* run, const Goal* goal) except -1 nogil:
    """Whether K is finite and has full column rank, whatever the units of its rows and columns."""
    cdef Matrix* R = duplicate(&run.arena, &goal.K)
    cdef Py_ssize_t _, j
    for _ in range(4):
        R = transposed(&run.arena, R)
        if not equilibrate(R):
            return False
    triangularise(&run.arena, R, NULL)
    for j in range(R.cols):
        if not fabs(row(R, j)[j]) > 8 * R.rows * DBL_EPSILON * norm(R.at + j, j + 1, R.ld):
            return False
    return True


cdef bint read_start(Run* run, const double* start, Settings* settings) except -1 nogil:
    """Set a normalised copy. False if it is no design."""
    cdef Py_ssize_t i, n = settings.source.n
    cdef double* weights = new_vector(&run.arena, n)
    cdef double most = simd.largest(start, n)
    for i in range(n):
        weights[i] = start[i] / most
        if not weights[i] >= 0:
            return False
    normalise(weights, n)
    settings.start = Design(n, NULL, weights, 1)
    return True
