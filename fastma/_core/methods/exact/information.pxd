from ...criteria.criterion cimport Point
from ...criteria.objective cimport Objective
from ...linalg.dense cimport Matrix
from ...problem.run cimport Run
from ...problem.settings cimport Exact
from ...runtime.arena cimport Arena

cdef int moments_of_runs(Arena* arena, const Exact* exact, const Matrix* X, Matrix* sums,
                         Matrix* M) except -1 nogil
cdef bint assess_ridged(Arena* arena, const Objective* objective, Point* point) except -1 nogil
cdef bint assess_counts(const Run* run, Arena* arena, const Py_ssize_t* index, const double* counts,
                        Py_ssize_t size, Point* point) except -1 nogil
