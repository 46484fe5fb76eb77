from ...runtime.arena cimport Arena
from ...runtime.task_groups cimport Group
from .node cimport Node, Relaxation

cdef double PRUNING_GAP

# A stack of nodes, which one thread works through between two pauses.
cdef struct Lane:
    Relaxation relaxation
    Node** nodes       # first those that are open, and then spare ones
    Py_ssize_t size, capacity
    Py_ssize_t passed  # going breadth first, so many at the bottom wait for the next pause
    bint deep          # it goes on with a node's children
    double until       # the work at which it pauses
    double phi         # of the best design that it knows
    double* best       # the counts of one that it has found itself
    double abandoned   # the ceiling on the nodes for which it had no room
    Py_ssize_t n_nodes


cdef void set_incumbent(Lane* lane, double phi) noexcept nogil
cdef int work_through(Lane* lanes, Arena* arena, Group group) except -1 nogil
