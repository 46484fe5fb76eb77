"""Newton's method for the unknowns of a polytope, whose distances x to their bounds stay positive.

With g for the gradient, less the penalty and any proximal term, the central path has

    g - B'y + z_lower - z_upper = 0,    x z = mu.
"""

from libc.math cimport INFINITY

from ...constraints.knapsack cimport water_level
from ...constraints.polytope cimport reduced_prices
from ...constraints.system cimport row_times
from ...runtime.arena cimport Arena, Mark, copy_vector, new_vector, release
from ...runtime.simd cimport simd
from ...runtime.tolerances cimport SAFE_MOST
from .kkt cimport solve_kkt


cdef double room(const double* x, const double* dx, Py_ssize_t n) noexcept nogil:
    """The longest step that keeps x + step dx non-negative."""
    cdef double step = INFINITY
    cdef Py_ssize_t i
    for i in range(n):
        if x[i] + min(step, SAFE_MOST) * dx[i] < 0:
            step = -x[i] / dx[i]
    return step


cdef double linear_gap(const Polytope* polytope, const double* g) except -9e99 nogil:
    """A bound, from y, on what any feasible move can gain to first order."""
    cdef Arena* arena = polytope.arena
    cdef Mark mark = arena.top
    cdef Py_ssize_t i, m = polytope.m, n = polytope.n
    cdef double* prices = reduced_prices(polytope, g, polytope.y, 1)
    cdef double gap = 0, level = water_level(arena, &polytope.box, prices, polytope.mass)
    for i in range(m):
        prices[i] -= level
    for i in range(n):
        gap += max(prices[i] * polytope.x[n + i], -prices[i] * polytope.x[i])
    release(arena, mark)
    return gap


cdef double sum_of_products(const double* x, const double* z, const Step* step,
                            Py_ssize_t n) noexcept nogil:
    """x'z, now or after as much of a step as is feasible."""
    cdef double total = simd.dot(x, z, n)
    if step == NULL:
        return total
    cdef double primal = min(step.primal, 1), dual = min(step.dual, 1)
    return max(total + primal * simd.dot(step.dx, z, n) + dual * simd.dot(x, step.dz, n)
               + primal * dual * simd.dot(step.dx, step.dz, n), 0)


cdef double complementarity(const Polytope* polytope, const Step* step) noexcept nogil:
    return sum_of_products(polytope.x, polytope.z, step, 2 * polytope.n)


cdef int open_duals(Polytope* polytope, const double* g, double least_mu) except -1 nogil:
    """Start on the path, as far out as the gap and the penalty ask."""
    cdef Py_ssize_t i, n = polytope.n
    cdef double mu = max(linear_gap(polytope, g) / n, least_mu)
    for i in range(2 * n):
        polytope.z[i] = mu / polytope.x[i]
    for i in range(polytope.firm, n):
        polytope.z[i] = max(polytope.z[i], polytope.penalty)
    return 0


cdef int open_kkt(const Polytope* polytope, KKT* kkt) except -1 nogil:
    cdef Py_ssize_t i, n = polytope.n
    cdef double* D = new_vector(polytope.arena, n)
    for i in range(n):
        D[i] = polytope.z[i] / polytope.x[i] + polytope.z[n + i] / polytope.x[n + i]
    for i in range(polytope.m):
        D[i] += polytope.proximal.ridge
    kkt[0] = KKT(polytope.arena, polytope.B, D, NULL, NULL, NULL, NULL, NULL)
    return 0


cdef int open_step(const Polytope* polytope, double mu, const Step* guess,
                   Step* step) except -1 nogil:
    """The step to x z = mu that moves only z, with second-order terms from a guess."""
    cdef Arena* arena = polytope.arena
    cdef Py_ssize_t i, size = 2 * polytope.n
    step.dx, step.dz = new_vector(arena, size), new_vector(arena, size)
    step.dy = new_vector(arena, polytope.B.rows)
    for i in range(size if guess else 0):
        step.dz[i] = guess.dx[i] * guess.dz[i]
    for i in range(size):
        step.dz[i] = (mu - step.dz[i]) / polytope.x[i] - polytope.z[i]
    return 0


cdef double* correct_step(const Polytope* polytope, const KKT* kkt, const double* gradient,
                          Step* step) except NULL nogil:
    """Remove the step's residuals, given the gradient after it. Returns the change in dx."""
    cdef Py_ssize_t i, n = polytope.n, rows = polytope.B.rows
    cdef const double* x = polytope.x
    cdef const double* z = polytope.z
    cdef double* y = copy_vector(polytope.arena, polytope.y, rows)
    simd.axpy(1, step.dy, y, rows)
    cdef double* change = reduced_prices(polytope, gradient, y, 0)
    if polytope.proximal.ridge:
        simd.axpy(-polytope.proximal.ridge, step.dx, change, polytope.m)
    for i in range(n):
        change[i] += (z[i] + step.dz[i]) - (z[n + i] + step.dz[n + i])
    for i in range(rows):
        y[i] = polytope.b[i] - row_times(polytope.B, i, x) - row_times(polytope.B, i, step.dx)
    solve_kkt(kkt, change, y)
    simd.axpy(1, y, step.dy, rows)
    simd.axpy(1, change, step.dx, n)
    simd.axpy(-1, change, step.dx + n, n)
    for i in range(n):
        step.dz[i] -= z[i] / x[i] * change[i]
    for i in range(n):
        step.dz[n + i] += z[n + i] / x[n + i] * change[i]
    step.primal, step.dual = room(x, step.dx, 2 * n), room(z, step.dz, 2 * n)
    return change


cdef void take(Polytope* polytope, const Step* step, double primal, double dual) noexcept nogil:
    simd.axpy(primal, step.dx, polytope.x, 2 * polytope.n)
    simd.axpy(dual, step.dz, polytope.z, 2 * polytope.n)
    simd.axpy(dual, step.dy, polytope.y, polytope.B.rows)
