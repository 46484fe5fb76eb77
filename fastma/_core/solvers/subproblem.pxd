from ..constraints.polytope cimport Polytope
from ..criteria.criterion cimport Point
from ..criteria.objective cimport Objective
from ..kernel.batch cimport Batch
from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena

cdef struct Iterate:
    double* weights  # with those that are fixed, they sum to 1
    double* g
    double top
    Point* point

# What the method of multipliers carries from one solve to the next, with matrices for each term.
cdef struct Centre:
    Matrix* X       # about M^- K
    Matrix* F       # for E, F F' is the dual matrix within the subsystem
    Matrix* next_X  # these two are the last solve's
    Matrix* next_F
    double aim      # the gap that the smoothing is chosen for
    double ceiling  # on the aim. It falls whenever the aim is raised, so that cannot cycle.
    double gap      # on the members, after the last solve
    bint settled    # that solve reached its aim
    int steps       # that a solve to a loose aim may take
    double goal     # the last gap that will be wanted

# The design problem on a working set, with its own copy of the rows. Between two solves, the
# polytope, the cut-off and the start may change, and a solve leaves nothing in the arena.
cdef struct Subproblem:
    Arena* arena
    const Objective* objective
    const Matrix* T
    const Batch* rows    # the members, in place
    Batch* batch         # the members, whitened and packed
    Py_ssize_t m
    const Batch* fixed   # others with fixed weights, in place; NULL for none
    const double* fixed_weights
    Matrix* fixed_moments
    Polytope* polytope   # NULL for the simplex
    double cutoff        # a solve ends once it knows that phi stays below this
    bint warm            # `now.weights` are the start; if not, the solver chooses one
    Iterate now, trial
    Matrix* dual         # the Z of a solver that has a dual
    Centre* centre
    Py_ssize_t n_newton_steps
    double work          # multiply-adds so far, roughly

cdef struct Solver:
    const char* name
    bint has_dual  # it sets only the weights and the dual. Others prove their gap by the gradient.
    bint interior  # it ends with every weight inside its bounds
    bint (*accepts)(const Subproblem*) noexcept nogil
    # Leaves the best weights in `now`. False if they are of no use, or a fallback would do better.
    bint (*solve)(Subproblem*, double accuracy) except -1 nogil
    const Solver* fallback


cdef Subproblem* new_subproblem(Arena* arena, const Objective* objective, const Matrix* T,
                                const Batch* rows) except NULL nogil
cdef int fix(Subproblem* problem, const Batch* fixed, const double* weights) except -1 nogil
cdef bint measure(Subproblem* problem, Iterate* iterate) except -1 nogil
cdef bint measure_start(Subproblem* problem) except -1 nogil
cdef bint is_smooth_on_simplex(const Subproblem* problem) noexcept nogil
cdef double line_search(Subproblem* problem, const double* direction) except -1 nogil
cdef double measure_work(const Subproblem* problem) noexcept nogil
cdef double newton_work(const Subproblem* problem) noexcept nogil


cdef inline void accept(Subproblem* problem) noexcept nogil:
    problem.now, problem.trial = problem.trial, problem.now


cdef inline bint is_solved(const Subproblem* problem, double accuracy) noexcept nogil:
    """By the gradient at `now`."""
    cdef const Iterate* now = &problem.now
    return now.top <= 1 + accuracy or now.point.phi + now.point.slope * (now.top
                                                                         - 1) < problem.cutoff
