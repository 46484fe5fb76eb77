from libc.math cimport INFINITY

from ...criteria.criterion cimport SPAN
from ...criteria.objective cimport Objective
from ...kernel.selection cimport random_below
from ...problem.run cimport Run
from ...problem.settings cimport Blocks, Exact
from ...runtime.arena cimport Arena
from ...runtime.tolerances cimport ROUNDING_LEVEL

# A design, and the moves from it. `points` and `coordinates` implement it, and `tabu` steers it.
cdef struct Walk:
    Run* run
    const Exact* exact
    Arena* arena             # for scratch, on whichever thread has the walk
    Py_ssize_t* plan
    const Py_ssize_t* sizes  # of its axes
    unsigned long long seed
    Py_ssize_t moves
    Py_ssize_t patience      # moves without a gain, after which a climb ends
    double idle_moves        # and after which the default search does
    double work              # multiply-adds so far, roughly
    # Take the plan afresh, and return its phi. That is minus infinity if it breaks a constraint.
    double (*load)(Walk*) except -9e9 nogil
    # Give a run these levels, unless they are forbidden. `load` must follow.
    bint (*set_run)(Walk*, Py_ssize_t run, const Py_ssize_t* levels) noexcept nogil
    # Make the best move that is not tabu, even if it loses. Returns phi, or NaN if there is none.
    double (*step)(Walk*, bint forget) except -9e9 nogil
    # phi without a ridge, and without the rounding error of many updates.
    double (*confirm)(Walk*) except -9e9 nogil

# A change of one run, or a swap, adds e y' + y e' + k e e' to the total information M. These are
# the entries of S^-1 + U'M^-1 U, for U = [e, y] and S = [[k, 1], [1, 0]] (Woodbury 1950).
cdef struct Change:
    double ee, ey, yy


cdef inline double determinant_ratio(Change c) noexcept nogil:
    return c.ey * c.ey - c.ee * c.yy


cdef inline double weighted_fall(Change c, double ee, double ey, double yy) noexcept nogil:
    """That ratio times the fall in tr L M^-1, given the forms of M^-1 L M^-1."""
    return 2 * c.ey * ey - c.yy * ee - c.ee * yy


cdef inline double variance_ratio(Change c, double ee, double ey, double yy) noexcept nogil:
    """The total variance before, which is 1, over that after. 0 if the design becomes singular."""
    cdef double ratio = determinant_ratio(c)
    cdef double after = ratio - weighted_fall(c, ee, ey, yy)
    return ratio / (after if after > ROUNDING_LEVEL else INFINITY)


cdef inline Py_ssize_t draw(Walk* walk, Py_ssize_t n) noexcept nogil:
    return random_below(&walk.seed, n)


cdef inline Py_ssize_t* levels_of(const Walk* walk, Py_ssize_t run) noexcept nogil:
    return walk.plan + run * walk.exact.axes


cdef inline Py_ssize_t block_of(const Blocks* blocks, Py_ssize_t run) noexcept nogil:
    cdef Py_ssize_t b = 0
    while blocks.starts[b + 1] <= run:
        b += 1
    return b


cdef inline bint is_minimax(const Objective* objective) noexcept nogil:
    """For exact designs G differs from D. Its phi is minus ln of the largest sensitivity."""
    return objective.terms.goal.criterion.target == SPAN
