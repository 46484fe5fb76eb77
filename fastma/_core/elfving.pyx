"""c-optimality for rows, which is Elfving's linear programme. Its Newton systems are d x d.

    minimise sum x_j   subject to  sum x_j b_j = c,       x >= 0
    maximise c'y       subject to  z_j = 1 - b_j'y >= 0

The b_j are the m rows and then their negatives, and a row's weight is its share of sum x. The
method is Mehrotra's predictor and corrector.
"""

from libc.math cimport INFINITY, fabs, log

from .arena cimport Arena, Mark, new_vector, release
from .batch cimport Batch
from .dense cimport (
    assign, duplicate, identity, inner, new_matrix, normalise, row, times, trace, transposed,
)
from .kernel cimport mapped_rows, moments, pack, price
from .polytope cimport room
from .simd cimport simd
from .team cimport out_of_time
from .triangular cimport invert_transpose, ridged_cholesky

cdef enum:
    MOST_STEPS = 80
    PATIENCE = 4  # steps without a smaller gap

cdef double TO_BOUNDARY = 0.995
# Beyond this condition number of the Newton system, the rows are whitened afresh for it.
cdef double LOPSIDED = 1e6

cdef struct Path:
    Arena* arena
    Py_ssize_t m, d
    double* x
    double* z
    Matrix* y      # one row, in the problem's coordinates
    Matrix* frame  # from those to the coordinates of what follows
    Batch* batch
    Matrix* U      # a column for each row
    Matrix* c      # one row
    Matrix* W      # W'W is the inverse of the Newton system, sum (x_j / z_j) b_j b_j'

cdef struct Direction:
    double* dx
    double* dz
    Matrix* dy
    double primal, dual  # the longest feasible steps


cdef int reframe(Path* path, const Restricted* problem) except -1 nogil:
    """Change coordinates by W, so that the last Newton system becomes the identity."""
    cdef Arena* arena = path.arena
    path.frame = times(arena, path.W, path.frame)
    path.batch = pack(arena, problem.rows, times(arena, path.frame, problem.T))
    path.U = mapped_rows(arena, path.batch, NULL)
    path.c = transposed(arena, times(arena, path.frame, problem.criterion.K))
    return 0


cdef double factor_system(Path* path) except -1 nogil:
    """Set W. Returns the system's condition number, roughly, or infinity if it has no factor."""
    cdef Py_ssize_t i, m = path.m
    cdef double* ratios = new_vector(path.arena, m)
    cdef Matrix* system = new_matrix(path.arena, path.d, path.d)
    for i in range(m):
        ratios[i] = path.x[i] / path.z[i] + path.x[m + i] / path.z[m + i]
    moments(path.arena, path.batch, NULL, ratios, system)
    cdef Matrix* R = ridged_cholesky(path.arena, system, NULL)
    if R.rows == 0:
        return INFINITY
    invert_transpose(path.arena, R, path.W)
    return trace(system) * inner(path.W, path.W) / path.d / path.d


cdef Matrix* solution(const Path* path, const Matrix* right) except NULL nogil:
    """The row r'W'W, for the row r."""
    cdef Matrix* half = new_matrix(path.arena, 1, path.d)
    cdef Py_ssize_t j
    for j in range(path.d):
        half.at[j] = simd.dot(row(path.W, j), right.at, j + 1)
    return times(path.arena, half, path.W)


cdef int find_direction(const Path* path, double mu, const Direction* guess,
                        Direction* step) except -1 nogil:
    """Newton's direction to the point mu of the path, with second-order terms from a guess."""
    cdef Py_ssize_t j, m = path.m
    cdef Matrix* right = duplicate(path.arena, path.c)
    step.dx, step.dz = new_vector(path.arena, 2 * m), new_vector(path.arena, 2 * m)
    for j in range(2 * m):
        step.dx[j] = (mu - (guess.dx[j] * guess.dz[j] if guess else 0)) / path.z[j]
    for j in range(m):
        step.dz[j] = step.dx[j] - step.dx[m + j]
    for j in range(path.d):
        right.at[j] -= simd.dot(row(path.U, j), step.dz, m)
    step.dy = solution(path, right)
    cdef const double* rise = times(path.arena, step.dy, path.U).at
    for j in range(m):
        step.dz[j], step.dz[m + j] = -rise[j], rise[j]
    for j in range(2 * m):
        step.dx[j] -= path.x[j] * (1 + step.dz[j] / path.z[j])
    step.primal, step.dual = room(path.x, step.dx, 2 * m), room(path.z, step.dz, 2 * m)
    return 0


cdef int take_step(Path* path) except -1 nogil:
    cdef Direction guess, step
    cdef Py_ssize_t j, n = 2 * path.m
    cdef double gap = simd.dot(path.x, path.z, n), hoped = 0
    find_direction(path, 0, NULL, &guess)
    cdef double primal = min(guess.primal, 1), dual = min(guess.dual, 1)
    for j in range(n):
        hoped += (path.x[j] + primal * guess.dx[j]) * (path.z[j] + dual * guess.dz[j])
    find_direction(path, max((hoped / gap) ** 3, 1e-4) * gap / n, &guess, &step)
    primal, dual = min(TO_BOUNDARY * step.primal, 1), min(TO_BOUNDARY * step.dual, 1)
    simd.axpy(primal, step.dx, path.x, n)
    simd.axpy(dual, step.dz, path.z, n)
    simd.axpy(dual, times(path.arena, step.dy, path.frame).at, path.y.at, path.d)
    return 0


cdef bint begin(Restricted* problem, Path* path) except -1 nogil:
    """Start from y = 0, and from least squares with a margin on both signs of each row."""
    cdef Arena* arena = problem.arena
    cdef Py_ssize_t j, m = problem.m, d = problem.criterion.d
    path[0] = Path(arena, m, d, new_vector(arena, 2 * m), new_vector(arena, 2 * m),
                   new_matrix(arena, 1, d), identity(arena, d), problem.batch,
                   mapped_rows(arena, problem.batch, NULL), transposed(arena, problem.criterion.K),
                   new_matrix(arena, d, d))
    for j in range(2 * m):
        path.x[j], path.z[j] = 0.5, 1
    if not factor_system(path) < 1e12:
        return False
    cdef const double* u = times(arena, solution(path, path.c), path.U).at
    cdef double margin = 0
    for j in range(m):
        margin += fabs(u[j]) / m
    for j in range(m):
        path.x[j], path.x[m + j] = max(u[j], 0) + margin, max(-u[j], 0) + margin
    return True


cdef double true_gap(const Path* path, const Restricted* problem) except -9e9 nogil:
    """The gap in the merit that y proves for x."""
    cdef double reach = times(path.arena, path.y, problem.criterion.K).at[0]
    cdef double ratio = simd.total(path.x, 2 * path.m) / reach
    return log(ratio * ratio * price(path.arena, problem.batch, path.y, NULL))


cdef bint elfving(Restricted* problem, double accuracy, double* weights, Matrix* Z) except -1 nogil:
    """Set the best weights found, and their dual y. False if it cannot start."""
    cdef double gap, condition, best = INFINITY
    cdef Py_ssize_t _, i, idle = 0, m = problem.m
    cdef Path path
    cdef Mark mark
    if not begin(problem, &path):
        return False
    for _ in range(<int>MOST_STEPS):
        mark = path.arena.top
        condition = factor_system(&path)
        if condition == INFINITY:
            break
        take_step(&path)
        problem.n_newton_steps += 1
        gap, idle = true_gap(&path, problem), idle + 1
        release(path.arena, mark)
        if gap < best:
            best, idle = gap, 0
            assign(Z, path.y)
            for i in range(m):
                weights[i] = path.x[i] + path.x[m + i]
        if best <= accuracy or idle > PATIENCE or out_of_time(problem.arena.team):
            break
        if condition > LOPSIDED:
            reframe(&path, problem)
    normalise(weights, m)
    return best < INFINITY
