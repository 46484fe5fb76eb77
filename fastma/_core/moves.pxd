from .arena cimport Arena
from .criterion cimport Criterion, Point
from .dense cimport Matrix
from .restricted cimport Restricted

# An exact design on some of the candidates, and what may be exchanged next.
cdef struct Plan:
    Restricted* problem   # `now` is the design, with a ridge on M where it is singular
    Matrix* rows          # the members' whitened rows, for each scenario
    Matrix* columns       # the same, transposed
    double step           # the weight of one run
    double* open          # 1 for a member that may gain a run, else 0
    Py_ssize_t* leaving   # the members that may lose one
    Py_ssize_t n_leaving

cdef struct Move:
    Py_ssize_t out, into  # -1 if there is no move
    double score
    double work           # multiply-adds that it took to find


cdef bint assess_ridged(Arena* arena, const Criterion* criterion, Point* point) except -1 nogil
cdef int best_move(Plan* plan, Move* move) except -1 nogil
