from ..kernel.basis cimport Basis
from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena
from .features cimport Features

cdef enum Target:
    SUBSYSTEM    # the goal's K, or without one all the parameters
    PREDICTIONS  # K K' is the mean of the candidates' matrices
    SPAN         # all that the candidates can estimate

# A function of C = (K'M^-1 K)^-1. Each criterion's file fills one in, and `table` lists them.
cdef struct Criterion:
    const char* name
    Target target
    bint smooth       # it has a gradient wherever M is regular
    bint by_gradient  # only a design's own gradient bounds its efficiency
    # Sets the term's K and offset from the K that was given. It may hand over to another criterion.
    int (*prepare)(Arena*, Term*) except -1 nogil
    # Sets phi and Z from W, the slope if that is not 1, and any noise beyond the usual.
    int (*differentiate)(Arena*, const Term*, Point*) except -1 nogil
    # ln of the polar at K'Z'Z K, so that phi <= ln <M, Z'Z> less this. NULL if it is not known.
    double (*log_polar)(Arena*, const Term*, const Matrix* Z) except -9e9 nogil
    # Adds the Hessian's features within the subsystem. C^-1 = R'R, and U has the rows in R's frame.
    int (*curvature)(Features*, const Term*, const Point*, const Matrix* R,
                     const Matrix* U) except -1 nogil
    # a and b, where for rows the Hessian is Q o (a P + b Q): see `hessian`. Otherwise NULL.
    void (*row_curvature)(const Term*, double* a, double* b) noexcept nogil
    # What the caller sees, from phi in the caller's coordinates and the largest sensitivity.
    double (*value)(const Term*, double phi, double top) noexcept nogil

# The caller's own criterion, at C = (R'R)^-1. Both work in the frame where C is the identity.
cdef struct Callbacks:
    void* context
    # Sets the value, and a square root of the gradient. Returns 0 if they are not finite.
    int (*gradient)(void* context, const Matrix* R, double* value, Matrix* root) except -1 nogil
    # Sets the negative Hessian over the upper triangle, row by row, in an orthonormal basis.
    int (*hessian)(void* context, const Matrix* R, Matrix* tensor) except -1 nogil

# What the caller asks for, in the caller's coordinates.
cdef struct Goal:
    const Criterion* criterion
    double p  # Kiefer's mean has order -p: 0 is D, 1 is A and c, infinity is E
    Matrix K  # d x s, unpadded; `at` is NULL for all the parameters
    Callbacks callbacks

# A goal on one source of candidates, in whitened coordinates.
cdef struct Term:
    const Goal* goal
    const Criterion* criterion  # the goal's, or a simpler one that agrees with it here
    Py_ssize_t d, s
    double p
    const Matrix* given         # T K; NULL for all the parameters
    const Matrix* K             # an equivalent of unit size; NULL for D on every parameter
    const Basis* basis
    double offset               # phi for `given`, less phi for K
    double noise                # the relative error of a whitened quadratic form
    const Matrix* prior         # NULL for none
    const Matrix* prior_root    # times its transpose, the prior
    double weight               # of a custom criterion's value, in the mean over scenarios

# A moment matrix, and what a criterion makes of it. An objective's has matrices for each term.
cdef struct Point:
    Matrix* M
    Matrix* W         # W'W is the inverse of M, or with fewer rows its pseudo-inverse
    Matrix* Z         # Z'Z is the gradient, scaled so that <Z'Z, M> = 1
    double* shares    # in the gradient: of the terms, and then of their means
    double* values    # of the same items, each as it enters its mean
    double phi        # the logarithm of Kiefer's mean; a custom criterion's own value
    double slope      # the scale taken out of the gradient
    double condition  # of M, roughly
    double noise      # the rounding error of phi / slope, for the whitened rows as they are


cdef int set_prior(Arena* arena, Term* term, const Matrix* root) except -1 nogil
cdef int standardise(Arena* arena, Term* term) except -1 nogil
cdef Matrix* split_frame(Arena* arena, const Matrix* K, Matrix* F) except NULL nogil
cdef double log_power_mean(const double* sigma, Py_ssize_t s, double p,
                           double* shares) noexcept nogil
cdef double mean_polar(Arena* arena, const Term* term, const Matrix* Z) except -9e9 nogil
cdef int mean_curvature(Features* features, const Term* term, const Point* point, const Matrix* R,
                        const Matrix* U) except -1 nogil
cdef bint differentiate(Arena* arena, const Term* term, Point* point) except -1 nogil
cdef bint assess(Arena* arena, const Term* term, Point* point) except -1 nogil


cdef inline const Matrix* subsystem_of(const Term* term) noexcept nogil:
    return term.given if term.given else <const Matrix*>term.basis.T
