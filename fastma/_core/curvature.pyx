"""The negative Hessian H of the merit in the weights of a working set.

Take a frame F with F'F = M^-1, whose first s rows follow the eigenvectors of C and whose others
annihilate K. With B_i = F A_i F', variances v and shares r = v^p / sum v^p,

    H_ij = sum_kl G_kl B_i[k, l] B_j[k, l] - p g_i g_j,   G_kl = (r_k v_k - r_l v_l) / (v_k - v_l),

where v = 0 beyond s. So H is the Gram matrix of features B_i[k, l], less one rank.
"""

from libc.math cimport expm1, log, sqrt

from .arena cimport Mark, new_vector, release
from .criterion cimport Criterion, Point, log_power_mean, split_frame
from .dense cimport (
    TRANSPOSED, duplicate, identity, mirror_upper, multiply, new_matrix, row, row_range, times,
)
from .kernel cimport mapped_rows
from .lapack cimport left_singular
from .simd cimport ADD, UPPER, simd

cdef enum:
    FEATURES_AT_ONCE = 96

# Adds the outer products of features to the upper triangle of H, some at a time.
cdef struct Gram:
    Arena* arena
    const Batch* batch
    Matrix* H
    Matrix* pending


cdef void sum_products(const Batch* batch, const double* x, const double* y, double factor,
                       double* out) noexcept nogil:
    """out_i = factor * the sum of x y over the rows of candidate i."""
    cdef Py_ssize_t i, r
    cdef double total
    if batch.starts == NULL:
        for i in range(batch.n):
            out[i] = factor * x[i] * y[i]
        return
    for i in range(batch.n):
        total = 0
        for r in range(batch.starts[i], batch.starts[i + 1]):
            total += x[r] * y[r]
        out[i] = factor * total


cdef Matrix* triangle_features(Arena* arena, const Batch* batch, const Matrix* U) except NULL nogil:
    """A column for each candidate: its matrix in the mapped rows U, in an orthonormal basis."""
    cdef Matrix* features = new_matrix(arena, U.rows * (U.rows + 1) // 2, batch.n)
    cdef Py_ssize_t j, k, count = 0
    for j in range(U.rows):
        for k in range(j, U.rows):
            sum_products(batch, row(U, j), row(U, k), 1 if j == k else sqrt(2),
                         row(features, count))
            count += 1
    return features


cdef int open_gram(Arena* arena, Gram* gram, const Batch* batch, Matrix* H) except -1 nogil:
    gram[0] = Gram(arena, batch, H, new_matrix(arena, FEATURES_AT_ONCE, batch.n))
    gram.pending.rows = 0
    return 0


cdef int flush(Gram* gram) except -1 nogil:
    if gram.pending.rows:
        multiply(gram.arena, gram.H, 1, gram.pending, gram.pending, TRANSPOSED | ADD | UPPER)
    gram.pending.rows = 0
    return 0


cdef int add_feature(Gram* gram, const double* x, const double* y, double weight) except -1 nogil:
    sum_products(gram.batch, x, y, sqrt(weight), row(gram.pending, gram.pending.rows))
    gram.pending.rows += 1
    return flush(gram) if gram.pending.rows == FEATURES_AT_ONCE else 0


cdef Matrix* overlaps(Arena* arena, const Batch* batch, const Matrix* U) except NULL nogil:
    """The upper triangle of <B_i, B_j>, for the candidates' matrices in the mapped rows U."""
    cdef Matrix* H = new_matrix(arena, batch.n, batch.n)
    cdef Py_ssize_t j, k
    cdef Gram gram
    if batch.starts == NULL:
        multiply(arena, H, 1, U, U, TRANSPOSED | UPPER)
        for j in range(batch.n):
            sum_products(batch, row(H, j), row(H, j), 1, row(H, j))
        return H
    open_gram(arena, &gram, batch, H)
    for j in range(U.rows):
        for k in range(j, U.rows):
            add_feature(&gram, row(U, j), row(U, k), 1 if j == k else 2)
    flush(&gram)
    return H


cdef int by_products(Restricted* problem, Matrix* H) except -1 nogil:
    """For rows, D and A: H = Q o (2 P - s Q) and 2 P o Q, with P = X M^-1 X' and Q = X Z'Z X'."""
    cdef Arena* arena = problem.arena
    cdef const Criterion* criterion = problem.criterion
    cdef Matrix* Y = mapped_rows(arena, problem.batch, problem.now.point.Z)
    cdef Matrix* P = H
    cdef double a = 0, b = criterion.s * (1 - criterion.p)
    cdef Py_ssize_t i, j
    cdef double* Q
    multiply(arena, H, 1, Y, Y, TRANSPOSED | UPPER)
    if criterion.K:
        Y = mapped_rows(arena, problem.batch, problem.now.point.W)
        P, a, b = times(arena, Y, Y, TRANSPOSED | UPPER), 2, -b
    for i in range(H.rows):
        Q = row(H, i)
        for j in range(i, H.cols):
            Q[j] *= a * row(P, i)[j] + b * Q[j]
    return 0


cdef int add_spectral(Restricted* problem, Gram* gram, const Matrix* R,
                      const Matrix* U) except -1 nogil:
    """The features within the subsystem, for a matrix mean."""
    cdef Py_ssize_t j, k, s = R.rows
    cdef double p = problem.criterion.p, fall
    cdef double* sigma = new_vector(problem.arena, s)
    cdef double* shares = new_vector(problem.arena, s)
    U = times(problem.arena, left_singular(problem.arena, R, sigma), U)
    log_power_mean(sigma, s, p, shares)
    for j in range(s):
        for k in range(j, s):
            fall = 2 * log(sigma[k] / sigma[j])
            add_feature(gram, row(U, j), row(U, k), (1 if j == k else 2) * shares[j]
                        * (expm1((p + 1) * fall) / expm1(fall) if fall < 0 else p + 1))
    return 0


cdef int add_custom(Restricted* problem, Matrix* H, const Matrix* R,
                    const Matrix* U) except -1 nogil:
    """The same for the caller's own criterion."""
    cdef Arena* arena = problem.arena
    cdef Matrix* features = triangle_features(arena, problem.batch, U)
    cdef Matrix* tensor = new_matrix(arena, features.rows, features.rows)
    problem.criterion.custom.bend(problem.criterion.custom.context, R, tensor)
    multiply(arena, H, 1 / problem.now.point.slope, features, times(arena, tensor, features),
             TRANSPOSED | ADD | UPPER)
    return 0


cdef int by_features(Restricted* problem, Matrix* H) except -1 nogil:
    cdef Arena* arena = problem.arena
    cdef const Criterion* criterion = problem.criterion
    cdef const Point* point = problem.now.point
    cdef Matrix* F = duplicate(arena, point.W)
    cdef Matrix* R = split_frame(arena, criterion.K, F) if criterion.K else identity(arena, F.rows)
    cdef Matrix* U = mapped_rows(arena, problem.batch, F)
    cdef Matrix* Y = mapped_rows(arena, problem.batch, point.Z)
    cdef Matrix head = row_range(U, 0, criterion.s)
    cdef Py_ssize_t j, k
    cdef Gram gram
    open_gram(arena, &gram, problem.batch, H)
    if criterion.custom:
        add_custom(problem, H, R, &head)
    else:
        add_spectral(problem, &gram, R, &head)
    for j in range(criterion.s):
        for k in range(criterion.s, criterion.d):
            add_feature(&gram, row(Y, j), row(U, k), 2)
    flush(&gram)
    return 0


cdef int centre(Restricted* problem, Matrix* H) except -1 nogil:
    """Subtract p g g', and make H act on the normalised weights, with curvature 1 along w."""
    cdef const double* w = problem.now.weights
    cdef const double* g = problem.now.g
    cdef double* pull = new_vector(problem.arena, problem.m)
    cdef Py_ssize_t i, j
    cdef double* entries
    cdef double p = problem.criterion.p, shift
    for i in range(problem.m):
        pull[i] = simd.dot(row(H, i), w, problem.m) - p * g[i]
    cdef double constant = 1 + simd.dot(pull, w, problem.m)
    for i in range(problem.m):
        entries, shift = row(H, i), constant - pull[i]
        for j in range(problem.m):
            entries[j] += shift - pull[j] - p * g[i] * g[j]
    return 0


cdef Matrix* curvature(Restricted* problem) except NULL nogil:
    """H at `now`, whole, for a step that is normalised after it is taken."""
    cdef const Criterion* criterion = problem.criterion
    cdef Matrix* H = new_matrix(problem.arena, problem.m, problem.m)
    cdef Mark mark = problem.arena.top
    if problem.batch.starts or criterion.custom or criterion.p not in (0, 1):
        by_features(problem, H)
    else:
        by_products(problem, H)
    mirror_upper(H)
    centre(problem, H)
    release(problem.arena, mark)
    problem.n_newton_steps += 1
    return H
