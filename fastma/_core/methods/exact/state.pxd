from ...criteria.criterion cimport Point
from ...criteria.objective cimport Objective
from ...kernel.selection cimport Subset
from ...linalg.dense cimport Matrix
from ...problem.run cimport Run
from ...problem.settings cimport Exact
from ...solvers.subproblem cimport Iterate, Subproblem
from .limits cimport Limits
from .walk cimport Walk, levels_of

# An exact design on listed candidates.
cdef struct State:
    Walk walk
    const Subset* members
    Subproblem* problem  # `now` is the design, with a ridge on M where it is singular
    Matrix* rows         # the members', whitened, for each term
    Matrix* sums         # of each block's rows, for each term
    double* counts       # of each member
    Limits limits
    double breach        # of the limits
    double penalty       # on that. It rises while there is one, and otherwise falls.


cdef int open_state(State* state, Run* run, const Objective* guide,
                    const Subset* members) except -1 nogil
cdef void put_member(State* state, Py_ssize_t place, Py_ssize_t member) noexcept nogil
cdef bint measure_state(State* state, Iterate* iterate) except -1 nogil
cdef bint assess_state(State* state, Point* point) except -1 nogil


cdef inline Py_ssize_t member_at(const State* state, const Py_ssize_t* levels) noexcept nogil:
    cdef const Exact* exact = state.walk.exact
    return exact.candidates[levels[0] * exact.sizes[1] + levels[1]] if exact.hard else levels[0]


cdef inline Py_ssize_t member_in(const State* state, Py_ssize_t place) noexcept nogil:
    return member_at(state, levels_of(&state.walk, place))
