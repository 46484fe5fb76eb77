"""The state of a search for an exact design: its runs, and their phi."""

from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from ...criteria.objective cimport assess_all
from ...criteria.terms cimport moment_matrices
from ...linalg.dense cimport row, trace
from ...problem.run cimport batches_of
from ...problem.settings cimport Exact
from ...runtime.arena cimport new_indices, new_vector, reset
from ...runtime.tolerances cimport ILL_CONDITIONED
from ...solvers.subproblem cimport new_subproblem

# A singular M gains this share of its size, so that every design has a phi to improve on.
cdef double RIDGE = 1e-8, LEAST_SIZE = 1e-3


cdef int open_state(State* state, Run* run, const Subset* members) except -1 nogil:
    """At the settings' counts. It lasts until the next is opened."""
    cdef Arena* arena = &run.round_arena
    cdef const Exact* exact = &run.settings.exact
    cdef Py_ssize_t _, i, k = 0, m = members.size
    reset(arena)
    state[0] = State(run, members,
                     new_subproblem(arena, run.objective, run.T,
                                    batches_of(run, arena, members.index, m)), exact.runs,
                     new_indices(arena, exact.runs), new_vector(arena, m))
    for i in range(m):
        state.counts[i] = exact.counts[members.index[i]]
        for _ in range(<Py_ssize_t>state.counts[i]):
            state.runs[k], k = i, k + 1
    return 0


cdef void set_runs(State* state, const Py_ssize_t* runs) noexcept nogil:
    cdef Py_ssize_t i
    memcpy(state.runs, runs, state.size * sizeof(Py_ssize_t))
    memset(state.counts, 0, state.members.size * sizeof(double))
    for i in runs[:state.size]:
        state.counts[i] += 1


cdef void replace_run(State* state, Py_ssize_t place, Py_ssize_t into) noexcept nogil:
    """Unless the bounds forbid it."""
    if allows(state, into, 1) and allows(state, state.runs[place], -1):
        state.counts[state.runs[place]] -= 1
        state.counts[into] += 1
        state.runs[place] = into


cdef bint assess_ridged(Arena* arena, const Objective* objective, Point* point) except -1 nogil:
    """For a subsystem there is always a ridge, since a singular design may be the best."""
    cdef Py_ssize_t j, k
    cdef double ridge
    if not objective.partial and assess_all(arena, objective,
                                            point) and point.condition < ILL_CONDITIONED:
        return True
    for k in range(objective.count):
        ridge = RIDGE * max(trace(point.M + k) / objective.terms[k].d, LEAST_SIZE)
        for j in range(objective.terms[k].d):
            row(point.M + k, j)[j] += ridge
    return assess_all(arena, objective, point)


cdef double measure_state(State* state) except -9e9 nogil:
    """Its phi, with a ridge where the design needs one."""
    cdef Subproblem* problem = state.problem
    cdef Point* point = problem.now.point
    cdef Py_ssize_t i
    for i in range(problem.m):
        problem.now.weights[i] = state.counts[i] * (1. / state.size)
    moment_matrices(problem.arena, problem.objective, problem.batch, NULL, problem.now.weights,
                    point.M)
    return point.phi if assess_ridged(problem.arena, problem.objective, point) else -INFINITY
