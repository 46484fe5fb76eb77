"""A: phi = -ln (tr C^-1 / s) (Chernoff 1953). With their own K, this is c and I too."""

from libc.math cimport exp, log, sqrt

from ..linalg.dense cimport TRANSPOSED, Matrix, inner, multiply, product_of
from ..runtime.arena cimport Arena
from .criterion cimport PREDICTIONS, SUBSYSTEM, Point, Term, mean_curvature, mean_polar, standardise


cdef int gradient(Arena* arena, const Term* term, Point* point) except -1 nogil:
    """For Y = W K, the trace is |Y|^2, and Z = Y'W / |Y|."""
    cdef Matrix* Y = product_of(arena, point.W, term.K)
    cdef double total = inner(Y, Y)
    point.phi = -log(total / term.s)
    return multiply(arena, point.Z, 1 / sqrt(total), Y, point.W, TRANSPOSED)


cdef void row_curvature(const Term* term, double* a, double* b) noexcept nogil:
    a[0], b[0] = 2, 0


cdef double total_variance(const Term* term, double phi, double top) noexcept nogil:
    return -term.s * exp(-phi)


A_CRITERION = Criterion(
    name=b"A", target=SUBSYSTEM, smooth=True, by_gradient=False, prepare=standardise,
    differentiate=gradient, log_polar=mean_polar, curvature=mean_curvature,
    row_curvature=row_curvature, value=total_variance)

I_CRITERION = A_CRITERION
I_CRITERION.name, I_CRITERION.target = b"I", PREDICTIONS
