from ...kernel.selection cimport Subset
from ...linalg.dense cimport Matrix
from ...solvers.subproblem cimport Subproblem

cdef struct Move:
    Py_ssize_t out, into  # the member that loses a run, and the one that gains it; -1 for no move
    double score
    double work           # multiply-adds that it took to find

# The designs that are one exchange away from a state.
cdef struct Neighbourhood:
    Subproblem* problem  # the state's
    Matrix* rows         # the members' whitened rows, in the layout that `best_move` reads
    double step          # the weight of one run
    double* open         # 1 for a member that may gain a run, else 0
    Subset leaving       # the members that may lose one
    # Improve on the move that it is given, which has no score at first. The best may lose.
    int (*best_move)(Neighbourhood*, Move*) except -1 nogil
