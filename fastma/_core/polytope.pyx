"""The feasible weights of a working set, as the interior methods see them.

The unknowns x are the members' weights above their lower bounds, a slack for each inequality, and
two elastic variables for each constraint, which let it be broken at a penalty. So there is always
an interior point, even if these members alone cannot meet the constraints. Each unknown lies in a
box, and B x = b. With g for the gradient, less the penalty and any proximal term, the central path
has

    g - B'y + z_lower - z_upper = 0,    x z = mu.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from .arena cimport Mark, copy_vector, new_vector, release, zeroed
from .dense cimport new_matrix, row
from .knapsack cimport water_level
from .region cimport gather_row
from .saddle cimport solve_saddle
from .simd cimport simd

# The width of a box that never binds.
cdef double AMPLE = 4


cdef double room(const double* x, const double* dx, Py_ssize_t n) noexcept nogil:
    """The longest step that keeps x + step dx non-negative."""
    cdef double step = INFINITY
    cdef Py_ssize_t i
    for i in range(n):
        if x[i] + min(step, 1e30) * dx[i] < 0:
            step = -x[i] / dx[i]
    return step


# Setting up

cdef Region* member_box(Arena* arena, const Region* region,
                        const Subset* members) except NULL nogil:
    """Their bounds alone. Without a region, those never bind from above."""
    cdef Region* box = <Region*>zeroed(arena, sizeof(Region))
    cdef double* lower = new_vector(arena, members.size)
    cdef double* upper = new_vector(arena, members.size)
    cdef Py_ssize_t i
    for i in range(members.size):
        lower[i] = region.lower[members.index[i]] if region else 0
        upper[i] = region.upper[members.index[i]] if region else AMPLE
    box.n, box.lower, box.upper = members.size, lower, upper
    box.reserved = simd.total(lower, members.size)
    return box


cdef int place_members(Polytope* polytope) except -1 nogil:
    """Fill every member's box to the same share, which leaves a sliver if the bounds leave none."""
    cdef Py_ssize_t i, m = polytope.m, n = polytope.n
    cdef double* x = polytope.x
    for i in range(m):
        x[i] = max(polytope.box.upper[i] - polytope.box.lower[i], 1e-20)
        row(polytope.B, 0)[i] = 1
    cdef double space = simd.total(x, m), spare = polytope.mass - polytope.box.reserved
    cdef double share = min(max(spare, 1e-14) / space, 1 - 1e-13)
    for i in range(m):
        x[i], x[n + i] = share * x[i], (1 - share) * x[i]
    polytope.b[0] = share * space
    return 0


cdef void add_unknown(Polytope* polytope, Py_ssize_t place, Py_ssize_t j, double sign, double value,
                      double width) noexcept nogil:
    row(polytope.B, j)[place] = sign
    polytope.x[place], polytope.x[polytope.n + place] = value, width - value


cdef int place_constraints(Polytope* polytope, const Region* region, const Subset* members,
                           const Design* held) except -1 nogil:
    """Row j reads B w + slack + short - over = most."""
    cdef Py_ssize_t j, m = polytope.m, place = m
    cdef double* entries
    cdef double* others = new_vector(polytope.arena, held.size)
    cdef Subset holders = Subset(held.size, <Py_ssize_t*>held.index)
    cdef double left, width, slack, margin = 0.01 / polytope.penalty
    for j in range(region.rows):
        entries, width = row(polytope.B, j + 1), region.most[j] - region.least[j]
        gather_row(region, j, members, entries)
        gather_row(region, j, &holders, others)
        polytope.b[j + 1] = (region.most[j] - simd.dot(others, held.weights, held.size)
                             - simd.dot(entries, polytope.box.lower, m))
        left = polytope.b[j + 1] - simd.dot(entries, polytope.x, m)
        if width > 0:
            slack = min(max(left, min(width / 2, 0.01)), width - min(width / 2, 0.01))
            add_unknown(polytope, place, j + 1, 1, slack, width)
            place, left = place + 1, left - slack
        width = 2 * max(AMPLE, fabs(left))
        add_unknown(polytope, polytope.firm + 2 * j, j + 1, 1, max(left, 0) + margin, width)
        add_unknown(polytope, polytope.firm + 2 * j + 1, j + 1, -1, max(-left, 0) + margin, width)
    return 0


cdef Polytope* new_polytope(Arena* arena, const Region* region, const Subset* members,
                            const Region* box, const Design* held,
                            double penalty) except NULL nogil:
    """The simplex, or the part of a region in which all the others keep their `held` weights."""
    cdef Polytope* polytope = <Polytope*>zeroed(arena, sizeof(Polytope))
    cdef Py_ssize_t j, rows = region.rows if region else 0, firm = members.size
    for j in range(rows):
        firm += region.most[j] > region.least[j]
    cdef Py_ssize_t n = firm + 2 * rows
    polytope.arena, polytope.box, polytope.penalty = arena, box[0], penalty
    polytope.m, polytope.firm, polytope.n = members.size, firm, n
    polytope.mass = 1 - simd.total(held.weights, held.size) if region else 1
    polytope.B, polytope.b = new_matrix(arena, rows + 1, n), new_vector(arena, rows + 1)
    polytope.x, polytope.z = new_vector(arena, 2 * n), new_vector(arena, 2 * n)
    polytope.y = new_vector(arena, rows + 1)
    place_members(polytope)
    if region:
        place_constraints(polytope, region, members, held)
    return polytope


cdef void move_to(Polytope* polytope, const double* weights) noexcept nogil:
    """Put the members at these weights, and let each slack take up what it can."""
    cdef Py_ssize_t i, j, m = polytope.m, n = polytope.n, slack = m
    cdef double* x = polytope.x
    cdef double left, width
    for i in range(m):
        x[i], x[n + i] = weights[i] - polytope.box.lower[i], polytope.box.upper[i] - weights[i]
    for j in range(1, polytope.B.rows):
        if slack < polytope.firm and row(polytope.B, j)[slack]:
            left = polytope.b[j] - simd.dot(row(polytope.B, j), x, m)
            width = x[slack] + x[n + slack]
            x[slack] = min(max(left, 0), width)
            x[n + slack], slack = width - x[slack], slack + 1


cdef Polytope* duplicate_polytope(const Polytope* polytope) except NULL nogil:
    cdef Arena* arena = polytope.arena
    cdef Polytope* copy = <Polytope*>zeroed(arena, sizeof(Polytope))
    copy[0] = polytope[0]
    copy.x = copy_vector(arena, polytope.x, 2 * polytope.n)
    copy.z = copy_vector(arena, polytope.z, 2 * polytope.n)
    copy.y = copy_vector(arena, polytope.y, polytope.B.rows)
    return copy


cdef void copy_state(Polytope* target, const Polytope* polytope) noexcept nogil:
    memcpy(target.x, polytope.x, 2 * polytope.n * sizeof(double))
    memcpy(target.z, polytope.z, 2 * polytope.n * sizeof(double))
    memcpy(target.y, polytope.y, polytope.B.rows * sizeof(double))


# Reading

cdef void read_weights(const Polytope* polytope, const Step* step, double length,
                       double* weights) noexcept nogil:
    """The members' weights, after a step if there is one. A weight at a bound equals it."""
    cdef const double* x = polytope.x
    cdef const double* lower = polytope.box.lower
    cdef const double* upper = polytope.box.upper
    cdef Py_ssize_t i, n = polytope.n
    for i in range(polytope.m):
        weights[i] = (min(lower[i] + x[i], upper[i]) if x[i] < x[n + i]
                      else max(upper[i] - x[n + i], lower[i]))
    if step:
        simd.axpy(length, step.dx, weights, polytope.m)


cdef double violation(const Polytope* polytope) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(polytope.firm, polytope.n, 2):
        total += fabs(polytope.x[i] - polytope.x[i + 1])
    return total


cdef double* reduced_prices(const Polytope* polytope, const double* g, const double* y,
                            Py_ssize_t first_row) except NULL nogil:
    """g - B'y for all the unknowns, over the rows from `first_row` on."""
    cdef double* prices = new_vector(polytope.arena, polytope.n)
    cdef Proximal term = polytope.proximal
    cdef Py_ssize_t j
    if g:
        memcpy(prices, g, polytope.m * sizeof(double))
    for j in range(polytope.m if term.ridge else 0):
        prices[j] -= term.ridge * (polytope.box.lower[j] + polytope.x[j] - term.centre[j])
    for j in range(polytope.firm, polytope.n):
        prices[j] = -polytope.penalty
    for j in range(first_row, polytope.B.rows):
        simd.axpy(-y[j], row(polytope.B, j), prices, polytope.n)
    return prices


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


cdef double complementarity(const Polytope* polytope, const Step* step) noexcept nogil:
    """x'z, now or after as much of a step as is feasible."""
    cdef Py_ssize_t size = 2 * polytope.n
    cdef double total = simd.dot(polytope.x, polytope.z, size)
    if step == NULL:
        return total
    cdef double primal = min(step.primal, 1), dual = min(step.dual, 1)
    return max(total + primal * simd.dot(step.dx, polytope.z, size)
               + dual * simd.dot(polytope.x, step.dz, size)
               + primal * dual * simd.dot(step.dx, step.dz, size), 0)


# Newton's method

cdef int open_duals(Polytope* polytope, const double* g, double least_mu) except -1 nogil:
    """Start on the path, as far out as the gap and the penalty ask."""
    cdef Py_ssize_t i, n = polytope.n
    cdef double mu = max(linear_gap(polytope, g) / n, least_mu)
    for i in range(2 * n):
        polytope.z[i] = mu / polytope.x[i]
    for i in range(polytope.firm, n):
        polytope.z[i] = max(polytope.z[i], polytope.penalty)
    return 0


cdef int open_saddle(const Polytope* polytope, Saddle* saddle) except -1 nogil:
    cdef Py_ssize_t i, n = polytope.n
    cdef double* D = new_vector(polytope.arena, n)
    for i in range(n):
        D[i] = polytope.z[i] / polytope.x[i] + polytope.z[n + i] / polytope.x[n + i]
    for i in range(polytope.m):
        D[i] += polytope.proximal.ridge
    saddle[0] = Saddle(polytope.arena, polytope.B, D, NULL, NULL, NULL, NULL, NULL)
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


cdef double* correct_step(const Polytope* polytope, const Saddle* saddle, const double* gradient,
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
        y[i] = (polytope.b[i] - simd.dot(row(polytope.B, i), x, n)
                - simd.dot(row(polytope.B, i), step.dx, n))
    solve_saddle(saddle, change, y)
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
