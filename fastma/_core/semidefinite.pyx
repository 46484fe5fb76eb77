"""E-optimality on a working set, which for one parameter is c-optimality too.

    maximise ln t   subject to  S = M(w) - t K K' >= 0,  w in the polytope

The dual matrix N has t <K K', N> = 1, and takes the place of the gradient. The method is Mehrotra's
predictor and corrector in the scaling of Nesterov and Todd: a matrix G with G S G' = L and
N = G'L G, where L is diagonal.
"""

from libc.math cimport INFINITY, exp, sqrt

from .arena cimport Arena, Mark, copy_vector, new_vector, release
from .batch cimport Batch, first_row
from .criterion cimport split_frame
from .curvature cimport overlaps, sum_products, triangle_features
from .dense cimport (
    TRANSPOSED, add_to, assign, duplicate, identity, inner, new_matrix, rescale, row, scale, times,
    transposed,
)
from .kernel cimport mapped_rows
from .lapack cimport eigen
from .polytope cimport (
    Step, complementarity, copy_state, correct_step, duplicate_polytope, linear_gap, open_duals,
    open_saddle, open_step, read_weights, room, take,
)
from .restricted cimport measure
from .saddle cimport (
    Saddle, factor_direct, factor_features, factor_rotated, factor_stacked, feature_room,
    prefers_features,
)
from .scenarios cimport sensitivities
from .simd cimport simd
from .team cimport out_of_time
from .triangular cimport cholesky

cdef enum:
    MOST_STEPS = 80
    PATIENCE = 4  # steps without a smaller gap

cdef double TO_BOUNDARY = 0.98
cdef double WEAKEST_PIVOT = 1e-12
# Below this mu, the solution of the Newton system is refined.
cdef double ROUNDING_SHOWS = 1e-7
# Below this gap the feature form loses accuracy.
cdef double FEATURES_FAIL = 1e-4
# With so many members for each feature, the rotated form is cheaper than the direct one.
cdef double CROWDED = 5

cdef struct Path:
    Arena* arena
    const Batch* batch
    const Matrix* K
    Polytope* polytope
    Py_ssize_t m, d
    double t
    Matrix* G
    double* L
    # The rest lasts for one step.
    double* g         # <A_i, N>
    double reach      # <K K', N>
    Matrix* U         # the rows, mapped by G
    Matrix* k         # G K K'G'
    double* pull      # <G A_i G', k>
    double stiffness  # of t: reach / t + <k, k>
    Saddle saddle

# dS and dN are scaled by G.
cdef struct Direction:
    Step step
    double dt
    Matrix* dS
    Matrix* dN


# The candidates' matrices in the scaling

cdef int add_inner_products(const Path* path, const Matrix* B, double* out) except -1 nogil:
    """out_i += <G A_i G', B>."""
    cdef Matrix* image = times(path.arena, B, path.U)
    cdef double* part = new_vector(path.arena, path.m)
    cdef Py_ssize_t j
    for j in range(path.d):
        sum_products(path.batch, row(path.U, j), row(image, j), 1, part)
        simd.axpy(1, part, out, path.m)
    return 0


cdef Matrix* combination(const Path* path, const double* x) except NULL nogil:
    """sum x_i G A_i G'."""
    cdef Matrix* weighted = transposed(path.arena, path.U)
    cdef Py_ssize_t i, r
    for i in range(path.m):
        for r in range(first_row(path.batch, i), first_row(path.batch, i + 1)):
            rescale(row(weighted, r), path.d, x[i])
    return times(path.arena, path.U, weighted)


# The Newton system: <G A_i G', G A_j G'>, less one rank for eliminating t

cdef Matrix* hessian(const Path* path) except NULL nogil:
    cdef Matrix* H = overlaps(path.arena, path.batch, path.U)
    cdef Py_ssize_t i
    for i in range(path.m):
        simd.axpy(-path.pull[i] / path.stiffness, path.pull + i, row(H, i) + i, path.m - i)
    return H


cdef Matrix* hessian_root(const Path* path) except NULL nogil:
    cdef Matrix* F = triangle_features(path.arena, path.batch, path.U)
    cdef double share = (1 - sqrt(path.reach / path.t / path.stiffness)) / inner(path.k, path.k)
    cdef Py_ssize_t j, k, count = 0
    for j in range(path.d):
        for k in range(j, path.d):
            simd.axpy(-share * row(path.k, j)[k] * (1 if j == k else sqrt(2)), path.pull,
                      row(F, count), path.m)
            count += 1
    return F


cdef bint factor_system(Path* path) except -1 nogil:
    cdef Matrix* Y = times(path.arena, path.G, path.K)
    cdef Py_ssize_t q = path.d * (path.d + 1) // 2
    path.U = mapped_rows(path.arena, path.batch, path.G)
    path.k = times(path.arena, Y, transposed(path.arena, Y))
    path.pull = new_vector(path.arena, path.m)
    path.stiffness = path.reach / path.t + inner(path.k, path.k)
    add_inner_products(path, path.k, path.pull)
    open_saddle(path.polytope, &path.saddle)
    cdef Matrix* F
    cdef bint late = complementarity(path.polytope, NULL) < FEATURES_FAIL
    if (path.m > CROWDED * (q + path.polytope.B.rows) if late
            else prefers_features(path.polytope.B, q, q if path.batch.starts else path.d)):
        F = feature_room(&path.saddle, q, path.m)
        assign(F, hessian_root(path))
        return factor_rotated(&path.saddle, F) if late else factor_features(&path.saddle, F)
    return (factor_direct(&path.saddle, hessian(path), WEAKEST_PIVOT)
            or factor_stacked(&path.saddle, hessian_root(path)))


# One step

cdef double matrix_room(const Path* path, const Matrix* change) except -1 nogil:
    """The longest step that keeps L + step * change semidefinite."""
    cdef Matrix* B = duplicate(path.arena, change)
    cdef double* values = new_vector(path.arena, path.d)
    cdef Py_ssize_t j, k
    if not inner(B, B) < INFINITY:
        return 0
    for j in range(path.d):
        for k in range(path.d):
            row(B, j)[k] /= sqrt(path.L[j] * path.L[k])
    eigen(path.arena, B, values, False)
    return -1 / values[0] if values[0] < 0 else INFINITY


cdef Matrix* matrix_target(const Path* path, double mu, const Direction* guess) except NULL nogil:
    """dS + dN, from the symmetric part of (L + dS)(L + dN) = mu I."""
    cdef Matrix* target = new_matrix(path.arena, path.d, path.d)
    cdef Matrix* cross = times(path.arena, guess.dS, guess.dN) if guess else target
    cdef Py_ssize_t j, k
    for j in range(path.d):
        for k in range(path.d if guess else 0):
            row(target, j)[k] = -(row(cross, j)[k] + row(cross, k)[j]) / (path.L[j] + path.L[k])
        row(target, j)[j] += mu / path.L[j] - path.L[j]
    return target


cdef int correct(const Path* path, Direction* way) except -1 nogil:
    """Remove the residuals of a direction, and keep dS + dN as it is."""
    cdef double* gradient = copy_vector(path.arena, path.g, path.m)
    cdef double lack = (1 - path.reach * (path.t + way.dt)) / path.t - inner(path.k, way.dN)
    add_inner_products(path, way.dN, gradient)
    simd.axpy(lack / path.stiffness, path.pull, gradient, path.m)
    cdef const double* dw = correct_step(path.polytope, &path.saddle, gradient, &way.step)
    cdef double dt = (lack + simd.dot(path.pull, dw, path.m)) / path.stiffness
    cdef Matrix* dS = combination(path, dw)
    add_to(dS, -dt, path.k)
    add_to(way.dS, 1, dS)
    add_to(way.dN, -1, dS)
    way.dt += dt
    return 0


cdef int find_direction(const Path* path, double mu, const Direction* guess,
                        Direction* way) except -1 nogil:
    """Newton's direction to the point mu of the path, with second-order terms from a guess."""
    cdef Step* step = &way.step
    open_step(path.polytope, mu, &guess.step if guess else NULL, step)
    way.dS, way.dN = new_matrix(path.arena, path.d, path.d), matrix_target(path, mu, guess)
    way.dt = 0
    correct(path, way)
    if guess and mu < ROUNDING_SHOWS:
        correct(path, way)
    step.primal = min(step.primal, room(&path.t, &way.dt, 1), matrix_room(path, way.dS))
    step.dual = min(step.dual, matrix_room(path, way.dN))
    return 0


cdef Matrix* moved(const Path* path, const Matrix* change, double length) except NULL nogil:
    """L + length * change."""
    cdef Matrix* B = duplicate(path.arena, change)
    cdef Py_ssize_t j
    scale(B, length)
    for j in range(path.d):
        row(B, j)[j] += path.L[j]
    return B


cdef double gap_after(const Path* path, const Direction* way) except -9e9 nogil:
    return complementarity(path.polytope, &way.step) + inner(
        moved(path, way.dS, min(way.step.primal, 1)), moved(path, way.dN, min(way.step.dual, 1)))


cdef bint rescale_frame(Path* path, Matrix* S, Matrix* N) except -1 nogil:
    """Update G and L for a new pair, given in the old scaling and destroyed."""
    cdef Arena* arena = path.arena
    cdef Py_ssize_t j
    if not (cholesky(arena, S) and cholesky(arena, N)):
        return False
    cdef Matrix* B = times(arena, S, transposed(arena, N))
    cdef Matrix* V = times(arena, B, B, TRANSPOSED)
    eigen(arena, V, path.L, True)
    if not path.L[0] > 0:
        return False
    for j in range(path.d):
        path.L[j] = sqrt(path.L[j])
        rescale(row(V, j), path.d, 1 / sqrt(path.L[j]))
    assign(path.G, times(arena, times(arena, V, N), path.G))
    return True


cdef bint take_step(Path* path) except -1 nogil:
    cdef Direction guess, way
    if not factor_system(path):
        return False
    cdef double gap = complementarity(path.polytope, NULL) + simd.dot(path.L, path.L, path.d)
    find_direction(path, 0, NULL, &guess)
    cdef double shrink = min(max((gap_after(path, &guess) / gap) ** 2, 1e-3), 1)
    find_direction(path, shrink * gap / (2 * path.polytope.n + path.d), &guess, &way)
    cdef double primal = min(TO_BOUNDARY * way.step.primal, 1)
    cdef double dual = min(TO_BOUNDARY * way.step.dual, 1)
    take(path.polytope, &way.step, primal, dual)
    path.t += primal * way.dt
    return rescale_frame(path, moved(path, way.dS, primal), moved(path, way.dN, dual))


# The path

cdef Matrix* price_members(Path* path, const Restricted* problem) except NULL nogil:
    """Set g and the reach. Returns F with F'F = N."""
    cdef Matrix* F = duplicate(path.arena, path.G)
    cdef Py_ssize_t j
    for j in range(path.d):
        rescale(row(F, j), path.d, sqrt(path.L[j]))
    cdef Matrix* Y = times(path.arena, F, path.K)
    path.g, path.reach = new_vector(path.arena, path.m), inner(Y, Y)
    sensitivities(path.arena, problem.criterion, path.batch, NULL, F, path.g)
    return F


cdef bint begin(Restricted* problem, const Polytope* start, Path* path) except -1 nogil:
    """Start with t at half its largest value, and N a multiple of the inverse of M."""
    cdef Arena* arena = problem.arena
    read_weights(start, NULL, 0, problem.now.weights)
    if not measure(problem, &problem.now):
        return False
    path.arena, path.batch, path.K = arena, problem.batch, problem.criterion.K
    path.polytope, path.m, path.d = duplicate_polytope(start), problem.m, problem.criterion.d
    path.t, path.G = exp(problem.now.point.merit) / 2, duplicate(arena, problem.now.point.W)
    path.L = new_vector(arena, path.d)
    cdef Matrix* Y = times(arena, path.G, path.K)
    cdef Matrix* S = identity(arena, path.d)
    cdef Matrix* N = identity(arena, path.d)
    cdef double size = 1 / (path.t * inner(Y, Y))
    add_to(S, -path.t, times(arena, Y, transposed(arena, Y)))
    scale(N, size)
    if not rescale_frame(path, S, N):
        return False
    price_members(path, problem)
    open_duals(path.polytope, path.g, size * path.d / path.polytope.n)
    return True


cdef bint semidefinite(Restricted* problem, Polytope* answer, double accuracy,
                       Matrix* Z) except -1 nogil:
    """Move `answer` to the best point found, and set a factor of its dual matrix.

    False if it cannot start.
    """
    cdef double gap, best = INFINITY
    cdef int _, idle = 0
    cdef Path path
    cdef Matrix* F
    if not begin(problem, answer, &path):
        return False
    cdef Mark mark = path.arena.top
    for _ in range(<int>MOST_STEPS):
        release(path.arena, mark)
        F, idle = price_members(&path, problem), idle + 1
        gap = linear_gap(path.polytope, path.g) + simd.dot(path.L, path.L, path.d)
        gap /= path.t * path.reach
        if gap < best:
            best, idle = gap, 0
            copy_state(answer, path.polytope)
            split_frame(path.arena, path.K, F)  # only the part of N that K sees proves anything
            F.rows = path.K.cols
            assign(Z, F)
        if (best <= accuracy or idle > PATIENCE + 8 * (best > 0.1) or out_of_time(path.arena.team)
                or not take_step(&path)):
            break
        problem.n_newton_steps += 1
    return best < INFINITY
