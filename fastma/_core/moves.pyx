"""The best exchange of one run for another in an exact design."""

from libc.math cimport INFINITY, sqrt

from .arena cimport Mark, copy_vector, new_vector, release
from .batch cimport first_row
from .dense cimport (
    TRANSPOSED, blank_matrix, is_lower, multiply, new_matrix, row, row_range, trace,
)
from .scenarios cimport assess_all, assign_each, duplicate_each, sensitivities
from .selection cimport kth_largest
from .simd cimport ADD, LOWER, simd

# The share of its size that a singular M gains, so that every design has a merit to improve on.
cdef double RIDGE = 1e-8
# Without a formula, so many newcomers are tried for each run that leaves, or all of a few.
cdef Py_ssize_t TRIED = 8, FEW = 40


cdef bint assess_ridged(Arena* arena, const Criterion* criterion, Point* point) except -1 nogil:
    """For a subsystem there is always a ridge, since a singular design may be the best."""
    cdef Py_ssize_t j, k
    cdef double ridge
    if criterion.s == criterion.d and assess_all(arena, criterion, point) and point.condition < 1e9:
        return True
    for k in range(criterion.count):
        ridge = RIDGE * max(trace(point.M + k) / criterion[k].d, 1e-3)
        for j in range(criterion[k].d):
            row(point.M + k, j)[j] += ridge
    return assess_all(arena, criterion, point)


# Rows, for D and A: all exchanges at once, by the formulas for a change of rank two

cdef Matrix* cross_products(Plan* plan, const Matrix* F, double* squares) except NULL nogil:
    """a'F'F b for each a that may leave and every b, and |F b|^2, for the weight of one run."""
    cdef Arena* arena = plan.problem.arena
    cdef Py_ssize_t i, j, m = plan.problem.m
    cdef Matrix* Y = blank_matrix(arena, F.rows, m)
    cdef Matrix* chosen = new_matrix(arena, plan.n_leaving, F.rows)
    cdef Matrix* products = blank_matrix(arena, plan.n_leaving, m)
    cdef const double* entries
    multiply(arena, Y, sqrt(plan.step), F, plan.columns, LOWER if is_lower(F) else 0)
    for j in range(F.rows):
        entries = row(Y, j)
        for i in range(m):
            squares[i] += entries[i] * entries[i]
        for i in range(plan.n_leaving):
            row(chosen, i)[j] = entries[plan.leaving[i]]
    multiply(arena, products, 1, chosen, Y, 0)
    return products


cdef void score_determinant(Py_ssize_t out, const double* lever, double* c, const double* open,
                            Py_ssize_t m) noexcept nogil:
    """c becomes the factor on det M."""
    cdef double rest = 1 - lever[out]
    cdef Py_ssize_t i
    for i in range(m):
        c[i] = open[i] * (rest * (1 + lever[i]) + c[i] * c[i])


cdef void score_variance(Py_ssize_t out, const double* lever, double* c, const double* g,
                         const double* e, const double* open, Py_ssize_t m) noexcept nogil:
    """c becomes the factor by which the total variance falls."""
    cdef double ratio, after, rest = 1 - lever[out], lost = g[out]
    cdef Py_ssize_t i
    for i in range(m):
        ratio = rest * (1 + lever[i]) + c[i] * c[i]
        after = ratio - (rest * g[i] + 2 * c[i] * e[i] - (1 + lever[i]) * lost)
        c[i] = open[i] * ratio / (after if after > 1e-13 else INFINITY)


cdef int by_formula(Plan* plan, Move* move) except -1 nogil:
    cdef Restricted* problem = plan.problem
    cdef Py_ssize_t i, k, out, m = problem.m, d = problem.criterion.d
    cdef double* lever = new_vector(problem.arena, m)
    cdef double* g = new_vector(problem.arena, m)
    cdef Matrix* C = cross_products(plan, problem.now.point.W, lever)
    cdef Matrix* E = cross_products(plan, problem.now.point.Z, g) if problem.criterion.K else NULL
    cdef double top
    for k in range(plan.n_leaving):
        out = plan.leaving[k]
        if E:
            score_variance(out, lever, row(C, k), g, row(E, k), plan.open, m)
        else:
            score_determinant(out, lever, row(C, k), plan.open, m)
        row(C, k)[out] = 0
        top = simd.largest(row(C, k), m)
        for i in range(m if top > max(move.score, 0) else 0):
            if row(C, k)[i] == top:
                move.out, move.into, move.score = out, i, top
                break
    move.work = (2 if E else 1) * <double>m * (plan.n_leaving * (d + 12) + d * (d + 12))
    return 0


# Any candidates and any criterion: try the newcomers that the gradient favours

cdef int add_run(Plan* plan, Py_ssize_t i, double sign, Matrix* M) except -1 nogil:
    cdef const Restricted* problem = plan.problem
    cdef Py_ssize_t k
    cdef Matrix own
    for k in range(problem.criterion.count):
        own = row_range(plan.rows + k, first_row(problem.batch + k, i),
                        first_row(problem.batch + k, i + 1))
        multiply(problem.arena, M + k, sign * plan.step, &own, &own, TRANSPOSED | ADD)
    return 0


cdef double rank_newcomers(Plan* plan, Py_ssize_t out, const Matrix* rest) except -9e9 nogil:
    """Price the members at the design without one run. Returns the least price worth a trial."""
    cdef Restricted* problem = plan.problem
    cdef Point* point = problem.trial.point
    cdef double* g = problem.trial.g
    cdef Py_ssize_t i, m = problem.m
    assign_each(problem.criterion.count, point.M, rest)
    if not assess_ridged(problem.arena, problem.criterion, point):
        return INFINITY
    sensitivities(problem.arena, problem.criterion, problem.batch, NULL, point.Z, g)
    for i in range(m):
        g[i] = g[i] if plan.open[i] and i != out else -1
    return 0 if m <= FEW else max(kth_largest(copy_vector(problem.arena, g, m), m, TRIED - 1), 0)


cdef int try_newcomers(Plan* plan, Py_ssize_t out, Move* move) except -1 nogil:
    cdef Restricted* problem = plan.problem
    cdef Point* point = problem.trial.point
    cdef Py_ssize_t i, tried = 0, count = problem.criterion.count, d = problem.criterion.d
    cdef Matrix* rest = duplicate_each(problem.arena, count, problem.now.point.M)
    add_run(plan, out, -1, rest)
    cdef double least = rank_newcomers(plan, out, rest)
    for i in range(problem.m):
        if problem.trial.g[i] < least or (problem.trial.g[i] == least and tried >= FEW):
            continue
        assign_each(count, point.M, rest)
        add_run(plan, i, 1, point.M)
        tried += 1
        if assess_ridged(problem.arena, problem.criterion, point) and point.merit > move.score:
            move.out, move.into, move.score = out, i, point.merit
    move.work += count * ((tried + 1) * (4. * d * d * d + 2e4) + plan.rows.rows * (d * d + 200.))
    return 0


cdef int best_move(Plan* plan, Move* move) except -1 nogil:
    """The best that is open, even if it loses."""
    cdef const Restricted* problem = plan.problem
    cdef const Criterion* criterion = problem.criterion
    cdef Mark mark = problem.arena.top
    cdef Py_ssize_t k
    move[0] = Move(-1, -1, -INFINITY, 0)
    if (criterion.count == 1 and problem.batch.starts == NULL and not criterion.custom
            and (criterion.K == NULL or criterion.p == 1)):
        by_formula(plan, move)
    else:
        for k in range(plan.n_leaving):
            try_newcomers(plan, plan.leaving[k], move)
            release(problem.arena, mark)
    release(problem.arena, mark)
    return 0
