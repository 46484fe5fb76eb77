"""Cholesky and Householder factorisations, and what is done with an upper triangular R."""

from libc.math cimport copysign, fabs, log, sqrt
from libc.string cimport memset

from ..runtime.arena cimport Mark, new_vector, release
from ..runtime.simd cimport ADD, UPPER, simd
from ..runtime.threads cimport out_of_time
from ..runtime.tolerances cimport SAFE_LEAST, SAFE_MOST
from .dense cimport (
    TRANSPOSED, assign, block, clear, multiply, new_matrix, norm, padded, rescale, row,
)

# Shares of the diagonal. A matrix that needs more than the last is indefinite beyond rounding.
cdef double FIRST_RIDGE = 1e-15, LAST_RIDGE = 1e-6


cdef inline Py_ssize_t middle(Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """Where to split a range of rows: on a whole vector, if it is long enough."""
    cdef Py_ssize_t half = (stop - first) // 2
    return first + ((half + 7) // 8 * 8 if stop - first > 8 else half)


cdef bint factor_rows(Arena* arena, Matrix* A, Py_ssize_t first, Py_ssize_t stop) except -1 nogil:
    cdef double* pivot = row(A, first) + first
    if stop - first == 1:
        if not pivot[0] > 0:
            return False
        memset(row(A, first), 0, first * sizeof(double))
        rescale(pivot, A.cols - first, 1 / sqrt(pivot[0]))
        return True
    cdef Py_ssize_t mid = middle(first, stop), left = mid // 8 * 8
    if not factor_rows(arena, A, first, mid):
        return False
    cdef Matrix above = block(A, first, mid, mid, stop), done = block(A, first, mid, left, A.cols)
    cdef Matrix rest = block(A, mid, stop, left, A.cols)
    multiply(arena, &rest, -1, &above, &done, TRANSPOSED | ADD | (UPPER if left == mid else 0))
    return factor_rows(arena, A, mid, stop)


cdef bint cholesky(Arena* arena, Matrix* A) except -1 nogil:
    """Overwrite A with R, where A = R'R. Reads the upper triangle. False if A is not definite."""
    return factor_rows(arena, A, 0, A.rows)


cdef Matrix* ridged_cholesky(Arena* arena, const Matrix* A,
                             const double* diagonal) except NULL nogil:
    """R for A plus any diagonal, plus the least ridge that rounding needs. Empty if none will."""
    cdef Matrix* R = new_matrix(arena, A.rows, A.cols)
    cdef double ridge = 0
    cdef Py_ssize_t i
    while ridge < LAST_RIDGE:
        assign(R, A)
        for i in range(A.rows):
            row(R, i)[i] += ridge * row(A, i)[i] + (diagonal[i] if diagonal else 0)
        if cholesky(arena, R):
            return R
        ridge = 30 * ridge if ridge else FIRST_RIDGE
    R.rows = 0
    return R


cdef int invert_rows(Arena* arena, const Matrix* R, Matrix* W, Py_ssize_t first,
                     Py_ssize_t stop) except -1 nogil:
    if stop - first == 1:
        row(W, first)[first] = 1
        rescale(row(W, first), stop, 1 / row(R, first)[first])
        return 0
    cdef Py_ssize_t mid = middle(first, stop)
    cdef Matrix above = block(R, first, mid, mid, stop), done = block(W, first, mid, 0, mid)
    cdef Matrix rest = block(W, mid, stop, 0, mid)
    invert_rows(arena, R, W, first, mid)
    multiply(arena, &rest, -1, &above, &done, TRANSPOSED | ADD)
    return invert_rows(arena, R, W, mid, stop)


cdef int invert_transpose(Arena* arena, const Matrix* R, Matrix* W) except -1 nogil:
    """W = R^-T, which is lower triangular, with W'W = (R'R)^-1."""
    clear(W)
    return invert_rows(arena, R, W, 0, R.rows)


cdef void solve_forward(const Matrix* R, double* x) noexcept nogil:
    """x = R^-T x."""
    simd.forward(R.at, R.ld, R.rows, x)


cdef void solve_backward(const Matrix* R, double* x) noexcept nogil:
    """x = R^-1 x."""
    simd.backward(R.at, R.ld, R.rows, x)


cdef double log_determinant(const Matrix* R) noexcept nogil:
    """ln |det R|, with one logarithm for as many entries as can be multiplied safely."""
    cdef double total = 0, product = 1, entry
    cdef Py_ssize_t i
    for i in range(min(R.rows, R.cols)):
        entry = fabs(row(R, i)[i])
        if not SAFE_LEAST < product * entry < SAFE_MOST:
            total, product = total + log(product), 1
        product *= entry
    return total + log(product)


cdef double reflector(const double* x, Py_ssize_t n, Py_ssize_t stride, double* v) noexcept nogil:
    """Set v so that (I - v v') x is zero below its first entry, and return that entry."""
    cdef double length = copysign(norm(x, n, stride), x[0])
    cdef Py_ssize_t i
    if length == 0:
        memset(v, 0, n * sizeof(double))
        return 0
    for i in range(n):
        v[i] = x[i * stride] / length
    v[0] += 1
    rescale(v, n, 1 / sqrt(v[0]))
    return -length


cdef void reflect(Matrix* A, Py_ssize_t top, Py_ssize_t left, const double* v,
                  double* work) noexcept nogil:
    """Apply I - v v' to the rows from `top` down, in the columns from `left` on."""
    cdef Py_ssize_t height = A.rows - top, width = A.cols - left
    simd.product(1, width, height, 1, v, 0, 1, row(A, top) + left, A.ld, work, 0, 0)
    simd.product(height, width, 1, -1, v, 1, 0, work, 0, row(A, top) + left, A.ld, ADD)


cdef int triangularise(Arena* arena, Matrix* A, Matrix* B) except -1 nogil:
    """Householder's QR: overwrite A with the upper triangular Q'A, and B, if any, with Q'B."""
    cdef Mark mark = arena.top
    cdef double* v = new_vector(arena, A.rows)
    cdef double* work = new_vector(arena, padded(max(A.cols, B.cols if B else 0)))
    cdef Py_ssize_t i, j
    for j in range(min(A.rows - 1, A.cols)):
        if reflector(row(A, j) + j, A.rows - j, A.ld, v + j) == 0:
            continue
        reflect(A, j, j // 8 * 8, v + j, work)
        if B:
            reflect(B, j, 0, v + j, work)
        for i in range(j + 1, A.rows):
            row(A, i)[j] = 0
        if A.rows > 64:
            out_of_time(arena.team)
    release(arena, mark)
    return 0


cdef Matrix* reversed_matrix(Arena* arena, const Matrix* A) except NULL nogil:
    cdef Matrix* B = new_matrix(arena, A.rows, A.cols)
    cdef Py_ssize_t i, j
    for i in range(A.rows):
        for j in range(A.cols):
            row(B, A.rows - 1 - i)[A.cols - 1 - j] = row(A, i)[j]
    return B


cdef Matrix* lower_form(Arena* arena, const Matrix* A) except NULL nogil:
    """A lower triangular L with L'L = A'A, for square A."""
    cdef Matrix* B = reversed_matrix(arena, A)
    triangularise(arena, B, NULL)
    return reversed_matrix(arena, B)
