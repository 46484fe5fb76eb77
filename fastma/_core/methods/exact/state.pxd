from ...constraints.linear cimport Constraints
from ...criteria.criterion cimport Point
from ...criteria.objective cimport Objective
from ...kernel.selection cimport Subset
from ...problem.run cimport Run
from ...runtime.arena cimport Arena
from ...solvers.subproblem cimport Subproblem

# An exact design on some of the candidates.
cdef struct State:
    Run* run
    const Subset* members
    Subproblem* problem  # `now` is the design, with a ridge on M where it is singular
    Py_ssize_t size      # the number of runs
    Py_ssize_t* runs     # the member in each
    double* counts       # of each member


cdef int open_state(State* state, Run* run, const Subset* members) except -1 nogil
cdef void set_runs(State* state, const Py_ssize_t* runs) noexcept nogil
cdef void replace_run(State* state, Py_ssize_t place, Py_ssize_t into) noexcept nogil
cdef bint assess_ridged(Arena* arena, const Objective* objective, Point* point) except -1 nogil
cdef double measure_state(State* state) except -9e9 nogil


cdef inline bint allows(const State* state, Py_ssize_t i, int change) noexcept nogil:
    """Whether the bounds let a member gain or lose a run. They are whole numbers of runs."""
    cdef const Constraints* box = state.run.settings.constraints
    cdef double count = state.counts[i] + change
    i = state.members.index[i]
    return box == NULL or box.lower[i] * state.size - 0.5 < count < box.upper[i] * state.size + 0.5
