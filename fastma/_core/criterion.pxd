from .arena cimport Arena
from .basis cimport Basis
from .dense cimport Matrix

cdef enum Kind:
    MATRIX_MEAN    # Kiefer's mean of order -p: 0 is D, 1 is A and c, infinity is E
    MEAN_VARIANCE  # I, averaged over the candidates
    MAX_VARIANCE   # G
    CUSTOM

# The caller's own criterion, at C = (R'R)^-1. Both hooks work in the frame where C is the identity.
cdef struct Custom:
    void* context
    # Sets the value, and a square root of the gradient. Returns 0 if they are not finite.
    int (*differentiate)(void* context, const Matrix* R, double* value,
                         Matrix* root) except -1 nogil
    # Sets the negative Hessian over the upper triangle, row by row, in an orthonormal basis.
    int (*bend)(void* context, const Matrix* R, Matrix* tensor) except -1 nogil

# What the caller asks for, in the caller's coordinates.
cdef struct Goal:
    Kind kind
    double p
    Matrix K  # d x s, unpadded; `at` is NULL for all the parameters
    Custom custom

# The goal in whitened coordinates.
cdef struct Criterion:
    const Goal* goal
    const Custom* custom  # NULL if built in
    Py_ssize_t d, s
    double p
    const Matrix* given   # T K
    const Matrix* K       # an equivalent of unit size; NULL for D on every parameter
    double offset         # the merit for `given`, less that for K
    double noise
    const Matrix* prior   # NULL for none
    const Matrix* prior_root  # times its transpose, the prior
    Py_ssize_t count      # of scenarios. The first one's offset and noise stand for all.
    double weight         # of this scenario in their mean

# A moment matrix, and what the criterion makes of it.
cdef struct Point:
    Matrix* M
    Matrix* W         # W'W is the inverse of M, or with fewer rows its pseudo-inverse
    Matrix* Z         # Z'Z is the gradient, scaled so that <Z'Z, M> = 1
    double* shares    # of the scenarios in the gradient
    double merit      # the logarithm of the matrix mean; a custom criterion's own value
    double slope      # the scale taken out of the gradient: 1 if built in
    double condition  # of M, roughly
    double noise      # the rounding error of merit / slope, for the whitened rows as they are


cdef Criterion* new_criterion(Arena* arena, const Goal* goal, const Basis* basis,
                              const Matrix* given, bint alone) except NULL nogil
cdef int set_prior(Arena* arena, Criterion* criterion, const Matrix* root) except -1 nogil
cdef bint assess(Arena* arena, const Criterion* criterion, Point* point) except -1 nogil
cdef bint differentiate(Arena* arena, const Criterion* criterion, Point* point) except -1 nogil
cdef Matrix* split_frame(Arena* arena, const Matrix* K, Matrix* F) except NULL nogil
cdef double log_power_mean(const double* sigma, Py_ssize_t s, double p,
                           double* shares) noexcept nogil
cdef double dual_level(Arena* arena, const Criterion* criterion, const Matrix* Z) except -9e9 nogil
cdef double log_mean_of(const Criterion* criterion, double merit) noexcept nogil
cdef double value_of(const Criterion* criterion, double merit, double top) noexcept nogil
