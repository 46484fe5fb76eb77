"""E-optimality on a working set, which for one parameter is c-optimality too.

    minimise sum x_i       subject to  S = sum x_i A_i - K K' >= 0,  x >= 0
    maximise <K K', N>     subject to  z_i = 1 - <A_i, N> >= 0,      N >= 0

The design is x / sum x. The method is Mehrotra's predictor and corrector in the scaling of
Nesterov and Todd: a matrix G with G S G' = L and N = G'L G, where L is diagonal.
"""

from libc.math cimport INFINITY, log, sqrt

from .arena cimport Arena, Mark, new_vector, release
from .barrier cimport room
from .batch cimport Batch, first_row
from .criterion cimport split_frame
from .curvature cimport overlaps, sum_products, triangle_features
from .dense cimport (
    TRANSPOSED, assign, clear, duplicate, identity, inner, multiply, new_matrix, rescale, row,
    scale, times, transposed,
)
from .kernel cimport mapped_rows, price
from .lapack cimport eigen, stack_rows
from .restricted cimport restart_uniform
from .simd cimport ADD, simd
from .team cimport out_of_time
from .triangular cimport cholesky, solve_backward, solve_forward

cdef enum:
    MOST_STEPS = 80
    PATIENCE = 4  # steps without a smaller gap

cdef double TO_BOUNDARY = 0.98
cdef double WEAKEST_PIVOT = 1e-12
# Below this relative mu, the solution of the Newton system is refined.
cdef double ROUNDING_SHOWS = 1e-7

cdef struct Path:
    Arena* arena
    const Batch* batch
    Py_ssize_t m, d
    double* x
    double* z
    double* residual  # 1 - <A_i, N> - z_i, which only rounding keeps from zero
    Matrix* G
    double* L
    Matrix* U         # the rows, mapped by G
    Matrix* R         # the factor of the Newton system

# dS and dN are scaled by G.
cdef struct Direction:
    double* dx
    double* dz
    Matrix* dS
    Matrix* dN
    double primal, dual  # the longest feasible steps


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


cdef double matrix_room(const Path* path, const Matrix* change) except -1 nogil:
    """The longest step that keeps L + step * change semidefinite."""
    cdef Matrix* B = duplicate(path.arena, change)
    cdef double* values = new_vector(path.arena, path.d)
    cdef Py_ssize_t j, k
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


cdef int correct(const Path* path, Direction* step) except -1 nogil:
    """Solve for the change in dx that makes <A_i, dN> + dz_i equal the residual."""
    cdef double* change = new_vector(path.arena, path.m)
    cdef Py_ssize_t i
    for i in range(path.m):
        change[i] = step.dz[i] - path.residual[i]
    add_inner_products(path, step.dN, change)
    solve_forward(path.R, change)
    solve_backward(path.R, change)
    cdef Matrix* dS = combination(path, change)
    simd.axpy(1, dS.at, step.dS.at, path.d * dS.ld)
    simd.axpy(-1, dS.at, step.dN.at, path.d * dS.ld)
    for i in range(path.m):
        step.dx[i] += change[i]
        step.dz[i] -= path.z[i] / path.x[i] * change[i]
    return 0


cdef int find_direction(const Path* path, double mu, const Direction* guess,
                        Direction* step) except -1 nogil:
    """Newton's direction to the point mu of the path, with second-order terms from a guess."""
    cdef Py_ssize_t i
    step.dx, step.dz = new_vector(path.arena, path.m), new_vector(path.arena, path.m)
    step.dS, step.dN = new_matrix(path.arena, path.d, path.d), matrix_target(path, mu, guess)
    for i in range(path.m):
        step.dz[i] = (mu - (guess.dx[i] * guess.dz[i] if guess else 0)) / path.x[i] - path.z[i]
    correct(path, step)
    if guess and mu < ROUNDING_SHOWS * simd.total(path.x, path.m):
        correct(path, step)
    step.primal = min(room(path.x, step.dx, path.m), matrix_room(path, step.dS))
    step.dual = min(room(path.z, step.dz, path.m), matrix_room(path, step.dN))
    return 0


cdef Matrix* moved(const Path* path, const Matrix* change, double length) except NULL nogil:
    """L + length * change."""
    cdef Matrix* B = duplicate(path.arena, change)
    cdef Py_ssize_t j
    scale(B, length)
    for j in range(path.d):
        row(B, j)[j] += path.L[j]
    return B


cdef double gap_after(const Path* path, const Direction* step) except -9e9 nogil:
    cdef double primal = min(step.primal, 1), dual = min(step.dual, 1)
    cdef double gap = inner(moved(path, step.dS, primal), moved(path, step.dN, dual))
    cdef Py_ssize_t i
    for i in range(path.m):
        gap += (path.x[i] + primal * step.dx[i]) * (path.z[i] + dual * step.dz[i])
    return gap


cdef bint rescale_frame(Path* path, Matrix* S, Matrix* N) except -1 nogil:
    """Update G and L for a new pair, given in the old scaling and destroyed."""
    cdef Py_ssize_t j
    if not (cholesky(path.arena, S) and cholesky(path.arena, N)):
        return False
    cdef Matrix* B = times(path.arena, S, transposed(path.arena, N))
    cdef Matrix* V = times(path.arena, B, B, TRANSPOSED)
    eigen(path.arena, V, path.L, True)
    if not path.L[0] > 0:
        return False
    for j in range(path.d):
        path.L[j] = sqrt(path.L[j])
        rescale(row(V, j), path.d, 1 / sqrt(path.L[j]))
    assign(path.G, times(path.arena, times(path.arena, V, N), path.G))
    return True


cdef Matrix* newton_factor(const Path* path) except NULL nogil:
    """R'R = <G A_i G', G A_j G'> + z / x. Where members nearly depend on each other, that sum
    loses z / x to rounding, and R comes from QR of its square root."""
    cdef Matrix* R = overlaps(path.arena, path.batch, path.U)
    cdef double* diagonal = new_vector(path.arena, path.m)
    cdef Py_ssize_t i
    for i in range(path.m):
        row(R, i)[i] += path.z[i] / path.x[i]
        diagonal[i] = row(R, i)[i]
    cdef bint sound = cholesky(path.arena, R)
    for i in range(path.m):
        sound = sound and row(R, i)[i] * row(R, i)[i] > WEAKEST_PIVOT * diagonal[i]
    if sound:
        return R
    clear(R)
    for i in range(path.m):
        row(R, i)[i] = sqrt(path.z[i] / path.x[i])
    stack_rows(path.arena, R,
               transposed(path.arena, triangle_features(path.arena, path.batch, path.U)))
    return transposed(path.arena, R)


cdef bint take_step(Path* path) except -1 nogil:
    cdef Direction guess, step
    path.U = mapped_rows(path.arena, path.batch, path.G)
    path.R = newton_factor(path)
    cdef double gap = simd.dot(path.x, path.z, path.m) + simd.dot(path.L, path.L, path.d)
    find_direction(path, 0, NULL, &guess)
    cdef double shrink = min(max((gap_after(path, &guess) / gap) ** 2, 1e-3), 1)
    find_direction(path, shrink * gap / (path.m + path.d), &guess, &step)
    cdef double primal = min(TO_BOUNDARY * step.primal, 1), dual = min(TO_BOUNDARY * step.dual, 1)
    simd.axpy(primal, step.dx, path.x, path.m)
    simd.axpy(dual, step.dz, path.z, path.m)
    return rescale_frame(path, moved(path, step.dS, primal), moved(path, step.dN, dual))


cdef Matrix* dual_root(Path* path) except NULL nogil:
    """F with F'F = N."""
    cdef Matrix* F = duplicate(path.arena, path.G)
    cdef Py_ssize_t j
    for j in range(path.d):
        rescale(row(F, j), path.d, sqrt(path.L[j]))
    return F


cdef bint begin(Restricted* problem, Path* path) except -1 nogil:
    """Start well inside both cones, at multiples of the uniform design's M and of its inverse."""
    cdef Arena* arena = problem.arena
    cdef Py_ssize_t i, m = problem.m, d = problem.criterion.d
    if not restart_uniform(problem):
        return False
    path[0] = Path(arena, problem.batch, m, d, new_vector(arena, m), new_vector(arena, m),
                   new_vector(arena, m), duplicate(arena, problem.now.point.W),
                   new_vector(arena, d), NULL, NULL)
    cdef Matrix* Y = times(arena, path.G, problem.criterion.K)
    cdef double total = 2 * inner(Y, Y), top = price(arena, path.batch, path.G, path.z)
    cdef Matrix* S = identity(arena, d)
    cdef Matrix* N = identity(arena, d)
    scale(S, total)
    multiply(arena, S, -1, Y, transposed(arena, Y), ADD)
    scale(N, 0.5 / top)
    for i in range(m):
        path.x[i], path.z[i] = total / m, 1 - 0.5 * path.z[i] / top
    return rescale_frame(path, S, N)


cdef double true_gap(Path* path, const Matrix* K, const Matrix* F) except -9e9 nogil:
    """The gap that N = F'F proves for x. Also sets the residual."""
    cdef Matrix* Y = times(path.arena, F, K)
    cdef double top = price(path.arena, path.batch, F, path.residual)
    cdef Py_ssize_t i
    for i in range(path.m):
        path.residual[i] = 1 - path.residual[i] - path.z[i]
    return log(simd.total(path.x, path.m) * top / inner(Y, Y))


cdef int report(const Path* path, const Matrix* K, Matrix* F, double* weights,
                Matrix* Z) except -1 nogil:
    """Only the part of N that K sees proves anything, and it has rank s."""
    cdef double total = simd.total(path.x, path.m)
    cdef Py_ssize_t i
    for i in range(path.m):
        weights[i] = path.x[i] / total
    split_frame(path.arena, K, F)
    F.rows = K.cols
    assign(Z, F)
    return 0


cdef bint semidefinite(Restricted* problem, double accuracy, double* weights,
                       Matrix* Z) except -1 nogil:
    """Set the best weights found, and a factor of their dual matrix. False if it cannot start."""
    cdef const Matrix* K = problem.criterion.K
    cdef double gap, best = INFINITY
    cdef int _, idle = 0
    cdef Path path
    cdef Matrix* F
    if not begin(problem, &path):
        return False
    cdef Mark mark = path.arena.top
    for _ in range(<int>MOST_STEPS):
        release(path.arena, mark)
        F = dual_root(&path)
        gap, idle = true_gap(&path, K, F), idle + 1
        if gap < best:
            best, idle = gap, 0
            report(&path, K, F, weights, Z)
        if (best <= accuracy or idle > PATIENCE or out_of_time(path.arena.team)
                or not take_step(&path)):
            break
        problem.n_newton_steps += 1
    return best < INFINITY
