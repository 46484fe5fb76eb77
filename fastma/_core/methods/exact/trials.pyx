"""For any candidates and any criterion: try the newcomers that the gradient favours."""

from libc.math cimport INFINITY

from ...criteria.criterion cimport Point
from ...criteria.terms cimport assign_each, duplicate_each, new_stack, sensitivities
from ...kernel.batch cimport first_row
from ...kernel.passes cimport mapped_rows
from ...kernel.selection cimport kth_largest
from ...linalg.dense cimport TRANSPOSED, Matrix, multiply, row_range, transposed
from ...runtime.arena cimport Mark, copy_vector, release
from ...runtime.simd cimport ADD
from ...runtime.tolerances cimport CALL_WORK
from ...solvers.subproblem cimport Subproblem
from .neighbourhood cimport Move
from .state cimport assess_ridged

# So many newcomers are tried for each run that leaves, or all of a few.
cdef Py_ssize_t TRIED = 8, FEW = 40


cdef int add_run(Neighbourhood* near, Py_ssize_t i, double sign, Matrix* M) except -1 nogil:
    cdef const Subproblem* problem = near.problem
    cdef Py_ssize_t k
    cdef Matrix added
    for k in range(problem.objective.count):
        added = row_range(near.rows + k, first_row(problem.batch + k, i),
                          first_row(problem.batch + k, i + 1))
        multiply(problem.arena, M + k, sign * near.step, &added, &added, TRANSPOSED | ADD)
    return 0


cdef double rank_newcomers(Neighbourhood* near, Py_ssize_t out,
                           const Matrix* rest) except -9e9 nogil:
    """Price the members at the design without one run. Returns the least price worth a trial."""
    cdef Subproblem* problem = near.problem
    cdef Point* point = problem.trial.point
    cdef double* g = problem.trial.g
    cdef Py_ssize_t i, m = problem.m
    assign_each(problem.objective, point.M, rest)
    if not assess_ridged(problem.arena, problem.objective, point):
        return INFINITY
    sensitivities(problem.arena, problem.objective, problem.batch, NULL, point.Z, g)
    for i in range(m):
        g[i] = g[i] if near.open[i] and i != out else -1
    return 0 if m <= FEW else max(kth_largest(copy_vector(problem.arena, g, m), m, TRIED - 1), 0)


cdef int try_newcomers(Neighbourhood* near, Py_ssize_t out, Move* move) except -1 nogil:
    cdef Subproblem* problem = near.problem
    cdef Point* point = problem.trial.point
    cdef Py_ssize_t i, tried = 0, count = problem.objective.count, d = problem.objective.d
    cdef Matrix* rest = duplicate_each(problem.arena, problem.objective, problem.now.point.M)
    add_run(near, out, -1, rest)
    cdef double least = rank_newcomers(near, out, rest)
    for i in range(problem.m):
        if problem.trial.g[i] < least or (problem.trial.g[i] == least and tried >= FEW):
            continue
        assign_each(problem.objective, point.M, rest)
        add_run(near, i, 1, point.M)
        tried += 1
        if assess_ridged(problem.arena, problem.objective, point) and point.phi > move.score:
            move.out, move.into, move.score = out, i, point.phi
    move.work += count * ((tried + 1) * (4. * d * d * d + CALL_WORK)
                          + near.rows.rows * (d * d + 200.))
    return 0


cdef int best_move(Neighbourhood* near, Move* move) except -1 nogil:
    cdef Mark mark = near.problem.arena.top
    cdef Py_ssize_t out
    for out in near.leaving.index[:near.leaving.size]:
        try_newcomers(near, out, move)
        release(near.problem.arena, mark)
    return 0


cdef int open_trials(Neighbourhood* near) except -1 nogil:
    cdef Subproblem* problem = near.problem
    cdef Py_ssize_t k
    near.rows, near.best_move = new_stack(problem.arena, problem.objective.count), best_move
    for k in range(problem.objective.count):
        near.rows[k] = transposed(problem.arena,
                                  mapped_rows(problem.arena, problem.batch + k, NULL))[0]
    return 0
