"""Golub and Kahan's (1965) singular value decomposition, for matrices on which LAPACK would keep
Ctrl-C waiting. It has the same error bound, and looks for signals between its steps."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.string cimport memcpy

from ..runtime.arena cimport Mark, new_vector, release, reserve
from ..runtime.simd cimport simd
from ..runtime.threads cimport MAX_CHUNKS, NO_CONVERGENCE, fail, out_of_time, share
from ..runtime.tolerances cimport DBL_TINY
from .dense cimport duplicate, mirror_upper, new_matrix, norm, rotate, row, scale
from .factorize cimport reflector

cdef enum:
    BATCH = 1 << 16   # rotations that are applied to a strip of columns while it is in cache
    MOST_SWEEPS = 30  # for each singular value; two is usual

# The square of a shorter vector underflows.
cdef double TOO_SHORT = 1e-140

cdef struct Rotation:
    int first, second
    double cosine, sine

# A = U' B V', where B is upper bidiagonal. V is not kept.
cdef struct Form:
    Arena* arena
    double* diagonal
    double* above
    Matrix* U           # NULL if only the values are wanted
    Rotation* pending   # for the rows of U
    Py_ssize_t n_pending


# Householder's reduction

cdef inline void reflect_row(double* x, const double* v, Py_ssize_t n) noexcept nogil:
    simd.axpy(-simd.dot(x, v, n), v, x, n)


cdef int eliminate(Form* form, Matrix* A, Py_ssize_t j, double* v) except -1 nogil:
    """Clear column j by I - v v' from the left, and row j from the right."""
    cdef Mark mark = form.arena.top
    cdef Py_ssize_t i, width = A.cols - j - 1
    cdef double* image = new_vector(form.arena, width)
    cdef double* u = new_vector(form.arena, width)
    form.diagonal[j] = reflector(row(A, j) + j, A.rows - j, A.ld, v + j)
    for i in range(j, A.rows):
        simd.axpy(v[i], row(A, i) + j + 1, image, width)
    for i in range(j, A.rows if width else 0):
        simd.axpy(-v[i], image, row(A, i) + j + 1, width)
        if i == j:
            form.above[j] = reflector(row(A, j) + j + 1, width, 1, u)
        else:
            reflect_row(row(A, i) + j + 1, u, width)
    release(form.arena, mark)
    return out_of_time(form.arena.team)


cdef int reduce(Form* form, Matrix* A) except -1 nogil:
    """Destroys A."""
    cdef Matrix* reflectors = new_matrix(form.arena, A.cols, A.rows)
    cdef Py_ssize_t i, j
    for j in range(A.cols):
        eliminate(form, A, j, row(reflectors, j))
    for j in range(A.cols - 1 if form.U else -1, -1, -1):
        row(form.U, j)[j] = 1
        for i in range(j, A.cols):
            reflect_row(row(form.U, i) + j, row(reflectors, j) + j, A.rows - j)
        out_of_time(form.arena.team)
    return 0


# The QR iteration on B

cdef inline Py_ssize_t strip_width(const Matrix* U) noexcept nogil:
    return 64 * (U.cols // (64 * MAX_CHUNKS) + 1)


cdef void rotate_strip(void* job, Py_ssize_t strip, int thread) noexcept nogil:
    cdef const Form* form = <const Form*>job
    cdef const Rotation* turn = form.pending
    cdef Py_ssize_t k, left = strip * strip_width(form.U)
    cdef Py_ssize_t width = min(strip_width(form.U), form.U.cols - left)
    for k in range(form.n_pending):
        rotate(row(form.U, turn[k].first) + left, row(form.U, turn[k].second) + left, width,
               turn[k].cosine, turn[k].sine)


cdef int flush(Form* form) except -1 nogil:
    if form.U:
        share(form.arena.team, rotate_strip, form, (form.U.cols - 1) // strip_width(form.U) + 1,
              4. * form.n_pending * form.U.cols)
    form.n_pending = 0
    return out_of_time(form.arena.team)


cdef inline double givens(double x, double y, Rotation* turn) noexcept nogil:
    """Set the rotation that takes (x, y) to (r, 0), and return r. Neither is above 1."""
    cdef double r = sqrt(x * x + y * y)
    turn.cosine, turn.sine = x / r if r > TOO_SHORT else 1, y / r if r > TOO_SHORT else 0
    return r if r > TOO_SHORT else x


cdef inline Rotation* next_rotation(Form* form, int first, int second) noexcept nogil:
    form.pending[form.n_pending] = Rotation(first, second, 1, 0)
    form.n_pending += 1
    return form.pending + form.n_pending - 1


cdef void split_below(Form* form, int top, int last) noexcept nogil:
    """Row `top` has a zero on the diagonal. Rotate the rest of it into the rows below."""
    cdef double bulge = form.above[top]
    cdef Rotation* turn
    cdef int i
    form.above[top] = 0
    for i in range(top + 1, last + 1):
        turn = next_rotation(form, i, top)
        form.diagonal[i] = givens(form.diagonal[i], bulge, turn)
        bulge, form.above[i] = -turn.sine * form.above[i], turn.cosine * form.above[i]


cdef double wilkinson_shift(const double* d, const double* e, int last) noexcept nogil:
    """The eigenvalue of the last 2 x 2 block of B'B that is nearer its last entry."""
    cdef double corner = d[last] ** 2 + e[last - 1] ** 2, cross = d[last - 1] * e[last - 1]
    cdef double half = (d[last - 1] ** 2 + (e[last - 2] ** 2 if last > 1 else 0) - corner) / 2
    return corner - cross * cross / (half + copysign(sqrt(half * half + cross * cross), half))


cdef void sweep(Form* form, int first, int last) noexcept nogil:
    """One implicit QR step: chase a bulge down the block, from the right and the left in turn."""
    cdef double* d = form.diagonal
    cdef double* e = form.above
    cdef double r, x = d[first] ** 2 - wilkinson_shift(d, e, last), bulge = d[first] * e[first]
    cdef Rotation right
    cdef Rotation* left
    cdef int k
    for k in range(first, last):
        r = givens(x, bulge, &right)
        if k > first:
            e[k - 1] = r
        rotate(d + k, e + k, 1, right.cosine, right.sine)
        bulge, d[k + 1] = right.sine * d[k + 1], right.cosine * d[k + 1]
        left = next_rotation(form, k, k + 1)
        d[k] = givens(d[k], bulge, left)
        rotate(e + k, d + k + 1, 1, left.cosine, left.sine)
        x, bulge, e[k + 1] = e[k], left.sine * e[k + 1], left.cosine * e[k + 1]


cdef int diagonalise(Form* form, int n) except -1 nogil:
    cdef double negligible = 0
    cdef int first, last = n - 1, sweeps = 0
    for first in range(n):
        negligible = max(negligible, DBL_EPSILON * fabs(form.diagonal[first]),
                         DBL_EPSILON * fabs(form.above[first]))
    while last > 0:
        first, sweeps = last, sweeps + 1
        while first and min(fabs(form.above[first - 1]),
                            fabs(form.diagonal[first - 1])) > negligible:
            first -= 1
        if first and fabs(form.above[first - 1]) > negligible:
            split_below(form, first - 1, last)
        elif first < last:
            sweep(form, first, last)
        else:
            form.above[last - 1], last = 0, last - 1
        if sweeps > MOST_SWEEPS * n:
            fail(form.arena.team, NO_CONVERGENCE, "found no singular values for %d columns", n)
        if form.n_pending > BATCH:
            flush(form)
    return flush(form)


cdef void sort_into(Form* form, Py_ssize_t n, double* values, Matrix* U) noexcept nogil:
    cdef Py_ssize_t i, k, best
    for i in range(n):
        form.diagonal[i] = fabs(form.diagonal[i])
    for k in range(n):
        best = 0
        for i in range(n):
            best = i if form.diagonal[i] > form.diagonal[best] else best
        values[k], form.diagonal[best] = form.diagonal[best], -1
        if U:
            memcpy(row(U, k), row(form.U, best), U.cols * sizeof(double))


cdef int singular_in_steps(Arena* arena, const Matrix* A, double* values,
                           Matrix* U) except -1 nogil:
    """The descending singular values of a tall or square A, and any U with its left vectors."""
    cdef Mark mark = arena.top
    cdef Py_ssize_t k, n = A.cols
    cdef Matrix* B = duplicate(arena, A)
    cdef double size = max(norm(B.at, B.rows * B.ld, 1), DBL_TINY)
    cdef Form form = Form(arena, new_vector(arena, n), new_vector(arena, n), NULL,
                          <Rotation*>reserve(arena, (BATCH + n) * sizeof(Rotation)), 0)
    if not size < INFINITY:
        fail(arena.team, NO_CONVERGENCE, "a matrix of %d columns is not finite", n)
    if U:
        form.U = new_matrix(arena, n, A.rows)
    scale(B, 1 / size)
    reduce(&form, B)
    diagonalise(&form, <int>n)
    sort_into(&form, n, values, U)
    for k in range(n):
        values[k] *= size
    release(arena, mark)
    return 0


cdef int eigen_in_steps(Arena* arena, Matrix* A, double* values, bint vectors) except -1 nogil:
    """As `eigen`. The singular values of c I - A, which is semidefinite, are c less A's."""
    cdef Py_ssize_t i, j
    cdef double total, shift = 0
    mirror_upper(A)
    for i in range(A.rows):
        total = 0
        for j in range(A.cols):
            total, row(A, i)[j] = total + fabs(row(A, i)[j]), -row(A, i)[j]
        shift = max(shift, total)
    out_of_time(arena.team)
    for i in range(A.rows):
        row(A, i)[i] += shift
    singular_in_steps(arena, A, values, A if vectors else NULL)
    for i in range(A.rows):
        values[i] = shift - values[i]
    return 0
