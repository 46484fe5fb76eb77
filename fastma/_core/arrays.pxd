from .batch cimport Source
from .dense cimport Matrix

cdef void* address(object array) except? NULL
cdef int describe_rows(object rows, object starts, Source* source) except -1
cdef Matrix describe_matrix(object array) except *
cdef object export_vector(const double* x, Py_ssize_t n)
cdef object export_matrix(const Matrix* A)
cdef int import_matrix(object array, Matrix* A) except -1
