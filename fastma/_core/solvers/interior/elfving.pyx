"""c-optimality for rows, which is Elfving's (1952) linear programme. Its Newton systems are d x d.

    minimise sum x_j   subject to  sum x_j b_j = c,       x >= 0
    maximise c'y       subject to  z_j = 1 - b_j'y >= 0

The b_j are the m rows and then their negatives, and a row's weight is its share of sum x.
"""

from libc.math cimport INFINITY, fabs, log

from ...criteria.objective cimport is_one_variance
from ...kernel.batch cimport Batch
from ...kernel.passes cimport mapped_rows, moments, pack, price
from ...linalg.dense cimport (
    Matrix, assign, duplicate, identity, inner, new_matrix, normalise, row, times, trace,
    transposed,
)
from ...linalg.factorize cimport invert_transpose, ridged_cholesky
from ...runtime.arena cimport Arena, new_vector, reserve
from ...runtime.simd cimport simd
from ...runtime.tolerances cimport CHOLESKY_FAILS, NEARLY_SINGULAR
from ..subproblem cimport Subproblem
from .orthant cimport Step, room, sum_of_products
from .path cimport Cone, Path, solve_by, starting_point
from .sdp cimport SDP

# A linear programme can go nearer to the boundary than a curved one.
cdef double LP_TO_BOUNDARY = 0.995

cdef struct Elfving:
    Path path
    Py_ssize_t m, d
    double* x
    double* z
    Matrix* y      # one row, in the problem's coordinates
    Matrix* frame  # from those to the coordinates of what follows
    Batch* batch
    Matrix* U      # a column for each row
    Matrix* c      # one row
    Matrix* W      # W'W is the inverse of the Newton system, sum (x_j / z_j) b_j b_j'
    double condition  # of that system, roughly


cdef double gap(Path* path) except -9e99 nogil:
    """The gap in phi that y proves for x."""
    cdef const Elfving* lp = <Elfving*>path
    cdef double reach = times(path.arena, lp.y, path.problem.objective.terms.K).at[0]
    if reach == 0:
        return INFINITY
    path.upper = log(price(path.arena, path.problem.batch, lp.y, NULL) / (reach * reach))
    return path.upper + 2 * log(simd.total(lp.x, 2 * lp.m))


cdef int keep(Path* path) except -1 nogil:
    cdef const Elfving* lp = <Elfving*>path
    cdef Py_ssize_t i
    assign(path.problem.dual, lp.y)
    for i in range(lp.m):
        path.weights[i] = lp.x[i] + lp.x[lp.m + i]
    normalise(path.weights, lp.m)
    return 0


cdef bint factor(Path* path) except -1 nogil:
    cdef Elfving* lp = <Elfving*>path
    cdef Py_ssize_t i, m = lp.m
    cdef double* ratios = new_vector(path.arena, m)
    cdef Matrix* system = new_matrix(path.arena, lp.d, lp.d)
    for i in range(m):
        ratios[i] = lp.x[i] / lp.z[i] + lp.x[m + i] / lp.z[m + i]
    moments(path.arena, lp.batch, NULL, ratios, system)
    cdef Matrix* R = ridged_cholesky(path.arena, system, NULL)
    if R.rows:
        invert_transpose(path.arena, R, lp.W)
        lp.condition = trace(system) * inner(lp.W, lp.W) / lp.d / lp.d
    return R.rows > 0


cdef Matrix* solve_system(const Elfving* lp, const Matrix* right) except NULL nogil:
    """The row r'W'W, for the row r."""
    cdef Matrix* half = new_matrix(lp.path.arena, 1, lp.d)
    cdef Py_ssize_t j
    for j in range(lp.d):
        half.at[j] = simd.dot(row(lp.W, j), right.at, j + 1)
    return times(lp.path.arena, half, lp.W)


cdef Step* direction(Path* path, double mu, const Step* guess) except NULL nogil:
    cdef const Elfving* lp = <Elfving*>path
    cdef Py_ssize_t j, m = lp.m
    cdef Matrix* right = duplicate(path.arena, lp.c)
    cdef Step* step = <Step*>reserve(path.arena, sizeof(Step))
    step.dx, step.dz = new_vector(path.arena, 2 * m), new_vector(path.arena, 2 * m)
    for j in range(2 * m):
        step.dx[j] = (mu - (guess.dx[j] * guess.dz[j] if guess else 0)) / lp.z[j]
    for j in range(m):
        step.dz[j] = step.dx[j] - step.dx[m + j]
    for j in range(lp.d):
        right.at[j] -= simd.dot(row(lp.U, j), step.dz, m)
    cdef const Matrix* dy = solve_system(lp, right)
    cdef const double* rise = times(path.arena, dy, lp.U).at
    step.dy = times(path.arena, dy, lp.frame).at
    for j in range(m):
        step.dz[j], step.dz[m + j] = -rise[j], rise[j]
    for j in range(2 * m):
        step.dx[j] -= lp.x[j] * (1 + step.dz[j] / lp.z[j])
    step.primal, step.dual = room(lp.x, step.dx, 2 * m), room(lp.z, step.dz, 2 * m)
    return step


cdef double products(const Path* path, const Step* step) except -9e99 nogil:
    cdef const Elfving* lp = <Elfving*>path
    return sum_of_products(lp.x, lp.z, step, 2 * lp.m)


cdef bint take_step(Path* path, double mu, Step* step) except -1 nogil:
    cdef Elfving* lp = <Elfving*>path
    cdef double dual = min(LP_TO_BOUNDARY * step.dual, 1)
    simd.axpy(min(LP_TO_BOUNDARY * step.primal, 1), step.dx, lp.x, 2 * lp.m)
    simd.axpy(dual, step.dz, lp.z, 2 * lp.m)
    simd.axpy(dual, step.dy, lp.y.at, lp.d)
    return True


cdef bint refresh(Path* path) except -1 nogil:
    """Change coordinates by W, so that the last Newton system becomes the identity."""
    cdef Elfving* lp = <Elfving*>path
    cdef Arena* arena = path.arena
    if lp.condition > NEARLY_SINGULAR:
        lp.frame = times(arena, lp.W, lp.frame)
        lp.batch = pack(arena, path.problem.rows, times(arena, lp.frame, path.problem.T))
        lp.U = mapped_rows(arena, lp.batch, NULL)
        lp.c = transposed(arena, times(arena, lp.frame, path.problem.objective.terms.K))
    return True


cdef Cone CONE = Cone(gap, keep, factor, direction, products, take_step, refresh)


cdef Path* begin(Subproblem* problem, double accuracy) except? NULL nogil:
    """Start from y = 0, and from weighted least squares with a margin on both signs of each row."""
    cdef Arena* arena = problem.arena
    cdef Py_ssize_t j, m = problem.m, d = problem.objective.d
    cdef Elfving* lp = <Elfving*>reserve(arena, sizeof(Elfving))
    lp[0] = Elfving(
        Path(&CONE, problem, arena, degree=2 * m, exponent=3, least_factor=0.0001, patience=4,
             nonlinear=0, weights=NULL, upper=INFINITY),
        m, d, new_vector(arena, 2 * m), new_vector(arena, 2 * m), new_matrix(arena, 1, d),
        identity(arena, d), problem.batch, mapped_rows(arena, problem.batch, NULL),
        transposed(arena, problem.objective.terms.K), new_matrix(arena, d, d), 0)
    starting_point(problem)
    for j in range(2 * m):
        lp.x[j], lp.z[j] = problem.now.weights[j % m] / 2, 1
    if not (factor(&lp.path) and lp.condition < CHOLESKY_FAILS):
        return NULL
    cdef double* u = times(arena, solve_system(lp, lp.c), lp.U).at
    cdef double margin = 0
    for j in range(m):
        u[j] *= problem.now.weights[j]
        margin += fabs(u[j]) / m
    for j in range(m):
        lp.x[j], lp.x[m + j] = max(u[j], 0) + margin, max(-u[j], 0) + margin
    return &lp.path


cdef bint accepts(const Subproblem* problem) noexcept nogil:
    return (is_one_variance(problem.objective)
            and not (problem.batch.starts or problem.objective.has_prior or problem.polytope))


cdef bint solve(Subproblem* problem, double accuracy) except -1 nogil:
    return solve_by(problem, accuracy, begin)


ELFVING = Solver(b"elfving", True, True, accepts, solve, &SDP)
