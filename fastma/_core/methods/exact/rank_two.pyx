"""For rows, and D, A or G: all exchanges at once, by Fedorov's (1972) rank-two formulas."""

from libc.math cimport sqrt
from libc.string cimport memcpy

from ...criteria.criterion cimport Term
from ...kernel.selection cimport place_of_largest
from ...linalg.dense cimport (
    TRANSPOSED, Matrix, blank_matrix, block, is_lower, multiply, new_matrix, row, transposed,
)
from ...problem.settings cimport Blocks
from ...runtime.arena cimport Arena, Mark, new_vector, release
from ...runtime.simd cimport LOWER, simd
from ...runtime.tolerances cimport DBL_TINY, NEARLY_SINGULAR, ROUNDING_LEVEL
from ...solvers.subproblem cimport Subproblem
from .neighbourhood cimport Move, open_for
from .state cimport State, member_in
from .walk cimport (
    Change, Walk, block_of, determinant_ratio, is_minimax, variance_ratio, weighted_fall,
)

# For G, an exchange is screened at so many points, and so many for each run are then tried at all.
cdef Py_ssize_t WATCHED = 12, VERIFIED = 4

# The forms in F'F, for the weight of one run.
cdef struct Forms:
    Matrix* images    # F a, for each member a
    double* squares   # |F a|^2
    Matrix* leavers   # F x for each run that may change, and with blocks F y after them
    Matrix* products  # of those and the images

# Those that a change of one run's x needs. y is x, less its block's share of the block's sum.
cdef struct Leaver:
    const double* squares
    const double* x
    const double* y
    double xx, xy, yy


cdef int forms_of(Neighbourhood* near, const Matrix* F, Forms* forms) except -1 nogil:
    cdef State* state = near.state
    cdef Arena* arena = state.walk.arena
    cdef const Blocks* blocks = &state.walk.exact.blocks
    cdef Py_ssize_t b, i, j, m = state.problem.m, n = near.leaving.size
    cdef Matrix* X = new_matrix(arena, 2 * n if blocks.count else n, F.cols)
    cdef double size = 1 / sqrt(state.walk.exact.runs)
    cdef const double* entries
    forms[0] = Forms(blank_matrix(arena, F.rows, m), new_vector(arena, m),
                     new_matrix(arena, X.rows, F.rows), blank_matrix(arena, X.rows, m))
    multiply(arena, forms.images, size, F, near.columns, LOWER if is_lower(F) else 0)
    for j in range(F.rows):
        entries = row(forms.images, j)
        for i in range(m):
            forms.squares[i] += entries[i] * entries[i]
    for i in range(X.rows):
        j = near.leaving.index[i % n]
        memcpy(row(X, i), row(state.rows, member_in(state, j)), X.cols * sizeof(double))
        if i >= n:
            b = block_of(blocks, j)
            simd.axpy(-blocks.shrink[b], row(state.sums, b), row(X, i), X.cols)
    multiply(arena, forms.leavers, size, X, transposed(arena, F), 0)
    multiply(arena, forms.products, 1, forms.leavers, forms.images, 0)
    state.walk.work += <double>m * (X.rows + F.cols) * (F.rows + 12)
    return 0


cdef Leaver leaver_of(const Neighbourhood* near, const Forms* forms, Py_ssize_t k) noexcept nogil:
    cdef Py_ssize_t out = member_in(near.state, near.leaving.index[k])
    cdef Py_ssize_t j = k + forms.leavers.rows - near.leaving.size
    cdef const double* y = row(forms.leavers, j)
    return Leaver(forms.squares, row(forms.products, k), row(forms.products, j), forms.squares[out],
                  row(forms.products, j)[out], simd.dot(y, y, forms.leavers.cols))


cdef inline Change change_to(const Leaver* c, Py_ssize_t i, double own) noexcept nogil:
    return Change(c.squares[i] - 2 * c.x[i] + c.xx, 1 + c.y[i] - c.xy, c.yy - own)


cdef void score_determinant(Leaver c, double own, const double* open, double* scores,
                            Py_ssize_t m) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(m):
        scores[i] = open[i] * determinant_ratio(change_to(&c, i, own))


cdef void score_variance(Leaver c, Leaver e, double own, const double* open, double* scores,
                         Py_ssize_t m) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(m):
        scores[i] = variance_ratio(change_to(&c, i, own), e.squares[i] - 2 * e.x[i] + e.xx,
                                   e.y[i] - e.xy, e.yy)
    for i in range(m):
        scores[i] *= open[i]


cdef inline double variance_after(const Leaver* c, Change change, Py_ssize_t z,
                                  double product) noexcept nogil:
    """At member z, whose product with the newcomer is given."""
    cdef double e = product - c.x[z], y = c.y[z], ratio = determinant_ratio(change)
    return c.squares[z] - weighted_fall(change, e * e, e * y, y * y) / max(ratio, ROUNDING_LEVEL)


cdef const double* products_with(Arena* arena, const Forms* forms, Py_ssize_t i) except NULL nogil:
    cdef Matrix* products = blank_matrix(arena, 1, forms.images.cols)
    cdef Matrix column = block(forms.images, 0, forms.images.rows, i, i + 1)
    multiply(arena, products, 1, &column, forms.images, TRANSPOSED)
    return products.at


cdef int screen_largest(Arena* arena, const Forms* forms, Leaver c, double own,
                        double* largest) except -1 nogil:
    """The largest variance at the points that would have the largest without the run."""
    cdef Py_ssize_t _, i, z, m = forms.images.cols
    cdef double* without = new_vector(arena, m)
    cdef const double* products
    for z in range(m):
        without[z], largest[z] = c.squares[z] + c.y[z] * c.y[z] / max(own - c.yy, 0.01), DBL_TINY
    for _ in range(min(WATCHED, m)):
        z = place_of_largest(without, m)
        without[z], products = 0, products_with(arena, forms, z)
        for i in range(m):
            largest[i] = max(largest[i], variance_after(&c, change_to(&c, i, own), z, products[i]))
    return 0


cdef int score_largest(Arena* arena, const Forms* forms, Leaver c, double own, const double* open,
                       double* scores, double best) except -1 nogil:
    """The inverse of the largest variance, for the few that may beat the best, and else 0."""
    cdef Mark mark = arena.top
    cdef Py_ssize_t _, i, z, m = forms.images.cols
    cdef double* hopes = new_vector(arena, m)
    cdef const double* products
    cdef double largest
    screen_largest(arena, forms, c, own, hopes)
    for i in range(m):
        hopes[i], scores[i] = open[i] / hopes[i] * (determinant_ratio(change_to(&c, i, own))
                                                    > 0.01), 0
    for _ in range(VERIFIED):
        i = place_of_largest(hopes, m)
        if hopes[i] > max(best, 0):
            products, largest = products_with(arena, forms, i), DBL_TINY
            for z in range(m):
                largest = max(largest, variance_after(&c, change_to(&c, i, own), z, products[z]))
            hopes[i], scores[i] = 0, open[i] / largest
            best = max(best, scores[i])
    release(arena, mark)
    return 0


cdef int best_move(Neighbourhood* near, Move* move) except -1 nogil:
    cdef Walk* walk = &near.state.walk
    cdef const Blocks* blocks = &walk.exact.blocks
    cdef const Subproblem* problem = near.state.problem
    cdef Py_ssize_t i, k, place, m = problem.m
    cdef double* scores = new_vector(walk.arena, m)
    cdef double own
    cdef Forms inverse, gradient
    forms_of(near, problem.now.point.W, &inverse)
    if problem.objective.terms.K:
        forms_of(near, problem.now.point.Z, &gradient)
    for k in range(near.leaving.size):
        place = near.leaving.index[k]
        own = 1 - (blocks.shrink[block_of(blocks, place)] if blocks.count else 0)
        if problem.objective.terms.K:
            score_variance(leaver_of(near, &inverse, k), leaver_of(near, &gradient, k), own,
                           open_for(near, place), scores, m)
        elif is_minimax(problem.objective) and problem.now.point.condition < NEARLY_SINGULAR:
            score_largest(walk.arena, &inverse, leaver_of(near, &inverse, k), own,
                          open_for(near, place), scores, move.score)
            walk.work += (WATCHED + 2.) * m * (2 * problem.objective.d + 60)
        else:
            score_determinant(leaver_of(near, &inverse, k), own, open_for(near, place), scores, m)
        if simd.largest(scores, m) > max(move.score, 0):
            i = place_of_largest(scores, m)
            move[0] = Move(place, i, scores[i])
    return 0


cdef bint open_rank_two(Neighbourhood* near) except -1 nogil:
    """False if the formulas do not apply."""
    cdef const Subproblem* problem = near.state.problem
    cdef const Term* term = problem.objective.terms
    if problem.objective.count > 1 or problem.batch.starts or not term.criterion.row_curvature:
        return False
    near.columns, near.best_move = transposed(problem.arena, near.state.rows), best_move
    return term.K == NULL or term.p == 1
