"""For any candidates and any criterion: try the newcomers that the gradient favours."""

from libc.math cimport INFINITY, log

from ...criteria.criterion cimport Point
from ...criteria.terms cimport assign_each, duplicate_each, sensitivities
from ...kernel.batch cimport first_row
from ...kernel.passes cimport pass_work
from ...kernel.selection cimport kth_largest
from ...linalg.dense cimport TRANSPOSED, Matrix, multiply, row_range
from ...runtime.arena cimport Mark, copy_vector, release
from ...runtime.simd cimport ADD
from ...solvers.subproblem cimport Iterate, Subproblem
from .neighbourhood cimport open_for
from .state cimport State, assess_state, measure_state, member_in, put_member

# So many newcomers are tried for each run that leaves, or all of a few.
cdef Py_ssize_t TRIED = 8, FEW = 40


cdef int add_run(const State* state, Py_ssize_t i, double sign, Matrix* M) except -1 nogil:
    cdef const Subproblem* problem = state.problem
    cdef Py_ssize_t k
    cdef Matrix added
    for k in range(problem.objective.count):
        added = row_range(state.rows + k, first_row(problem.batch + k, i),
                          first_row(problem.batch + k, i + 1))
        multiply(problem.arena, M + k, sign / state.walk.exact.runs, &added, &added,
                 TRANSPOSED | ADD)
    return 0


cdef double rank_newcomers(State* state, Matrix* rest, const double* open) except -9e9 nogil:
    """Price the members at the design without one run. Returns the least price worth a trial."""
    cdef Subproblem* problem = state.problem
    cdef Point* point = problem.trial.point
    cdef double* g = problem.trial.g
    cdef Py_ssize_t i, m = problem.m
    assign_each(problem.objective, point.M, problem.now.point.M if state.walk.exact.blocks.count
                else rest)
    if not assess_state(state, point):
        return INFINITY
    sensitivities(problem.arena, problem.objective, problem.batch, NULL, point.Z, g)
    state.walk.work += problem.objective.count * (pass_work(problem.batch) + 200. * m)
    for i in range(m):
        g[i] = g[i] * open[i] if open[i] else -1
    return 0 if m <= FEW else max(kth_largest(copy_vector(problem.arena, g, m), m, TRIED - 1), 0)


cdef bint try_newcomer(State* state, Py_ssize_t place, Py_ssize_t i,
                       const Matrix* rest) except -1 nogil:
    cdef Iterate* trial = &state.problem.trial
    cdef Py_ssize_t out = member_in(state, place)
    cdef bint finite
    if state.walk.exact.blocks.count:
        put_member(state, place, i)
        finite = measure_state(state, trial)
        put_member(state, place, out)
        return finite
    assign_each(state.problem.objective, trial.point.M, rest)
    add_run(state, i, 1, trial.point.M)
    return assess_state(state, trial.point)


cdef int try_newcomers(Neighbourhood* near, Py_ssize_t place, Move* move) except -1 nogil:
    cdef Subproblem* problem = near.state.problem
    cdef Py_ssize_t i, tried = 0
    cdef Matrix* rest = duplicate_each(problem.arena, problem.objective, problem.now.point.M)
    cdef const double* open = open_for(near, place)
    add_run(near.state, member_in(near.state, place), -1, rest)
    cdef double score, least = rank_newcomers(near.state, rest, open)
    for i in range(problem.m):
        if problem.trial.g[i] < least or (problem.trial.g[i] == least and tried >= FEW):
            continue
        tried += 1
        if try_newcomer(near.state, place, i, rest):
            score = problem.trial.point.phi / problem.now.point.slope + log(open[i])
            move[0] = Move(place, i, score) if score > move.score else move[0]
    return 0


cdef int best_trial(Neighbourhood* near, Move* move) except -1 nogil:
    cdef Mark mark = near.state.walk.arena.top
    cdef Py_ssize_t place
    for place in near.leaving.index[:near.leaving.size]:
        try_newcomers(near, place, move)
        release(near.state.walk.arena, mark)
    return 0
