"""The state of a search among listed candidates: its runs, and their phi."""

from libc.math cimport log
from libc.string cimport memcpy

from ...criteria.criterion cimport Term
from ...criteria.power_mean cimport needs_spectrum
from ...criteria.terms cimport moment_matrices, new_stack
from ...kernel.passes cimport mapped_rows, pass_work, price
from ...linalg.dense cimport add_to, blank_matrix, new_matrix, row, transposed
from ...problem.run cimport batches_of
from ...runtime.arena cimport Arena, Mark, new_vector, release
from ...runtime.tolerances cimport CALL_WORK
from ...solvers.subproblem cimport new_subproblem
from .information cimport assess_ridged, moments_of_runs
from .limits cimport open_limits
from .walk cimport is_minimax

# LAPACK takes about so long for each entry of a small matrix, to find its eigenvectors.
cdef double SPECTRUM_WORK = 1200


cdef int open_state(State* state, Run* run, const Objective* guide,
                    const Subset* members) except -1 nogil:
    """It lasts for the round."""
    cdef Arena* arena = &run.round_arena
    cdef Py_ssize_t k, count = run.objective.count
    state.members, state.counts = members, new_vector(arena, members.size)
    state.problem = new_subproblem(arena, guide, run.T,
                                   batches_of(run, arena, members.index, members.size))
    state.rows, state.sums = new_stack(arena, count), new_stack(arena, count)
    for k in range(count):
        state.rows[k] = transposed(arena, mapped_rows(arena, state.problem.batch + k, NULL))[0]
        state.sums[k] = new_matrix(arena, run.settings.exact.blocks.count, state.rows[k].cols)[0]
    state.penalty = 1
    return open_limits(arena, run.settings, members, &state.limits)


cdef void put_member(State* state, Py_ssize_t place, Py_ssize_t member) noexcept nogil:
    cdef const Exact* exact = state.walk.exact
    cdef Py_ssize_t* levels = levels_of(&state.walk, place)
    state.counts[member_at(state, levels)] -= 1
    state.counts[member] += 1
    levels[0] = member
    if exact.hard:
        levels[0], levels[1] = exact.pairs[2 * member], exact.pairs[2 * member + 1]


cdef int sum_runs(State* state, Py_ssize_t k, Matrix* M) except -1 nogil:
    cdef const Exact* exact = state.walk.exact
    cdef const Matrix* rows = state.rows + k
    cdef Matrix* X = blank_matrix(state.walk.arena, exact.runs, rows.cols)
    cdef Py_ssize_t i
    for i in range(exact.runs):
        memcpy(row(X, i), row(rows, member_in(state, i)), X.ld * sizeof(double))
    moments_of_runs(state.walk.arena, exact, X, state.sums + k, M)
    state.walk.work += exact.runs * (<double>X.cols * X.cols + 200)
    if state.problem.objective.terms[k].prior:
        add_to(M, 1, state.problem.objective.terms[k].prior)
    return 0


cdef double assessment_work(const Objective* objective) noexcept nogil:
    cdef double work = 100 * CALL_WORK * objective.black_box
    cdef const Term* term
    cdef Py_ssize_t k
    for k in range(objective.count):
        term = objective.terms + k
        work += 4. * objective.d * objective.d * objective.d + CALL_WORK
        work += SPECTRUM_WORK * term.s * term.s * needs_spectrum(term)
    return work


cdef bint assess_state(State* state, Point* point) except -1 nogil:
    """Fill in a point from its M."""
    cdef Subproblem* problem = state.problem
    state.walk.work += assessment_work(problem.objective)
    if not assess_ridged(problem.arena, problem.objective, point):
        return False
    if is_minimax(problem.objective):
        point.phi = -log(price(problem.arena, problem.batch, point.Z, NULL))
        state.walk.work += pass_work(problem.batch)
    return True


cdef bint measure_state(State* state, Iterate* iterate) except -1 nogil:
    cdef Subproblem* problem = state.problem
    cdef Py_ssize_t i, k, runs = state.walk.exact.runs
    cdef bint by_runs = state.walk.exact.blocks.count or runs < problem.m
    problem.arena = state.walk.arena
    cdef Mark mark = problem.arena.top
    for k in range(problem.objective.count):
        by_runs &= problem.batch[k].starts == NULL
    for k in range(problem.objective.count if by_runs else 0):
        sum_runs(state, k, iterate.point.M + k)
    for i in range(0 if by_runs else problem.m):
        iterate.weights[i] = state.counts[i] / runs
    if not by_runs:
        moment_matrices(problem.arena, problem.objective, problem.batch, NULL, iterate.weights,
                        iterate.point.M)
    release(problem.arena, mark)
    state.walk.work += 10 * runs + problem.m
    return assess_state(state, iterate.point)
