from ..kernel.batch cimport Source
from ..kernel.selection cimport Design, Subset
from ..linalg.dense cimport Matrix

cdef void* address(object array) except? NULL
cdef const double* read_doubles(object array, Py_ssize_t size, list kept) except? NULL
cdef const Py_ssize_t* read_indices(object array, Py_ssize_t size, list kept) except? NULL
cdef Matrix read_matrix(object array, Py_ssize_t rows, Py_ssize_t cols, list kept) except *
cdef object with_whole_strides(object array, int ndim)
cdef int read_rows(object rows, object starts, Source* source, list kept) except -1
cdef double* room_in(object array, Py_ssize_t size) except? NULL
cdef object export_vector(const double* x, Py_ssize_t n)
cdef object export_matrix(const Matrix* A)
cdef int import_matrix(object array, Matrix* A) except -1
cdef tuple export_design(const Design* design)
cdef object export_subset(const Subset* subset)
cdef Subset read_subset(object numbers, list kept) except *
