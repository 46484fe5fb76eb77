"""From an interior point to weights that meet the bounds and the constraints exactly."""

from libc.math cimport INFINITY, fabs

from ..linalg.dense cimport Matrix, row
from ..linalg.factorize cimport ridged_cholesky, solve_backward, solve_forward
from ..runtime.arena cimport Arena, Mark, new_vector, release
from ..runtime.threads cimport can_spend
from ..runtime.tolerances cimport ROUNDING_LEVEL
from .polytope cimport duplicate_polytope, read_weights
from .system cimport add_row, row_times, system_gram

cdef enum:
    MOST_STEPS = 12

# For rows of unit size: a residual that needs no work, and one that still counts as met.
cdef double EXACT = 1e-15
cdef double MET = 1e-12
# An unknown that a step takes to this share of its distance from a bound has reached it.
cdef double ARRIVED = 1e-6


cdef void snap(Polytope* polytope, Py_ssize_t i, double distance) noexcept nogil:
    """Move an unknown to a bound that is within a distance of it."""
    cdef double* below = polytope.x + i
    cdef double* above = below + polytope.n
    if below[0] <= min(above[0], distance):
        below[0], above[0] = 0, below[0] + above[0]
    elif above[0] <= distance:
        below[0], above[0] = below[0] + above[0], 0


cdef double find_residuals(const Polytope* polytope, double* residuals) noexcept nogil:
    cdef double worst = 0
    cdef Py_ssize_t j
    for j in range(polytope.B.rows):
        residuals[j] = polytope.b[j] - row_times(polytope.B, j, polytope.x)
        worst = max(worst, fabs(residuals[j])) if residuals[j] == residuals[j] else INFINITY
    return worst


cdef bint remove(Polytope* polytope, double* residuals) except -1 nogil:
    """The least change that does so, with each unknown as stiff as it is near a bound."""
    cdef Arena* arena = polytope.arena
    cdef Py_ssize_t i, n = polytope.n, rows = polytope.B.rows
    if not can_spend(arena.team,
                     <double>rows * rows * (rows + (3 * n if polytope.B.dense else 0)) / 6):
        return False
    cdef double* x = polytope.x
    cdef double* give = new_vector(arena, n)
    cdef double* change = new_vector(arena, n)
    cdef double* floors = new_vector(arena, rows)
    for i in range(n):
        give[i] = min(x[i], x[n + i])
    cdef Matrix* gram = system_gram(arena, polytope.B, give)
    for i in range(rows):
        floors[i] = ROUNDING_LEVEL * row(gram, i)[i] + EXACT * EXACT  # for dependent or empty rows
    cdef Matrix* R = ridged_cholesky(arena, gram, floors)
    if R.rows == 0:
        return False
    solve_forward(R, residuals)
    solve_backward(R, residuals)
    for i in range(rows):
        add_row(polytope.B, i, residuals[i], change)
    for i in range(n):
        x[i], x[n + i] = x[i] + give[i] * change[i], x[n + i] - give[i] * change[i]
        snap(polytope, i, ARRIVED * give[i])
    return True


cdef bint project(const Polytope* polytope, double margin, double* weights) except -1 nogil:
    """Set the nearest feasible weights, after moving to its bound each that is within the share
    `margin` of its range from it. False if that leaves none."""
    cdef Mark mark = polytope.arena.top
    cdef Polytope* moved = duplicate_polytope(polytope)
    cdef double* residuals = new_vector(polytope.arena, polytope.B.rows)
    cdef Py_ssize_t _, i, n = polytope.n
    for i in range(polytope.m):
        snap(moved, i, margin * min(moved.x[i] + moved.x[n + i], polytope.b[0]))
    for i in range(polytope.firm, n):
        moved.x[i] = 0
    cdef double before = INFINITY, worst = find_residuals(moved, residuals)
    for _ in range(<int>MOST_STEPS):
        if worst <= EXACT or before / 2 < worst <= MET or not remove(moved, residuals):
            break
        before, worst = worst, find_residuals(moved, residuals)
    for i in range(polytope.m):
        snap(moved, i, EXACT * min(moved.x[i] + moved.x[n + i], 1))
    read_weights(moved, weights)
    release(polytope.arena, mark)
    return worst <= MET
