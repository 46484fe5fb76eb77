from libc.float cimport DBL_EPSILON

from ..kernel.basis cimport Basis
from ..kernel.batch cimport Batch
from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena
from .criterion cimport Goal, Point, Term
from .means cimport Means

# What a method maximises: the logarithm of nested power means of its terms' exp(phi).
cdef struct Objective:
    Py_ssize_t count
    Term* terms
    Means means       # for one term, of size 1
    double* offsets   # each item's value in the caller's coordinates, less its value in the terms'
    bint uniform      # the terms and their mean all have one order
    double p          # that order; otherwise 0
    double sharpest   # the largest p of any term or mean
    double noise      # the terms' largest, as are d and s
    Py_ssize_t d, s
    bint partial      # some term has a subsystem, so the optimum may be singular
    bint has_prior, smooth, by_gradient
    bint black_box    # some term has no polar


cdef int open_term(Arena* arena, Term* term, const Goal* goal, const Basis* basis,
                   const Matrix* given, bint alone) except -1 nogil
cdef Objective* new_objective(Arena* arena, Term* terms, Py_ssize_t count,
                              const Means* means) except NULL nogil
cdef Point* new_point(Arena* arena, const Objective* objective) except NULL nogil
cdef void assign_point(const Objective* objective, Point* target, const Point* point) noexcept nogil
cdef bint assess_all(Arena* arena, const Objective* objective, Point* point) except -1 nogil
cdef bint appraise_all(Arena* arena, const Objective* objective, const Batch* batch,
                       const Matrix* T, const double* weights, Point* point,
                       bint strict) except -1 nogil
cdef double dual_level(Arena* arena, const Objective* objective, const Matrix* Z,
                       double* shares=*) except -9e9 nogil
cdef double log_mean_of(const Objective* objective, double phi) noexcept nogil
cdef double value_of(const Objective* objective, double phi, double top) noexcept nogil
cdef Objective* duplicate_objective(Arena* arena, const Objective* objective) except NULL nogil
cdef double* log_means_of(Arena* arena, const Objective* objective,
                          const Point* point) except NULL nogil


cdef inline double hidden_noise(const Objective* objective, double noise) noexcept nogil:
    """The rounding in a difference of two phi. A black box sees C, with the square of the rows'
    condition number."""
    if objective.black_box:
        return 16 * noise + objective.noise * objective.noise / DBL_EPSILON
    return noise


cdef inline bint is_one_variance(const Objective* objective) noexcept nogil:
    """Whether it is the c-criterion."""
    return objective.count == objective.s == 1 and objective.p and not objective.black_box


cdef inline bint is_sharp(const Objective* objective) noexcept nogil:
    """Whether it may bend so sharply that a barrier method, which starts afresh, would crawl."""
    return objective.black_box or objective.sharpest > 8
