"""The Newton system of the interior methods: (H + D) x + B'y = r, and B x = p.

D is diagonal, and H = F'F covers the first unknowns. F has a row for each feature: at most
d (d + 1) / 2. The direct form factors H + D. Where the unknowns far outnumber the features, the
feature form eliminates x instead, and its cost is linear in their number. It loses
accuracy as D nears zero. The rotated form does not, and is linear too, at several times the cost.
"""

from libc.math cimport copysign, sqrt
from libc.string cimport memcpy, memset

from .arena cimport new_vector, reserve
from .batch cimport Source, new_batch
from .dense cimport (
    assign, blank_matrix, duplicate, new_matrix, rescale, row, row_range, transposed,
)
from .kernel cimport moments
from .lapack cimport stack_rows
from .simd cimport simd
from .team cimport out_of_time
from .triangular cimport cholesky, ridged_cholesky, solve_backward, solve_forward


cdef Matrix* weighted_gram(Arena* arena, const Matrix* A, const double* weights) except NULL nogil:
    """A diag(weights) A'. To the kernel, A's columns are rows in Fortran order."""
    cdef Source columns = Source(A.at, A.cols, A.rows, 1, A.ld, NULL, False, False)
    cdef Matrix* gram = new_matrix(arena, A.rows, A.rows)
    moments(arena, new_batch(arena, &columns, NULL, A.cols), NULL, weights, gram)
    return gram


cdef bint prefers_features(const Matrix* B, Py_ssize_t q, double entry_cost) noexcept nogil:
    """Whether that form takes fewer multiply-adds, where an entry of H costs so many."""
    cdef double n = B.cols, size = q + B.rows
    return size * size * (n + size / 3) < n * n * (n / 3 + entry_cost + B.rows) and n > 2 * q


cdef bint reduce(Saddle* saddle) except -1 nogil:
    cdef Py_ssize_t j
    saddle.A = duplicate(saddle.arena, saddle.B)
    for j in range(saddle.A.rows):
        solve_forward(saddle.R, row(saddle.A, j))
        out_of_time(saddle.arena.team)
    saddle.S = ridged_cholesky(saddle.arena, weighted_gram(saddle.arena, saddle.A, NULL), NULL)
    return saddle.S.rows > 0


cdef bint factor_direct(Saddle* saddle, const Matrix* H, double weakest) except -1 nogil:
    """From H's upper triangle. False if a pivot is below the `weakest` share of its diagonal.
    With 0 for that, a ridge makes up for rounding."""
    cdef Py_ssize_t i, n = saddle.B.cols
    cdef Matrix* R = new_matrix(saddle.arena, n, n)
    cdef double* diagonal = new_vector(saddle.arena, n)
    assign(R, H)
    for i in range(n):
        diagonal[i] = row(R, i)[i] = row(R, i)[i] + saddle.D[i]
    if weakest == 0:
        R = ridged_cholesky(saddle.arena, R, NULL)
    elif not cholesky(saddle.arena, R):
        return False
    for i in range(R.rows):
        if row(R, i)[i] * row(R, i)[i] < weakest * diagonal[i]:
            return False
    saddle.H, saddle.R = H, R
    return R.rows > 0 and reduce(saddle)


cdef bint factor_stacked(Saddle* saddle, const Matrix* F) except -1 nogil:
    """The direct form by QR, for when the sum H + D would lose D to rounding."""
    cdef Py_ssize_t i, n = saddle.B.cols
    cdef Matrix* L = new_matrix(saddle.arena, n, n)
    cdef Matrix* columns = new_matrix(saddle.arena, n, F.rows)
    assign(columns, transposed(saddle.arena, F))
    for i in range(n):
        row(L, i)[i] = sqrt(saddle.D[i])
    stack_rows(saddle.arena, L, columns)
    saddle.R = transposed(saddle.arena, L)
    return reduce(saddle)


cdef Matrix* feature_room(const Saddle* saddle, Py_ssize_t q, Py_ssize_t m) except NULL nogil:
    """An unfilled q x m matrix for F, with room for the other unknowns and for B."""
    cdef Matrix* F = blank_matrix(saddle.arena, q + saddle.B.rows, saddle.B.cols)
    cdef Py_ssize_t j
    for j in range(q):
        memset(row(F, j) + m, 0, (F.ld - m) * sizeof(double))
    F.rows, F.cols = q, m
    return F


cdef void append_constraints(const Saddle* saddle, Matrix* A) noexcept nogil:
    cdef Matrix below = row_range(A, A.rows, A.rows + saddle.B.rows)
    below.cols = saddle.B.cols
    assign(&below, saddle.B)
    A.rows, A.cols = A.rows + below.rows, below.cols


cdef bint factor_features(Saddle* saddle, Matrix* A) except -1 nogil:
    """S'S = A D^-1 A' + diag(I, 0). A comes from `feature_room`, with F filled in."""
    cdef Arena* arena = saddle.arena
    cdef Py_ssize_t i, n = saddle.B.cols
    cdef Py_ssize_t q = A.rows
    cdef double* inverse = new_vector(arena, n)
    cdef double* ones = new_vector(arena, q + saddle.B.rows)
    append_constraints(saddle, A)
    for i in range(n):
        inverse[i] = 1 / saddle.D[i]
    for i in range(q):
        ones[i] = 1
    saddle.A, saddle.R = A, NULL
    saddle.S = ridged_cholesky(arena, weighted_gram(arena, A, inverse), ones)
    return saddle.S.rows > 0


cdef void reflect(const Matrix* A, Py_ssize_t j, double* x) noexcept nogil:
    cdef const double* v = row(A, j) + j
    simd.axpy(-simd.dot(v, x + j, A.cols - j), v, x + j, A.cols - j)


cdef Matrix* triangulate(Arena* arena, Matrix* A) except NULL nogil:
    """L, where A Q = [L 0]. The rows of A become the Householder reflections that make up Q."""
    cdef Matrix* L = new_matrix(arena, A.rows, A.rows)
    cdef Py_ssize_t j, k
    cdef double* v
    cdef double length
    for j in range(A.rows):
        for k in range(j):
            reflect(A, k, row(A, j))
        memcpy(row(L, j), row(A, j), j * sizeof(double))
        v = row(A, j) + j
        length = copysign(sqrt(simd.dot(v, v, A.cols - j)), v[0])
        row(L, j)[j], v[0] = -length, v[0] + length
        rescale(v, A.cols - j, 1 / sqrt(length * v[0]) if length * v[0] > 0 else 0)
        out_of_time(arena.team)
    return L


cdef void divide_by_root(double* x, const double* D, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        x[i] /= sqrt(D[i])


cdef bint factor_rotated(Saddle* saddle, Matrix* A) except -1 nogil:
    """In the unknowns Q'D^(1/2) x, D is I, and F and B see only the first few. A is as above."""
    cdef Arena* arena = saddle.arena
    cdef Py_ssize_t j, q = A.rows
    append_constraints(saddle, A)
    cdef double* ones = new_vector(arena, A.rows)
    for j in range(A.rows):
        divide_by_root(row(A, j), saddle.D, A.cols)
        ones[j] = 1
    cdef Matrix* L = triangulate(arena, A)
    cdef Matrix F = row_range(L, 0, q), B = row_range(L, q, L.rows)
    saddle.A, saddle.inner = A, <Saddle*>reserve(arena, sizeof(Saddle))
    saddle.inner[0] = Saddle(arena, duplicate(arena, &B), ones, NULL, NULL, NULL, NULL, NULL)
    return factor_stacked(saddle.inner, &F)


cdef int solve_rotated(const Saddle* saddle, double* x, double* y) except -1 nogil:
    cdef Py_ssize_t j
    divide_by_root(x, saddle.D, saddle.A.cols)
    for j in range(saddle.A.rows):
        reflect(saddle.A, j, x)
    solve_saddle(saddle.inner, x, y)
    for j in reversed(range(saddle.A.rows)):
        reflect(saddle.A, j, x)
    divide_by_root(x, saddle.D, saddle.A.cols)
    return 0


cdef void divide(double* x, const double* D, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        x[i] /= D[i]


cdef int solve_saddle(const Saddle* saddle, double* x, double* y) except -1 nogil:
    """x and y arrive as r and p."""
    if saddle.inner:
        return solve_rotated(saddle, x, y)
    cdef const Matrix* A = saddle.A
    cdef Py_ssize_t j, n = A.cols, q = A.rows - saddle.B.rows
    cdef double* u = new_vector(saddle.arena, A.rows)
    cdef double* scaled = x
    if saddle.R:
        solve_forward(saddle.R, x)
    else:
        scaled = <double*>memcpy(new_vector(saddle.arena, n), x, n * sizeof(double))
        divide(scaled, saddle.D, n)
    for j in range(A.rows):
        u[j] = simd.dot(row(A, j), scaled, n) - (y[j - q] if j >= q else 0)
    solve_forward(saddle.S, u)
    solve_backward(saddle.S, u)
    for j in range(A.rows):
        simd.axpy(-u[j], row(A, j), x, n)
    memcpy(y, u + q, saddle.B.rows * sizeof(double))
    if saddle.R:
        solve_backward(saddle.R, x)
    else:
        divide(x, saddle.D, n)
    return 0


cdef int subtract_curvature(const Saddle* saddle, const double* x, double* g,
                            Py_ssize_t m) except -1 nogil:
    """g -= H x. The direct form needs the whole of H."""
    cdef const Matrix* A = saddle.A
    cdef Py_ssize_t j
    for j in range(m if saddle.R else 0):
        g[j] -= simd.dot(row(saddle.H, j), x, m)
    for j in range(A.rows - saddle.B.rows):
        simd.axpy(-simd.dot(row(A, j), x, m), row(A, j), g, m)
    return 0
