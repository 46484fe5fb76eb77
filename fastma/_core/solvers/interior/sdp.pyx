"""E-optimality on a working set, which for one parameter is c-optimality too.

    maximise ln t   subject to  S = M(w) - t K K' >= 0,  w in the polytope

The dual matrix N has t <K K', N> = 1, and takes the place of the gradient. Steps are taken in the
scaling of Nesterov and Todd (1997): a matrix G with G S G' = L and N = G'L G, where L is diagonal.
"""

from libc.math cimport INFINITY, exp, log, sqrt

from ...constraints.polytope cimport Polytope
from ...criteria.criterion cimport split_frame
from ...criteria.features cimport overlaps, sum_products, triangle_features
from ...criteria.objective cimport is_one_variance
from ...criteria.terms cimport sensitivities
from ...kernel.batch cimport Batch, first_row
from ...kernel.passes cimport mapped_rows
from ...linalg.dense cimport (
    TRANSPOSED, Matrix, add_to, assign, duplicate, identity, inner, new_matrix, rescale, row, scale,
    times, transposed,
)
from ...linalg.factorize cimport cholesky
from ...linalg.lapack cimport eigen
from ...runtime.arena cimport Arena, copy_vector, new_vector, zeroed
from ...runtime.simd cimport simd
from ..subproblem cimport Subproblem, measure
from .kkt cimport (
    KKT, factor_direct, factor_features, factor_rotated, factor_stacked, feature_room,
    prefers_features,
)
from .orthant cimport (
    Step, complementarity, correct_step, linear_gap, open_duals, open_kkt, open_step, room, take,
)
from .path cimport TO_BOUNDARY, Cone, Path, keep_point, solve_by, starting_point

# A pivot below this share of its diagonal means that the sum H + D has lost D to rounding.
cdef double WEAKEST_PIVOT = 1e-12
# Below this mu, the solution of the Newton system is refined.
cdef double REFINING_MU = 1e-7
# Below this gap the feature form loses accuracy.
cdef double FEATURES_FAIL = 1e-4
# With so many members for each feature, the rotated form is cheaper than the direct one.
cdef double CROWDED = 5

cdef struct Sdp:
    Path path
    Arena* arena
    const Batch* batch
    const Matrix* K
    Polytope* polytope
    Py_ssize_t m, d
    double t
    Matrix* G
    double* L
    # The rest lasts for one step.
    Matrix* F         # F'F = N
    double* g         # <A_i, N>
    double reach      # <K K', N>
    Matrix* U         # the rows, mapped by G
    Matrix* k         # G K K'G'
    double* pull      # <G A_i G', k>
    double stiffness  # of t: reach / t + <k, k>
    KKT kkt

# dS and dN are scaled by G.
cdef struct Direction:
    Step step
    double dt
    Matrix* dS
    Matrix* dN


# The candidates' matrices in the scaling

cdef int add_inner_products(const Sdp* sdp, const Matrix* B, double* out) except -1 nogil:
    """out_i += <G A_i G', B>."""
    cdef Matrix* image = times(sdp.arena, B, sdp.U)
    cdef double* part = new_vector(sdp.arena, sdp.m)
    cdef Py_ssize_t j
    for j in range(sdp.d):
        sum_products(sdp.batch, row(sdp.U, j), row(image, j), 1, part)
        simd.axpy(1, part, out, sdp.m)
    return 0


cdef Matrix* combination(const Sdp* sdp, const double* x) except NULL nogil:
    """sum x_i G A_i G'."""
    cdef Matrix* weighted = transposed(sdp.arena, sdp.U)
    cdef Py_ssize_t i, r
    for i in range(sdp.m):
        for r in range(first_row(sdp.batch, i), first_row(sdp.batch, i + 1)):
            rescale(row(weighted, r), sdp.d, x[i])
    return times(sdp.arena, sdp.U, weighted)


# The Newton system: <G A_i G', G A_j G'>, less one rank for eliminating t

cdef Matrix* hessian(const Sdp* sdp) except NULL nogil:
    cdef Matrix* H = overlaps(sdp.arena, sdp.batch, sdp.U)
    cdef Py_ssize_t i
    for i in range(sdp.m):
        simd.axpy(-sdp.pull[i] / sdp.stiffness, sdp.pull + i, row(H, i) + i, sdp.m - i)
    return H


cdef Matrix* hessian_root(const Sdp* sdp) except NULL nogil:
    cdef Matrix* F = triangle_features(sdp.arena, sdp.batch, sdp.U)
    cdef double share = (1 - sqrt(sdp.reach / sdp.t / sdp.stiffness)) / inner(sdp.k, sdp.k)
    cdef Py_ssize_t j, k, count = 0
    for j in range(sdp.d):
        for k in range(j, sdp.d):
            simd.axpy(-share * row(sdp.k, j)[k] * (1 if j == k else sqrt(2)), sdp.pull,
                      row(F, count), sdp.m)
            count += 1
    return F


cdef bint factor(Path* path) except -1 nogil:
    cdef Sdp* sdp = <Sdp*>path
    cdef Matrix* Y = times(sdp.arena, sdp.G, sdp.K)
    cdef Py_ssize_t q = sdp.d * (sdp.d + 1) // 2
    sdp.U = mapped_rows(sdp.arena, sdp.batch, sdp.G)
    sdp.k = times(sdp.arena, Y, transposed(sdp.arena, Y))
    sdp.pull = new_vector(sdp.arena, sdp.m)
    sdp.stiffness = sdp.reach / sdp.t + inner(sdp.k, sdp.k)
    add_inner_products(sdp, sdp.k, sdp.pull)
    open_kkt(sdp.polytope, &sdp.kkt)
    cdef Matrix* F
    cdef bint late = complementarity(sdp.polytope, NULL) < FEATURES_FAIL
    if (sdp.m > CROWDED * (q + sdp.polytope.B.rows) if late
            else prefers_features(sdp.polytope.B, q, q if sdp.batch.starts else sdp.d)):
        F = feature_room(&sdp.kkt, q, sdp.m)
        assign(F, hessian_root(sdp))
        return factor_rotated(&sdp.kkt, F) if late else factor_features(&sdp.kkt, F)
    return (factor_direct(&sdp.kkt, hessian(sdp), WEAKEST_PIVOT)
            or factor_stacked(&sdp.kkt, hessian_root(sdp)))


# One step

cdef double matrix_room(const Sdp* sdp, const Matrix* change) except -1 nogil:
    """The longest step that keeps L + step * change semidefinite."""
    cdef Matrix* B = duplicate(sdp.arena, change)
    cdef double* values = new_vector(sdp.arena, sdp.d)
    cdef Py_ssize_t j, k
    if not inner(B, B) < INFINITY:
        return 0
    for j in range(sdp.d):
        for k in range(sdp.d):
            row(B, j)[k] /= sqrt(sdp.L[j] * sdp.L[k])
    eigen(sdp.arena, B, values, False)
    return -1 / values[0] if values[0] < 0 else INFINITY


cdef Matrix* matrix_target(const Sdp* sdp, double mu, const Direction* guess) except NULL nogil:
    """dS + dN, from the symmetric part of (L + dS)(L + dN) = mu I."""
    cdef Matrix* target = new_matrix(sdp.arena, sdp.d, sdp.d)
    cdef Matrix* cross = times(sdp.arena, guess.dS, guess.dN) if guess else target
    cdef Py_ssize_t j, k
    for j in range(sdp.d):
        for k in range(sdp.d if guess else 0):
            row(target, j)[k] = -(row(cross, j)[k] + row(cross, k)[j]) / (sdp.L[j] + sdp.L[k])
        row(target, j)[j] += mu / sdp.L[j] - sdp.L[j]
    return target


cdef int correct(const Sdp* sdp, Direction* way) except -1 nogil:
    """Remove the residuals of a direction, and keep dS + dN as it is."""
    cdef double* gradient = copy_vector(sdp.arena, sdp.g, sdp.m)
    cdef double lack = (1 - sdp.reach * (sdp.t + way.dt)) / sdp.t - inner(sdp.k, way.dN)
    add_inner_products(sdp, way.dN, gradient)
    simd.axpy(lack / sdp.stiffness, sdp.pull, gradient, sdp.m)
    cdef const double* dw = correct_step(sdp.polytope, &sdp.kkt, gradient, &way.step)
    cdef double dt = (lack + simd.dot(sdp.pull, dw, sdp.m)) / sdp.stiffness
    cdef Matrix* dS = combination(sdp, dw)
    add_to(dS, -dt, sdp.k)
    add_to(way.dS, 1, dS)
    add_to(way.dN, -1, dS)
    way.dt += dt
    return 0


cdef Step* direction(Path* path, double mu, const Step* guess) except NULL nogil:
    cdef const Sdp* sdp = <Sdp*>path
    cdef Direction* way = <Direction*>zeroed(sdp.arena, sizeof(Direction))
    cdef Step* step = &way.step
    open_step(sdp.polytope, mu, guess, step)
    way.dS, way.dN = new_matrix(sdp.arena, sdp.d, sdp.d), matrix_target(sdp, mu, <Direction*>guess)
    correct(sdp, way)
    if guess and mu < REFINING_MU:
        correct(sdp, way)
    step.primal = min(step.primal, room(&sdp.t, &way.dt, 1), matrix_room(sdp, way.dS))
    step.dual = min(step.dual, matrix_room(sdp, way.dN))
    return step


cdef Matrix* moved(const Sdp* sdp, const Matrix* change, double length) except NULL nogil:
    """L + length * change."""
    cdef Matrix* B = duplicate(sdp.arena, change)
    cdef Py_ssize_t j
    scale(B, length)
    for j in range(sdp.d):
        row(B, j)[j] += sdp.L[j]
    return B


cdef double products(const Path* path, const Step* step) except -9e99 nogil:
    cdef const Sdp* sdp = <Sdp*>path
    cdef const Direction* way = <Direction*>step
    if step == NULL:
        return complementarity(sdp.polytope, NULL) + simd.dot(sdp.L, sdp.L, sdp.d)
    return complementarity(sdp.polytope, step) + inner(moved(sdp, way.dS, min(step.primal, 1)),
                                                       moved(sdp, way.dN, min(step.dual, 1)))


cdef bint rescale_frame(Sdp* sdp, Matrix* S, Matrix* N) except -1 nogil:
    """Update G and L for a new pair, given in the old scaling and destroyed."""
    cdef Arena* arena = sdp.arena
    cdef Py_ssize_t j
    if not (cholesky(arena, S) and cholesky(arena, N)):
        return False
    cdef Matrix* B = times(arena, S, transposed(arena, N))
    cdef Matrix* V = times(arena, B, B, TRANSPOSED)
    eigen(arena, V, sdp.L, True)
    if not sdp.L[0] > 0:
        return False
    for j in range(sdp.d):
        sdp.L[j] = sqrt(sdp.L[j])
        rescale(row(V, j), sdp.d, 1 / sqrt(sdp.L[j]))
    assign(sdp.G, times(arena, times(arena, V, N), sdp.G))
    return True


cdef bint take_step(Path* path, double mu, Step* step) except -1 nogil:
    cdef Sdp* sdp = <Sdp*>path
    cdef const Direction* way = <Direction*>step
    cdef double primal = min(TO_BOUNDARY * step.primal, 1), dual = min(TO_BOUNDARY * step.dual, 1)
    take(sdp.polytope, step, primal, dual)
    sdp.t += primal * way.dt
    return rescale_frame(sdp, moved(sdp, way.dS, primal), moved(sdp, way.dN, dual))


# The path

cdef int price_members(Sdp* sdp) except -1 nogil:
    """Set F, g and the reach."""
    cdef Py_ssize_t j
    sdp.F = duplicate(sdp.arena, sdp.G)
    for j in range(sdp.d):
        rescale(row(sdp.F, j), sdp.d, sqrt(sdp.L[j]))
    cdef Matrix* Y = times(sdp.arena, sdp.F, sdp.K)
    sdp.g, sdp.reach = new_vector(sdp.arena, sdp.m), inner(Y, Y)
    sensitivities(sdp.arena, sdp.path.problem.objective, sdp.batch, NULL, sdp.F, sdp.g)
    return 0


cdef double gap(Path* path) except -9e99 nogil:
    cdef Sdp* sdp = <Sdp*>path
    price_members(sdp)
    cdef double share = (linear_gap(sdp.polytope, sdp.g)
                         + simd.dot(sdp.L, sdp.L, sdp.d)) / (sdp.t * sdp.reach)
    path.upper = log(sdp.t) + share
    return share


cdef int keep(Path* path) except -1 nogil:
    """Only the part of N that K sees proves anything."""
    cdef Sdp* sdp = <Sdp*>path
    keep_point(path, sdp.polytope)
    split_frame(sdp.arena, sdp.K, sdp.F)
    sdp.F.rows = sdp.K.cols
    assign(path.problem.dual, sdp.F)
    return 0


cdef Cone CONE = Cone(gap, keep, factor, direction, products, take_step, NULL)


cdef Path* begin(Subproblem* problem, double accuracy) except? NULL nogil:
    """Start with t at half its largest value, and N a multiple of the inverse of M."""
    cdef Arena* arena = problem.arena
    cdef Sdp* sdp = <Sdp*>zeroed(arena, sizeof(Sdp))
    sdp.polytope = starting_point(problem)
    if not measure(problem, &problem.now):
        return NULL
    sdp.arena, sdp.batch, sdp.K = arena, problem.batch, problem.objective.terms.K
    sdp.m, sdp.d, sdp.L = problem.m, sdp.K.rows, new_vector(arena, sdp.K.rows)
    sdp.t, sdp.G = exp(problem.now.point.phi) / 2, duplicate(arena, problem.now.point.W)
    sdp.path = Path(&CONE, problem, arena, degree=2 * sdp.polytope.n + sdp.d, exponent=2,
                    least_factor=0.001, patience=4, nonlinear=0, weights=NULL, upper=INFINITY)
    cdef Matrix* Y = times(arena, sdp.G, sdp.K)
    cdef Matrix* S = identity(arena, sdp.d)
    cdef Matrix* N = identity(arena, sdp.d)
    cdef double size = 1 / (sdp.t * inner(Y, Y))
    add_to(S, -sdp.t, times(arena, Y, transposed(arena, Y)))
    scale(N, size)
    if not rescale_frame(sdp, S, N):
        return NULL
    price_members(sdp)
    open_duals(sdp.polytope, sdp.g, size * sdp.d / sdp.polytope.n)
    return &sdp.path


cdef bint accepts(const Subproblem* problem) noexcept nogil:
    return (problem.objective.count == 1
            and not problem.objective.smooth) or is_one_variance(problem.objective)


cdef bint solve(Subproblem* problem, double accuracy) except -1 nogil:
    return solve_by(problem, accuracy, begin)


SDP = Solver(b"sdp", True, True, accepts, solve, NULL)
