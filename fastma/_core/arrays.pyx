"""NumPy arrays through the buffer protocol alone, which keeps a small solve cheap."""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memcpy

import numpy as np

from .dense cimport row

cdef object empty = np.empty


cdef void* address(object array) except? NULL:
    if array is None:
        return NULL
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    PyBuffer_Release(&view)
    return view.buf


cdef int describe_rows(object rows, object starts, Source* source) except -1:
    source.data, source.d = <const double*>address(rows), rows.shape[1]
    source.n = len(rows) if starts is None else len(starts) - 1
    source.row_stride, source.column_stride = rows.strides
    source.row_stride //= <Py_ssize_t>sizeof(double)
    source.column_stride //= <Py_ssize_t>sizeof(double)
    source.starts = <const Py_ssize_t*>address(starts)
    return 0


cdef Matrix describe_matrix(object array) except *:
    return Matrix(<double*>address(array), array.shape[0], array.shape[1], array.shape[1])


cdef object export_vector(const double* x, Py_ssize_t n):
    if x == NULL:
        return None
    array = empty(n)
    memcpy(address(array), x, n * sizeof(double))
    return array


cdef object export_matrix(const Matrix* A):
    if A == NULL:
        return None
    array = empty((A.rows, A.cols))
    cdef double* out = <double*>address(array)
    cdef Py_ssize_t i
    for i in range(A.rows):
        memcpy(out + i * A.cols, row(A, i), A.cols * sizeof(double))
        if i % 256 == 255:
            PyErr_CheckSignals()
    return array


cdef int import_matrix(object array, Matrix* A) except -1:
    array = np.ascontiguousarray(array, dtype=float).reshape(A.rows, A.cols)
    cdef const double* data = <const double*>address(array)
    cdef Py_ssize_t i
    for i in range(A.rows):
        memcpy(row(A, i), data + i * A.cols, A.cols * sizeof(double))
    return 0
