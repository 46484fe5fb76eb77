from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena
from .batch cimport Batch

# Coordinates b = T a in which some candidates have the identity as prior plus mean matrix.
cdef struct Basis:
    bint finite        # false if the candidates hold NaN or infinity; nothing else is set then
    Py_ssize_t rank
    Matrix* T          # rank x d
    Matrix* back       # rank x d, with a = back' b
    Matrix* null       # orthonormal rows v with v . (a / scales) = 0; NULL at full rank
    double* scales     # of the columns
    double log_det     # ln det M - ln det T M T', at full rank
    double noise       # the relative error that rounding leaves in a whitened quadratic form


cdef Basis* find_basis(Arena* arena, const Batch* batch, const Matrix* root) except NULL nogil
cdef bint estimable(Arena* arena, const Basis* basis, const Matrix* K) except -1 nogil
