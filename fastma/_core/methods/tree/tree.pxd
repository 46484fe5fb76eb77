from ...runtime.task_groups cimport LANES
from ..exact.best cimport Best
from .branching cimport Lane
from .node cimport Node

cdef struct Tree:
    Best* best
    Lane[LANES] lanes
    Node** heap        # the open nodes that no lane has, by their ceilings; then spare ones
    Py_ssize_t size, made, capacity
    Py_ssize_t spells
    double work


cdef Tree* new_tree(Best* best) except NULL nogil
cdef double ceiling_of(const Tree* tree) noexcept nogil
cdef bint grow(Tree* tree, double work) except -1 nogil
