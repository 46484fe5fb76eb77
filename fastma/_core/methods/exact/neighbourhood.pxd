from ...kernel.selection cimport Subset
from ...linalg.dense cimport Matrix
from .state cimport State

cdef struct Move:
    Py_ssize_t place, into  # the run that changes, and its new member; -1 for no move
    double score

# The designs that are one exchange away from a state.
cdef struct Neighbourhood:
    State* state
    Matrix* columns  # the members' whitened rows, transposed
    double* free     # 1 for a member that may gain a run, else 0
    double* open     # the same for one run, less the penalty on breaking the limits
    Subset leaving   # the runs that may change
    # Improve on the move that it is given, which has no score at first. The best may lose.
    int (*best_move)(Neighbourhood*, Move*) except -1 nogil


cdef const double* open_for(Neighbourhood* near, Py_ssize_t place) noexcept nogil
