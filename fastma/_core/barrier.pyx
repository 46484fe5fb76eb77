"""A primal-dual interior-point method, for a working set whose optimum may be singular.

Along the path w_i z_i = mu, with g_i + z_i the same for all i, M stays definite, and the gradient
tends to a dual matrix that proves the limit optimal. A pseudo-inverse at the limit does not.
"""

from libc.math cimport INFINITY, log
from libc.string cimport memcpy

from .arena cimport Arena, Mark, new_vector, release, reserve
from .criterion cimport Criterion
from .curvature cimport curvature
from .dense cimport identity, multiply, times
from .kernel cimport pack
from .restricted cimport accept, measure, move, restart_uniform
from .simd cimport simd
from .team cimport out_of_time
from .triangular cimport ridged_cholesky, solve_backward, solve_forward

cdef enum:
    MOST_STEPS = 150
    PATIENCE = 12  # steps without a better iterate

# Beyond this condition number, the rows are whitened afresh for the M at hand.
cdef double LOPSIDED = 1e3

cdef struct Path:
    Restricted problem
    Matrix* frame     # from the caller's whitened coordinates to the present ones
    double* z
    double* dw
    double shrink     # the next factor on mu


cdef double room(const double* x, const double* dx, Py_ssize_t n) noexcept nogil:
    """The longest step that keeps x + step dx non-negative."""
    cdef double step = INFINITY
    cdef Py_ssize_t i
    for i in range(n):
        if dx[i] < 0:
            step = min(step, -x[i] / dx[i])
    return step


cdef bint reframe(Path* path) except -1 nogil:
    """Change coordinates so that M is the identity, before its small eigenvalues lose digits."""
    cdef Restricted* problem = &path.problem
    cdef Arena* arena = problem.arena
    cdef const Matrix* W = problem.now.point.W
    cdef Criterion* criterion = <Criterion*>reserve(arena, sizeof(Criterion))
    criterion[0] = problem.criterion[0]
    criterion.K = times(arena, W, criterion.K)
    path.frame = times(arena, W, path.frame)
    problem.criterion, problem.T = criterion, times(arena, W, problem.T)
    problem.batch = pack(arena, problem.rows, problem.T)
    return measure(problem, &problem.now)


cdef bint find_direction(Path* path, double mu) except -1 nogil:
    """Solve (H + z / w) dw = g - 1 + mu / w - nu, with nu such that dw sums to zero."""
    cdef Restricted* problem = &path.problem
    cdef Py_ssize_t i, m = problem.m
    cdef const double* w = problem.now.weights
    cdef double* ones = new_vector(problem.arena, m)
    for i in range(m):
        ones[i] = path.z[i] / w[i]
    cdef Matrix* R = ridged_cholesky(problem.arena, curvature(problem), ones)
    if R.rows == 0:
        return False
    for i in range(m):
        path.dw[i], ones[i] = problem.now.g[i] - 1 + mu / w[i] - m * mu, 1
    solve_forward(R, path.dw)
    solve_forward(R, ones)
    simd.axpy(-simd.dot(ones, path.dw, m) / simd.dot(ones, ones, m), ones, path.dw, m)
    solve_backward(R, path.dw)
    return True


cdef double barrier_gain(const Restricted* problem, double mu) noexcept nogil:
    cdef double gain = (problem.trial.point.merit - problem.now.point.merit)
    cdef Py_ssize_t i
    gain /= problem.now.point.slope
    for i in range(problem.m):
        gain += mu * log(problem.trial.weights[i] / problem.now.weights[i])
    return gain


cdef void update_slacks(Path* path, double mu) noexcept nogil:
    """Newton's step for w z = mu, from `now`, with each product kept in reach of mu."""
    cdef const double* w = path.problem.now.weights
    cdef const double* new = path.problem.trial.weights
    cdef Py_ssize_t i
    cdef double z
    for i in range(path.problem.m):
        z = (mu - path.z[i] * path.dw[i]) / w[i]
        path.z[i] = max(z, 0.1 * min(path.z[i], mu / new[i]))


cdef bint take_step(Path* path) except -1 nogil:
    cdef Restricted* problem = &path.problem
    cdef Mark mark = problem.arena.top
    cdef double mu = simd.dot(problem.now.weights, path.z, problem.m) / problem.m
    mu = min(mu, path.shrink * max(mu, (problem.now.top - 1) / problem.m))
    cdef bint found = find_direction(path, mu)
    release(problem.arena, mark)
    cdef double step = min(1, 0.97 * room(problem.now.weights, path.dw, problem.m))
    while found and step > 1e-6:
        move(problem, path.dw, step)
        if (measure(problem, &problem.trial)
                and barrier_gain(problem, mu) > -4 * problem.now.point.noise):
            update_slacks(path, mu)
            accept(problem)
            path.shrink = 0.1 if step > 0.8 else 0.3 if step > 0.4 else 0.7
            return (problem.now.point.condition < LOPSIDED or problem.criterion.K == NULL
                    or reframe(path))
        step /= 2
    return False


cdef bint barrier(Restricted* problem, double accuracy, double* weights, Matrix* Z) except -1 nogil:
    """Set the best weights on the path from the uniform design, and their gradient's factor.

    False if even the uniform design is singular.
    """
    cdef Arena* arena = problem.arena
    cdef Py_ssize_t _, i, m = problem.m, idle = 0
    cdef double best = INFINITY
    if not restart_uniform(problem):
        return False
    cdef Path path = Path(problem[0], identity(arena, problem.criterion.d), new_vector(arena, m),
                          new_vector(arena, m), 0.3)
    for i in range(m):
        path.z[i] = max(problem.now.top - 1, accuracy)
    for _ in range(<int>MOST_STEPS):
        idle += 1
        if path.problem.now.top < best:
            best, idle = path.problem.now.top, 0
            memcpy(weights, path.problem.now.weights, m * sizeof(double))
            multiply(arena, Z, 1, path.problem.now.point.Z, path.frame, 0)
        if (best <= 1 + accuracy or idle > PATIENCE or out_of_time(problem.arena.team)
                or not take_step(&path)):
            break
    problem.n_newton_steps = path.problem.n_newton_steps
    return True
