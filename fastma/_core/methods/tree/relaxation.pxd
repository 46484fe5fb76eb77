from .node cimport Node, Relaxation

cdef int relax(Relaxation* self, Node* node) except -1 nogil
