"""For rows, D and A: all exchanges at once, by Fedorov's (1972) rank-two formulas."""

from libc.math cimport INFINITY, sqrt

from ...criteria.criterion cimport Term
from ...kernel.passes cimport mapped_rows
from ...linalg.dense cimport Matrix, blank_matrix, is_lower, multiply, new_matrix, row
from ...runtime.arena cimport Arena, new_vector
from ...runtime.simd cimport LOWER, simd
from ...runtime.tolerances cimport ROUNDING_LEVEL
from ...solvers.subproblem cimport Subproblem
from .neighbourhood cimport Move


cdef Matrix* cross_products(Neighbourhood* near, const Matrix* F,
                            double* squares) except NULL nogil:
    """a'F'F b for each a that may leave and every b, and |F b|^2, for the weight of one run."""
    cdef Arena* arena = near.problem.arena
    cdef Py_ssize_t i, j, m = near.problem.m
    cdef Matrix* Y = blank_matrix(arena, F.rows, m)
    cdef Matrix* chosen = new_matrix(arena, near.leaving.size, F.rows)
    cdef Matrix* products = blank_matrix(arena, near.leaving.size, m)
    cdef const double* entries
    multiply(arena, Y, sqrt(near.step), F, near.rows, LOWER if is_lower(F) else 0)
    for j in range(F.rows):
        entries = row(Y, j)
        for i in range(m):
            squares[i] += entries[i] * entries[i]
        for i in range(near.leaving.size):
            row(chosen, i)[j] = entries[near.leaving.index[i]]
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
        c[i] = open[i] * ratio / (after if after > ROUNDING_LEVEL else INFINITY)


cdef int best_move(Neighbourhood* near, Move* move) except -1 nogil:
    cdef Subproblem* problem = near.problem
    cdef Py_ssize_t i, k, out, m = problem.m, d = problem.objective.d
    cdef double* lever = new_vector(problem.arena, m)
    cdef double* g = new_vector(problem.arena, m)
    cdef Matrix* C = cross_products(near, problem.now.point.W, lever)
    cdef Matrix* E = cross_products(near, problem.now.point.Z,
                                    g) if problem.objective.terms.K else NULL
    cdef double top
    for k in range(near.leaving.size):
        out = near.leaving.index[k]
        if E:
            score_variance(out, lever, row(C, k), g, row(E, k), near.open, m)
        else:
            score_determinant(out, lever, row(C, k), near.open, m)
        row(C, k)[out] = 0
        top = simd.largest(row(C, k), m)
        for i in range(m if top > max(move.score, 0) else 0):
            if row(C, k)[i] == top:
                move.out, move.into, move.score = out, i, top
                break
    move.work = (2 if E else 1) * <double>m * (near.leaving.size * (d + 12) + d * (d + 12))
    return 0


cdef bint open_rank_two(Neighbourhood* near) except -1 nogil:
    """False if the formulas do not apply."""
    cdef Subproblem* problem = near.problem
    cdef const Term* term = problem.objective.terms
    if problem.objective.count > 1 or problem.batch.starts or not term.criterion.row_curvature:
        return False
    near.rows, near.best_move = mapped_rows(problem.arena, problem.batch, NULL), best_move
    return term.K == NULL or term.p == 1
