"""E: phi = ln of the least eigenvalue of C (Ehrenfeld 1955). Where that repeats, it has a kink."""

from libc.float cimport DBL_EPSILON
from libc.math cimport exp, log, sin, sqrt

from ..linalg.dense cimport (
    TRANSPOSED, Matrix, clear, duplicate, inner, multiply, new_matrix, product_of, row, row_range,
    scale, times, transposed,
)
from ..linalg.factorize cimport cholesky, solve_backward, solve_forward
from ..linalg.lapack cimport eigen
from ..runtime.arena cimport Arena, new_vector
from .criterion cimport SUBSYSTEM, Point, Term, mean_polar, standardise
from .power_mean cimport by_singular_values

# Beyond this size, it pays to find only the one eigenvector that is needed.
cdef Py_ssize_t LARGE = 100


cdef int gradient(Arena* arena, const Term* term, Point* point) except -1 nogil:
    """For the largest eigenvalue of V = Y'Y and its vector v, Z is a multiple of (Y v)'W."""
    if term.s <= LARGE:
        return by_singular_values(arena, term, point)
    cdef Matrix* Y = product_of(arena, point.W, term.K)
    cdef Matrix* V = times(arena, Y, Y, TRANSPOSED)
    cdef double* values = new_vector(arena, term.s)
    eigen(arena, duplicate(arena, V), values, False)
    cdef Matrix* image = times(arena, top_vector(arena, V, values[term.s - 1]),
                               transposed(arena, Y))
    cdef Matrix* reach = times(arena, image, Y)
    cdef Matrix first = row_range(point.Z, 0, 1)
    point.phi, point.noise = -log(values[term.s - 1]), term.s * DBL_EPSILON
    clear(point.Z)
    return multiply(arena, &first, sqrt(values[term.s - 1] / inner(reach, reach)), image, point.W,
                    0)


cdef Matrix* top_vector(Arena* arena, Matrix* V, double largest) except NULL nogil:
    """As a row, by inverse iteration (Wielandt 1944). V is overwritten."""
    cdef Matrix* v = new_matrix(arena, 1, V.rows)
    cdef Py_ssize_t _, k
    scale(V, -1 / largest)
    for k in range(V.rows):
        row(V, k)[k], v.at[k] = row(V, k)[k] + 1 + 8 * V.rows * DBL_EPSILON, sin(k + 1.)
    for _ in range(3 if cholesky(arena, V) else 0):
        solve_forward(V, v.at)
        solve_backward(V, v.at)
        scale(v, 1 / sqrt(inner(v, v)))
    return v


cdef double least_eigenvalue(const Term* term, double phi, double top) noexcept nogil:
    return exp(phi)


E_CRITERION = Criterion(
    name=b"E", target=SUBSYSTEM, smooth=False, by_gradient=False, prepare=standardise,
    differentiate=gradient, log_polar=mean_polar, curvature=NULL, row_curvature=NULL,
    value=least_eigenvalue)
