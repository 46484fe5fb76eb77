from ..criteria.objective cimport Objective
from ..linalg.dense cimport Matrix
from .subproblem cimport Subproblem

cdef Py_ssize_t feature_count(const Objective* objective) noexcept nogil
cdef double entry_cost(const Subproblem* problem) noexcept nogil
cdef int list_features(Subproblem* problem, Matrix* F) except -1 nogil
cdef Matrix* feature_gram(Subproblem* problem) except NULL nogil
cdef Matrix* simplex_hessian(Subproblem* problem) except NULL nogil
cdef bint has_time_for_a_step(const Subproblem* problem) except -1 nogil
