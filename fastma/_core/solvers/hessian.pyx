"""The negative Hessian H of phi in the weights of a working set.

Take a frame F with F'F = M^-1, whose first s rows follow the eigenvectors of C and whose others
annihilate K. With B_i = F A_i F', variances v and shares r = v^p / sum v^p,

    H_ij = sum_kl G_kl B_i[k, l] B_j[k, l] - p g_i g_j,   G_kl = (r_k v_k - r_l v_l) / (v_k - v_l),

where v = 0 beyond s. So H is the Gram matrix of features B_i[k, l], less one rank.
Each term adds its own features, weighted by its share. Where a term or a mean has another p than
the mean that it is in, the difference times its g g' joins them.
"""

from libc.float cimport DBL_EPSILON

from ..criteria.criterion cimport Point, Term, split_frame
from ..criteria.features cimport Features, add_feature, flush_features, new_features
from ..criteria.means cimport Means
from ..kernel.passes cimport mapped_rows, price
from ..linalg.dense cimport (
    TRANSPOSED, blank_matrix, duplicate, mirror_upper, multiply, new_matrix, row, row_range,
)
from ..runtime.arena cimport Arena, Mark, new_vector, release
from ..runtime.simd cimport ADD, UPPER, simd
from ..runtime.threads cimport has_time_for
from ..runtime.tolerances cimport SAFE_LEAST
from .subproblem cimport newton_work


cdef int add_products(Subproblem* problem, Py_ssize_t k, Matrix* H) except -1 nogil:
    """For rows X: Q o (a P + b Q), with P = X M^-1 X' and Q = X Z'Z X'."""
    cdef Arena* arena = problem.arena
    cdef const Term* term = problem.objective.terms + k
    cdef const Point* point = problem.now.point
    cdef Matrix* Y = mapped_rows(arena, problem.batch + k, point.Z + k)
    cdef bint alone = problem.objective.count == 1
    cdef Matrix* Q = H if alone else blank_matrix(arena, H.rows, H.cols)
    cdef Matrix* P = Q
    cdef double a, b, old = not alone
    cdef Py_ssize_t i, j
    cdef double* h
    cdef const double* p
    cdef const double* q
    term.criterion.row_curvature(term, &a, &b)
    b /= point.shares[k]
    multiply(arena, Q, 1, Y, Y, TRANSPOSED | UPPER)
    if a:
        Y = mapped_rows(arena, problem.batch + k, point.W + k)
        P = blank_matrix(arena, H.rows, H.cols)
        multiply(arena, P, 1, Y, Y, TRANSPOSED | UPPER)
    for i in range(H.rows):
        h, p, q = row(H, i), row(P, i), row(Q, i)
        for j in range(i, H.cols):
            h[j] = old * h[j] + q[j] * (a * p[j] + b * q[j])
    return 0


cdef int add_features(Subproblem* problem, Py_ssize_t k, Features* features) except -1 nogil:
    """The criterion's own within the subsystem, and then those that join it to the rest."""
    cdef Arena* arena = problem.arena
    cdef const Term* term = problem.objective.terms + k
    cdef const Point* point = problem.now.point
    cdef Matrix* F = duplicate(arena, point.W + k)
    cdef Matrix* R = split_frame(arena, term.K, F) if term.K else NULL
    cdef Matrix* U = mapped_rows(arena, problem.batch + k, F)
    cdef Matrix head = row_range(U, 0, term.s)
    cdef Py_ssize_t i, j
    features.batch, features.share = problem.batch + k, point.shares[k]
    term.criterion.curvature(features, term, point, R, &head)
    if term.s == term.d:
        return 0
    cdef Matrix* Y = mapped_rows(arena, features.batch, point.Z + k)
    features.share = 1  # Z carries it
    for i in range(term.s):
        for j in range(term.s, term.d):
            add_feature(features, row(Y, i), row(U, j), 2)
    return 0


cdef Py_ssize_t feature_count(const Objective* objective) noexcept nogil:
    cdef Py_ssize_t k, s, count = 0
    for k in range(objective.count):
        s = objective.terms[k].s
        count += s * (s + 1) // 2 + s * (objective.terms[k].d - s)
    return count


cdef bint takes_products(const Subproblem* problem, Py_ssize_t k) noexcept nogil:
    return problem.objective.terms[k].criterion.row_curvature and not problem.batch[k].starts


cdef double entry_cost(const Subproblem* problem) noexcept nogil:
    """Multiply-adds for one entry of the features' Gram matrix."""
    if takes_products(problem, 0) or not (problem.objective.smooth or problem.batch.starts):
        return problem.objective.count * (problem.objective.d + problem.objective.s)
    return feature_count(problem.objective)


cdef bint has_time_for_a_step(const Subproblem* problem) except -1 nogil:
    cdef double m = problem.m, q = feature_count(problem.objective)
    cdef double rows = problem.polytope.B.rows if problem.polytope else 0
    cdef double dense = rows if problem.polytope and problem.polytope.B.dense else 0
    return has_time_for(problem.arena.team, min(m * m * (m / 6 + entry_cost(problem) + rows),
                                                (q + dense) ** 2 * m / 2 + (q + rows) ** 3 / 6))


cdef int gather(Subproblem* problem, Features* features) except -1 nogil:
    cdef Mark mark = problem.arena.top
    cdef Py_ssize_t k
    for k in range(problem.objective.count):
        if features.H and problem.now.point.shares[k] < DBL_EPSILON:
            continue
        if features.H and takes_products(problem, k):
            add_products(problem, k, features.H)
        else:
            add_features(problem, k, features)
        release(problem.arena, mark)
    return 0


cdef int list_features(Subproblem* problem, Matrix* F) except -1 nogil:
    """Fill in a row for each feature at `now`."""
    cdef Features features = Features(problem.arena, problem.batch, NULL, F, 1)
    F.rows = 0
    return gather(problem, &features)


cdef int add_mixed_orders(Subproblem* problem, Matrix* H) except -1 nogil:
    """To the upper triangle. A row of G is an item's gradient, times its share."""
    cdef Arena* arena = problem.arena
    cdef const Objective* objective = problem.objective
    cdef const Means* means = &objective.means
    cdef const Point* point = problem.now.point
    cdef Matrix* G = new_matrix(arena, means.size, problem.m)
    cdef Matrix* scaled = new_matrix(arena, means.size, problem.m)
    cdef Py_ssize_t j
    cdef double p
    for j in range(means.size):
        if j < objective.count:
            price(arena, problem.batch + j, point.Z + j, row(G, j))
        p = -(objective.terms[j].p if j < objective.count else means.p[j])
        if j < means.size - 1:
            simd.axpy(1, row(G, j), row(G, means.parent[j]), problem.m)
            p += means.p[means.parent[j]]
        simd.axpy(p / max(point.shares[j], SAFE_LEAST), row(G, j), row(scaled, j), problem.m)
    return multiply(arena, H, 1, scaled, G, TRANSPOSED | ADD | UPPER)


cdef Matrix* feature_gram(Subproblem* problem) except NULL nogil:
    """H + p g g', which is H for every step that keeps to the optimum's face."""
    cdef Matrix* H = new_matrix(problem.arena, problem.m, problem.m)
    cdef Features* features
    if problem.objective.count == 1 and takes_products(problem, 0):
        add_products(problem, 0, H)
    else:
        features = new_features(problem.arena, problem.batch, H)
        gather(problem, features)
        flush_features(features)
    if not problem.objective.uniform:
        add_mixed_orders(problem, H)
    mirror_upper(H)
    return H


cdef int centre(Subproblem* problem, Matrix* H) except -1 nogil:
    """Subtract p g g', and make H act on the normalised weights, with curvature 1 along w."""
    cdef const double* w = problem.now.weights
    cdef const double* g = problem.now.g
    cdef double* pull = new_vector(problem.arena, problem.m)
    cdef Py_ssize_t i, j
    cdef double* entries
    cdef double p = problem.objective.p, shift
    for i in range(problem.m):
        pull[i] = simd.dot(row(H, i), w, problem.m) - p * g[i]
    cdef double constant = 1 + simd.dot(pull, w, problem.m)
    for i in range(problem.m):
        entries, shift = row(H, i), constant - pull[i]
        for j in range(problem.m):
            entries[j] += shift - pull[j] - p * g[i] * g[j]
    return 0


cdef Matrix* simplex_hessian(Subproblem* problem) except NULL nogil:
    """H at `now`, whole, for a step that is normalised after it is taken."""
    cdef Matrix* H = feature_gram(problem)
    centre(problem, H)
    problem.n_newton_steps += 1
    problem.work += newton_work(problem)
    return H
