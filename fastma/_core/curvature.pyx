"""The negative Hessian H of the merit in the weights of a working set.

Take a frame F with F'F = M^-1, whose first s rows follow the eigenvectors of C and whose others
annihilate K. With B_i = F A_i F', variances v and shares r = v^p / sum v^p,

    H_ij = sum_kl G_kl B_i[k, l] B_j[k, l] - p g_i g_j,   G_kl = (r_k v_k - r_l v_l) / (v_k - v_l),

where v = 0 beyond s. So H is the Gram matrix of features B_i[k, l], less one rank.
Each scenario adds its own features, weighted by its share.
"""

from libc.math cimport expm1, log, sqrt
from libc.string cimport memcpy

from .arena cimport Mark, new_vector, release
from .criterion cimport Custom, Point, log_power_mean, split_frame
from .dense cimport (
    TRANSPOSED, blank_matrix, duplicate, mirror_upper, multiply, new_matrix, rescale, row,
    row_range, times,
)
from .kernel cimport mapped_rows
from .lapack cimport eigen, left_singular
from .simd cimport ADD, UPPER, simd

cdef enum:
    FEATURES_AT_ONCE = 96

# Adds the outer products of features to the upper triangle of H, some at a time.
# Without H, it collects them all.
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


cdef int open_gram(Arena* arena, Gram* gram, const Batch* batch, Matrix* H,
                   Py_ssize_t capacity) except -1 nogil:
    gram[0] = Gram(arena, batch, H, new_matrix(arena, capacity, batch.n))
    gram.pending.rows = 0
    return 0


cdef int flush(Gram* gram) except -1 nogil:
    if gram.pending.rows:
        multiply(gram.arena, gram.H, 1, gram.pending, gram.pending, TRANSPOSED | ADD | UPPER)
    gram.pending.rows = 0
    return 0


cdef int next_feature(Gram* gram) except -1 nogil:
    gram.pending.rows += 1
    return flush(gram) if gram.H and gram.pending.rows == FEATURES_AT_ONCE else 0


cdef int add_feature(Gram* gram, const double* x, const double* y, double weight) except -1 nogil:
    sum_products(gram.batch, x, y, sqrt(weight), row(gram.pending, gram.pending.rows))
    return next_feature(gram)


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
    open_gram(arena, &gram, batch, H, FEATURES_AT_ONCE)
    for j in range(U.rows):
        for k in range(j, U.rows):
            add_feature(&gram, row(U, j), row(U, k), 1 if j == k else 2)
    flush(&gram)
    return H


cdef int add_products(Restricted* problem, Py_ssize_t k, Matrix* H) except -1 nogil:
    """For rows, D and A: Q o (2 P - s Q) and 2 P o Q, with P = X M^-1 X' and Q = X Z'Z X'."""
    cdef Arena* arena = problem.arena
    cdef const Criterion* criterion = problem.criterion + k
    cdef const Point* point = problem.now.point
    cdef Matrix* Y = mapped_rows(arena, problem.batch + k, point.Z + k)
    cdef Matrix* Q = blank_matrix(arena, H.rows, H.cols) if k else H
    cdef Matrix* P = Q
    cdef double a = 0, b = criterion.s / point.shares[k] if criterion.p == 0 else 0, old = k > 0
    cdef Py_ssize_t i, j
    cdef double* h
    cdef const double* p
    cdef const double* q
    multiply(arena, Q, 1, Y, Y, TRANSPOSED | UPPER)
    if criterion.K:
        Y = mapped_rows(arena, problem.batch + k, point.W + k)
        P, a, b = blank_matrix(arena, H.rows, H.cols), 2, -b
        multiply(arena, P, 1, Y, Y, TRANSPOSED | UPPER)
    for i in range(H.rows):
        h, p, q = row(H, i), row(P, i), row(Q, i)
        for j in range(i, H.cols):
            h[j] = old * h[j] + q[j] * (a * p[j] + b * q[j])
    return 0


cdef int add_spectral(Gram* gram, double p, double share, const Matrix* R,
                      const Matrix* U) except -1 nogil:
    """The features within the subsystem, for a matrix mean. For D, any frame will do."""
    cdef Py_ssize_t j, k, s = U.rows
    cdef double* sigma = new_vector(gram.arena, s)
    cdef double* shares = new_vector(gram.arena, s)
    cdef double fall, weight = 1. / s
    if p:
        U = times(gram.arena, left_singular(gram.arena, R, sigma), U)
        log_power_mean(sigma, s, p, shares)
    for j in range(s):
        for k in range(j, s):
            if p:
                fall = 2 * log(sigma[k] / sigma[j])
                weight = shares[j] * (expm1((p + 1) * fall) / expm1(fall) if fall < 0 else p + 1)
            add_feature(gram, row(U, j), row(U, k), (1 if j == k else 2) * share * weight)
    return 0


cdef int add_custom(Gram* gram, const Custom* custom, double slope, const Matrix* R,
                    const Matrix* U) except -1 nogil:
    """The same for the caller's own criterion, less any curvature of the wrong sign."""
    cdef Matrix* plain = triangle_features(gram.arena, gram.batch, U)
    cdef Matrix* tensor = new_matrix(gram.arena, plain.rows, plain.rows)
    cdef double* values = new_vector(gram.arena, plain.rows)
    cdef Py_ssize_t j
    custom.bend(custom.context, R, tensor)
    eigen(gram.arena, tensor, values, True)
    cdef Matrix* turned = times(gram.arena, tensor, plain)
    for j in range(plain.rows):
        rescale(row(turned, j), plain.cols, sqrt(max(values[j], 0) / slope))
        memcpy(row(gram.pending, gram.pending.rows), row(turned, j), plain.cols * sizeof(double))
        next_feature(gram)
    return 0


cdef int add_features(Restricted* problem, Py_ssize_t scenario, Gram* gram) except -1 nogil:
    cdef Arena* arena = problem.arena
    cdef const Criterion* criterion = problem.criterion + scenario
    cdef const Point* point = problem.now.point
    cdef Matrix* F = duplicate(arena, point.W + scenario)
    cdef Matrix* R = split_frame(arena, criterion.K, F) if criterion.K else NULL
    gram.batch = problem.batch + scenario
    cdef Matrix* U = mapped_rows(arena, gram.batch, F)
    cdef Matrix head = row_range(U, 0, criterion.s)
    cdef Py_ssize_t j, k
    if criterion.custom:
        add_custom(gram, criterion.custom, point.slope, R, &head)
    else:
        add_spectral(gram, criterion.p, point.shares[scenario], R, &head)
    if criterion.s == criterion.d:
        return 0
    cdef Matrix* Y = mapped_rows(arena, gram.batch, point.Z + scenario)
    for j in range(criterion.s):
        for k in range(criterion.s, criterion.d):
            add_feature(gram, row(Y, j), row(U, k), 2)
    return 0


cdef Py_ssize_t feature_count(const Criterion* criterion) noexcept nogil:
    cdef Py_ssize_t k, s, count = 0
    for k in range(criterion.count):
        s = criterion[k].s
        count += s * (s + 1) // 2 + s * (criterion[k].d - s)
    return count


cdef bint takes_products(const Restricted* problem, Py_ssize_t k) noexcept nogil:
    cdef const Criterion* criterion = problem.criterion
    return not (problem.batch[k].starts or criterion.custom) and criterion.p in (0, 1)


cdef double entry_cost(const Restricted* problem) noexcept nogil:
    """Multiply-adds for one entry of the features' Gram matrix."""
    if takes_products(problem, 0):
        return problem.criterion.count * (problem.criterion.d + problem.criterion.s)
    return feature_count(problem.criterion)


cdef int gather(Restricted* problem, Gram* gram) except -1 nogil:
    cdef Mark mark = problem.arena.top
    cdef Py_ssize_t k
    for k in range(problem.criterion.count):
        if gram.H and takes_products(problem, k):
            add_products(problem, k, gram.H)
        else:
            add_features(problem, k, gram)
        release(problem.arena, mark)
    return 0


cdef int list_features(Restricted* problem, Matrix* F) except -1 nogil:
    """Fill in a row for each feature at `now`."""
    cdef Gram gram = Gram(problem.arena, problem.batch, NULL, F)
    F.rows = 0
    return gather(problem, &gram)


cdef Matrix* feature_gram(Restricted* problem) except NULL nogil:
    """H + p g g', which is H for every step that keeps to the optimum's face."""
    cdef Matrix* H = new_matrix(problem.arena, problem.m, problem.m)
    cdef Gram gram
    cdef bint few = problem.criterion.count == 1 and takes_products(problem, 0)
    open_gram(problem.arena, &gram, problem.batch, H, 0 if few else FEATURES_AT_ONCE)
    gather(problem, &gram)
    flush(&gram)
    mirror_upper(H)
    return H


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
    cdef Matrix* H = feature_gram(problem)
    centre(problem, H)
    problem.n_newton_steps += 1
    return H
