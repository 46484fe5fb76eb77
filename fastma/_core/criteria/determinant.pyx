"""D: phi = ln det C / s (Wald 1943). G has the same optimum (Kiefer and Wolfowitz 1960)."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from ..linalg.dense cimport (
    Matrix, assign, duplicate, new_matrix, norm, row, scale, times, transposed,
)
from ..linalg.factorize cimport invert_transpose, log_determinant, triangularise
from ..runtime.arena cimport Arena
from .criterion cimport SPAN, SUBSYSTEM, Point, Term, mean_curvature, mean_polar, split_frame


cdef int prepare(Arena* arena, Term* term) except -1 nogil:
    """D sees only the range of K, so make K orthonormal. The rest of it is a constant."""
    if term.given == NULL:
        term.offset = term.basis.log_det / term.d
        return 0
    cdef Matrix* R = duplicate(arena, term.given)
    cdef Matrix* inverse = new_matrix(arena, term.s, term.s)
    cdef Py_ssize_t j
    triangularise(arena, R, NULL)
    R.rows = term.s
    term.offset = -2 * log_determinant(R) / term.s
    if term.s < term.d:
        for j in range(term.s):
            term.noise += DBL_EPSILON * norm(R.at + j, j + 1, R.ld) / fabs(row(R, j)[j])
        invert_transpose(arena, R, inverse)
        term.K = times(arena, term.given, transposed(arena, inverse))
    return 0


cdef int gradient(Arena* arena, const Term* term, Point* point) except -1 nogil:
    """Z is W, or for a subsystem the s rows of it that K sees, over the root of s."""
    cdef Matrix* F = duplicate(arena, point.W) if term.K else point.W
    point.phi = -2 * log_determinant(split_frame(arena, term.K, F) if term.K else F) / term.s
    F.rows = term.s
    assign(point.Z, F)
    scale(point.Z, 1 / sqrt(term.s))
    return 0


cdef void row_curvature(const Term* term, double* a, double* b) noexcept nogil:
    a[0], b[0] = 2 if term.K else 0, -term.s if term.K else term.s


cdef double log_det(const Term* term, double phi, double top) noexcept nogil:
    return term.s * phi


cdef double largest_variance(const Term* term, double phi, double top) noexcept nogil:
    return -term.d * top


D_CRITERION = Criterion(
    name=b"D", target=SUBSYSTEM, smooth=True, by_gradient=False, prepare=prepare,
    differentiate=gradient, log_polar=mean_polar, curvature=mean_curvature,
    row_curvature=row_curvature, value=log_det)

G_CRITERION = D_CRITERION
G_CRITERION.name, G_CRITERION.target = b"G", SPAN
G_CRITERION.by_gradient, G_CRITERION.value = True, largest_variance
