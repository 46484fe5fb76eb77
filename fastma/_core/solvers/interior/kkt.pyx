"""The Newton system of the interior methods: (H + D) x + B'y = r, and B x = p.

D is diagonal, and H = F'F covers the first unknowns. F has a row for each feature: at most
d (d + 1) / 2. The direct form factors H + D. Where the unknowns far outnumber the features, the
feature form eliminates x instead, and its cost is linear in their number. It loses
accuracy as D nears zero. The rotated form does not, and is linear too, at several times the cost.
"""

from libc.math cimport copysign, sqrt
from libc.string cimport memcpy, memset

from ...constraints.system cimport (
    add_row, copy_rows, cross_gram, dense_system, row_times, system_gram,
)
from ...kernel.passes cimport weighted_gram
from ...linalg.dense cimport (
    assign, blank_matrix, duplicate, new_matrix, rescale, row, row_range, transposed,
)
from ...linalg.factorize cimport cholesky, ridged_cholesky, solve_backward, solve_forward
from ...linalg.lapack cimport stack_rows
from ...runtime.arena cimport new_vector, reserve
from ...runtime.simd cimport simd
from ...runtime.threads cimport out_of_time


cdef bint prefers_features(const System* B, Py_ssize_t q, double entry_cost) noexcept nogil:
    """Whether that form takes fewer multiply-adds, where an entry of H costs so many."""
    cdef double n = B.cols, size = q + B.rows
    cdef double dense = size if B.dense else q + 10
    return dense * dense * n + size * size * size / 3 < n * n * (n / 3 + entry_cost
                                                                 + B.rows) and n > 2 * q


cdef bint reduce(KKT* kkt) except -1 nogil:
    cdef Py_ssize_t j
    kkt.A = blank_matrix(kkt.arena, kkt.B.rows, kkt.B.cols)
    copy_rows(kkt.B, kkt.A)
    for j in range(kkt.A.rows):
        solve_forward(kkt.R, row(kkt.A, j))
        out_of_time(kkt.arena.team)
    kkt.S = ridged_cholesky(kkt.arena, weighted_gram(kkt.arena, kkt.A, NULL), NULL)
    return kkt.S.rows > 0


cdef bint factor_direct(KKT* kkt, const Matrix* H, double weakest) except -1 nogil:
    """From H's upper triangle. False if a pivot is below the `weakest` share of its diagonal.
    With 0 for that, a ridge makes up for rounding."""
    cdef Py_ssize_t i, n = kkt.B.cols
    cdef Matrix* R = new_matrix(kkt.arena, n, n)
    cdef double* diagonal = new_vector(kkt.arena, n)
    assign(R, H)
    for i in range(n):
        diagonal[i] = row(R, i)[i] = row(R, i)[i] + kkt.D[i]
    if weakest == 0:
        R = ridged_cholesky(kkt.arena, R, NULL)
    elif not cholesky(kkt.arena, R):
        return False
    for i in range(R.rows):
        if row(R, i)[i] * row(R, i)[i] < weakest * diagonal[i]:
            return False
    kkt.H, kkt.R = H, R
    return R.rows > 0 and reduce(kkt)


cdef bint factor_stacked(KKT* kkt, const Matrix* F) except -1 nogil:
    """The direct form by QR, for when the sum H + D would lose D to rounding."""
    cdef Py_ssize_t i, n = kkt.B.cols
    cdef Matrix* L = new_matrix(kkt.arena, n, n)
    cdef Matrix* columns = new_matrix(kkt.arena, n, F.rows)
    assign(columns, transposed(kkt.arena, F))
    for i in range(n):
        row(L, i)[i] = sqrt(kkt.D[i])
    stack_rows(kkt.arena, L, columns)
    kkt.R = transposed(kkt.arena, L)
    return reduce(kkt)


cdef Matrix* feature_room(const KKT* kkt, Py_ssize_t q, Py_ssize_t m) except NULL nogil:
    """An unfilled q x m matrix for F, with room for the other unknowns and for B."""
    cdef Matrix* F = blank_matrix(kkt.arena, q + kkt.B.rows, kkt.B.cols)
    cdef Py_ssize_t j
    for j in range(q):
        memset(row(F, j) + m, 0, (F.ld - m) * sizeof(double))
    F.rows, F.cols = q, m
    return F


cdef void append_constraints(const KKT* kkt, Matrix* A) noexcept nogil:
    cdef Matrix below = row_range(A, A.rows, A.rows + kkt.B.rows)
    below.cols = kkt.B.cols
    copy_rows(kkt.B, &below)
    A.rows, A.cols = A.rows + below.rows, below.cols


cdef Matrix* stacked_gram(const KKT* kkt, const double* weights) except NULL nogil:
    """The upper triangle, for F above B."""
    cdef Arena* arena = kkt.arena
    if kkt.B.dense:
        return weighted_gram(arena, kkt.A, weights)
    cdef Py_ssize_t q = kkt.A.rows, size = q + kkt.B.rows
    cdef Matrix* gram = new_matrix(arena, size, size)
    cdef const Matrix* cross = transposed(arena, cross_gram(arena, kkt.B, weights, kkt.A))
    cdef const Matrix* corner = system_gram(arena, kkt.B, weights)
    cdef Py_ssize_t j
    assign(gram, weighted_gram(arena, kkt.A, weights))
    for j in range(size):
        memcpy(row(gram, j) + q, row(cross, j) if j < q else row(corner, j - q),
               kkt.B.rows * sizeof(double))
    return gram


cdef bint factor_features(KKT* kkt, Matrix* A) except -1 nogil:
    """S'S = A D^-1 A' + diag(I, 0). A comes from `feature_room`, with F filled in."""
    cdef Arena* arena = kkt.arena
    cdef Py_ssize_t i, n = kkt.B.cols
    cdef Py_ssize_t q = A.rows
    cdef double* inverse = new_vector(arena, n)
    cdef double* ones = new_vector(arena, q + kkt.B.rows)
    if kkt.B.dense:
        append_constraints(kkt, A)
    A.cols = n
    for i in range(n):
        inverse[i] = 1 / kkt.D[i]
    for i in range(q):
        ones[i] = 1
    kkt.A, kkt.R = A, NULL
    kkt.S = ridged_cholesky(arena, stacked_gram(kkt, inverse), ones)
    return kkt.S.rows > 0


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


cdef bint factor_rotated(KKT* kkt, Matrix* A) except -1 nogil:
    """In the unknowns Q'D^(1/2) x, D is I, and F and B see only the first few. A is as above."""
    cdef Arena* arena = kkt.arena
    cdef Py_ssize_t j, q = A.rows
    append_constraints(kkt, A)
    cdef double* ones = new_vector(arena, A.rows)
    for j in range(A.rows):
        divide_by_root(row(A, j), kkt.D, A.cols)
        ones[j] = 1
    cdef Matrix* L = triangulate(arena, A)
    cdef Matrix F = row_range(L, 0, q), B = row_range(L, q, L.rows)
    kkt.A, kkt.inner = A, <KKT*>reserve(arena, sizeof(KKT))
    kkt.inner[0] = KKT(arena, dense_system(arena, duplicate(arena, &B)), ones, NULL, NULL, NULL,
                       NULL, NULL)
    return factor_stacked(kkt.inner, &F)


cdef int solve_rotated(const KKT* kkt, double* x, double* y) except -1 nogil:
    cdef Py_ssize_t j
    divide_by_root(x, kkt.D, kkt.A.cols)
    for j in range(kkt.A.rows):
        reflect(kkt.A, j, x)
    solve_kkt(kkt.inner, x, y)
    for j in reversed(range(kkt.A.rows)):
        reflect(kkt.A, j, x)
    divide_by_root(x, kkt.D, kkt.A.cols)
    return 0


cdef void divide(double* x, const double* D, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        x[i] /= D[i]


cdef int solve_kkt(const KKT* kkt, double* x, double* y) except -1 nogil:
    """x and y arrive as r and p."""
    if kkt.inner:
        return solve_rotated(kkt, x, y)
    cdef const Matrix* A = kkt.A
    cdef Py_ssize_t j, n = A.cols, q = kkt.S.rows - kkt.B.rows
    cdef double* u = new_vector(kkt.arena, kkt.S.rows)
    cdef double* scaled = x
    if kkt.R:
        solve_forward(kkt.R, x)
    else:
        scaled = <double*>memcpy(new_vector(kkt.arena, n), x, n * sizeof(double))
        divide(scaled, kkt.D, n)
    for j in range(kkt.S.rows):
        u[j] = simd.dot(row(A, j), scaled, n) if j < A.rows else row_times(kkt.B, j - q, scaled)
        u[j] -= y[j - q] if j >= q else 0
    solve_forward(kkt.S, u)
    solve_backward(kkt.S, u)
    for j in range(A.rows):
        simd.axpy(-u[j], row(A, j), x, n)
    for j in range(A.rows, kkt.S.rows):
        add_row(kkt.B, j - q, -u[j], x)
    memcpy(y, u + q, kkt.B.rows * sizeof(double))
    if kkt.R:
        solve_backward(kkt.R, x)
    else:
        divide(x, kkt.D, n)
    return 0


cdef int subtract_curvature(const KKT* kkt, const double* x, double* g,
                            Py_ssize_t m) except -1 nogil:
    """g -= H x. The direct form needs the whole of H."""
    cdef const Matrix* A = kkt.A
    cdef Py_ssize_t j
    for j in range(m if kkt.R else 0):
        g[j] -= simd.dot(row(kkt.H, j), x, m)
    for j in range(kkt.S.rows - kkt.B.rows):
        simd.axpy(-simd.dot(row(A, j), x, m), row(A, j), g, m)
    return 0
