"""The feasible weights of a working set, as the interior methods see them.

The unknowns x are the members' weights above their lower bounds, a slack for each inequality, and
two elastic variables for each constraint, which let it be broken at a penalty. So there is always
an interior point, even if these members alone cannot meet the constraints. Each unknown lies in a
box, and B x = b.
"""

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from ..kernel.selection cimport support_of
from ..linalg.dense cimport new_matrix
from ..runtime.arena cimport copy_vector, new_indices, new_vector, zeroed
from ..runtime.simd cimport simd
from ..runtime.tolerances cimport DBL_TINY, ROUNDING_LEVEL
from .linear cimport gather_row
from .system cimport add_row, dense_system, put, row_times, sort_by_columns, sparse_system

# The widths of a box that never binds, and of one that stands for a point.
cdef double AMPLE = 4, LEAST_WIDTH = 1e-20


cdef Constraints* member_box(Arena* arena, const Constraints* constraints,
                             const Subset* members) except NULL nogil:
    """Their bounds alone. Without constraints, those never bind from above."""
    cdef Constraints* box = <Constraints*>zeroed(arena, sizeof(Constraints))
    cdef double* lower = new_vector(arena, members.size)
    cdef double* upper = new_vector(arena, members.size)
    cdef Py_ssize_t i
    for i in range(members.size):
        lower[i] = constraints.lower[members.index[i]] if constraints else 0
        upper[i] = constraints.upper[members.index[i]] if constraints else AMPLE
    box.n, box.lower, box.upper = members.size, lower, upper
    box.reserved = simd.total(lower, members.size)
    return box


cdef int place_members(Polytope* polytope) except -1 nogil:
    """Fill every member's box to the same share, which leaves a sliver if the bounds leave none."""
    cdef Py_ssize_t i, m = polytope.m, n = polytope.n
    cdef double* x = polytope.x
    for i in range(m):
        x[i] = max(polytope.box.upper[i] - polytope.box.lower[i], LEAST_WIDTH)
        put(polytope.B, 0, i, 1)
    cdef double space = simd.total(x, m), spare = polytope.mass - polytope.box.reserved
    cdef double share = min(max(spare, ROUNDING_LEVEL / 10) / space, 1 - ROUNDING_LEVEL)
    for i in range(m):
        x[i], x[n + i] = share * x[i], (1 - share) * x[i]
    polytope.b[0] = share * space
    return 0


cdef void add_unknown(Polytope* polytope, Py_ssize_t place, Py_ssize_t j, double sign, double value,
                      double width) noexcept nogil:
    put(polytope.B, j, place, sign)
    polytope.x[place], polytope.x[polytope.n + place] = value, width - value


cdef double total_at(const double* x, const Py_ssize_t* places, const double* entries,
                     Py_ssize_t size, double* work) noexcept nogil:
    cdef Py_ssize_t e
    for e in range(size):
        work[e] = x[places[e]]
    return simd.dot(work, entries, size)


cdef int place_constraints(Polytope* polytope, const Constraints* constraints,
                           const Subset* members, const Design* fixed) except -1 nogil:
    """Row j reads B w + slack + short - over = most."""
    cdef Py_ssize_t e, j, size = max(polytope.m, fixed.size), place = polytope.m
    cdef Py_ssize_t* places = new_indices(polytope.arena, size)
    cdef double* entries = new_vector(polytope.arena, size)
    cdef double* work = new_vector(polytope.arena, size)
    cdef Subset rest = support_of(fixed)
    cdef double left, width, slack, margin = 0.01 / polytope.penalty
    for j in range(constraints.rows):
        size = gather_row(constraints, j, &rest, places, entries)
        left = constraints.most[j] - total_at(fixed.weights, places, entries, size, work)
        size = gather_row(constraints, j, members, places, entries)
        for e in range(size):
            put(polytope.B, j + 1, places[e], entries[e])
        polytope.b[j + 1] = left - total_at(polytope.box.lower, places, entries, size, work)
        left = polytope.b[j + 1] - total_at(polytope.x, places, entries, size, work)
        width = constraints.most[j] - constraints.least[j]
        if width > 0:
            slack = min(max(left, min(width / 2, 0.01)), width - min(width / 2, 0.01))
            add_unknown(polytope, place, j + 1, 1, slack, width)
            polytope.slacks[j + 1], place, left = place, place + 1, left - slack
        width = 2 * max(AMPLE, fabs(left))
        add_unknown(polytope, polytope.firm + 2 * j, j + 1, 1, max(left, 0) + margin, width)
        add_unknown(polytope, polytope.firm + 2 * j + 1, j + 1, -1, max(-left, 0) + margin, width)
    return 0


cdef Polytope* new_polytope(Arena* arena, const Constraints* constraints, const Subset* members,
                            const Constraints* box, const Design* fixed,
                            double penalty) except NULL nogil:
    """The part of the feasible set in which all the others keep their `fixed` weights."""
    cdef Polytope* polytope = <Polytope*>zeroed(arena, sizeof(Polytope))
    cdef Py_ssize_t j, rows = constraints.rows if constraints else 0, firm = members.size
    for j in range(rows):
        firm += constraints.most[j] > constraints.least[j]
    cdef Py_ssize_t n = firm + 2 * rows
    polytope.arena, polytope.box, polytope.penalty = arena, box[0], penalty
    polytope.m, polytope.firm, polytope.n = members.size, firm, n
    polytope.mass = 1 - simd.total(fixed.weights, fixed.size) if constraints else 1
    polytope.B = (sparse_system(arena, rows + 1, n, n + constraints.starts[rows])
                  if rows and constraints.starts
                  else dense_system(arena, new_matrix(arena, rows + 1, n)))
    polytope.b = new_vector(arena, rows + 1)
    polytope.slacks = <Py_ssize_t*>zeroed(arena, (rows + 1) * sizeof(Py_ssize_t))
    polytope.x, polytope.z = new_vector(arena, 2 * n), new_vector(arena, 2 * n)
    polytope.y = new_vector(arena, rows + 1)
    place_members(polytope)
    if constraints:
        place_constraints(polytope, constraints, members, fixed)
    sort_by_columns(arena, polytope.B)
    return polytope


cdef void move_to(Polytope* polytope, const double* weights) noexcept nogil:
    """Put the members at these weights, and let each slack take up what it can."""
    cdef Py_ssize_t i, j, m = polytope.m, n = polytope.n, slack
    cdef double* x = polytope.x
    cdef double left, width
    for i in range(m):
        x[i], x[n + i] = weights[i] - polytope.box.lower[i], polytope.box.upper[i] - weights[i]
    memset(x + polytope.firm, 0, (n - polytope.firm) * sizeof(double))
    for j in range(1, polytope.B.rows):
        slack = polytope.slacks[j]
        if slack:
            left = polytope.b[j] - row_times(polytope.B, j, x) + x[slack]
            width = x[slack] + x[n + slack]
            x[slack] = min(max(left, 0), width)
            x[n + slack] = width - x[slack]


cdef Polytope* new_simplex(Arena* arena, Py_ssize_t m) except NULL nogil:
    cdef Subset members = Subset(m, NULL)
    return new_polytope(arena, NULL, &members, member_box(arena, NULL, &members), NULL, 1)


cdef int approach(Polytope* polytope, const double* weights, double share) except -1 nogil:
    """Move the members a share of the way to the nearest weights that have their total."""
    cdef Py_ssize_t i, m = polytope.m, n = polytope.n
    cdef double* x = polytope.x
    cdef double* goal = new_vector(polytope.arena, m)
    for i in range(m):
        goal[i] = min(max(weights[i] - polytope.box.lower[i], 0), x[i] + x[n + i])
    cdef double change, total = simd.total(goal, m), mass = simd.total(x, m)
    cdef double lack = max(mass - total, 0) / max(simd.total(x + n, m) + mass - total, DBL_TINY)
    for i in range(m):
        goal[i] += lack * (x[i] + x[n + i] - goal[i])
        change = share * (goal[i] * mass / max(total, mass) - x[i])
        x[i], x[n + i] = x[i] + change, x[n + i] - change
    return 0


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


cdef void read_weights(const Polytope* polytope, double* weights) noexcept nogil:
    """The members' weights. A weight at a bound equals it."""
    cdef const double* x = polytope.x
    cdef const double* lower = polytope.box.lower
    cdef const double* upper = polytope.box.upper
    cdef Py_ssize_t i, n = polytope.n
    for i in range(polytope.m):
        weights[i] = (min(lower[i] + x[i], upper[i]) if x[i] < x[n + i]
                      else max(upper[i] - x[n + i], lower[i]))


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
        add_row(polytope.B, j, -y[j], prices)
    return prices
