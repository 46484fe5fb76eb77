"""NumPy arrays through the buffer protocol alone, which keeps a small solve cheap.

Every array enters the core here. One with another type, byte order, alignment or layout than the
core reads is copied, and the copy joins a list `kept` that must outlive the pointer.
"""

from cpython.buffer cimport (
    PyBUF_RECORDS_RO, PyBUF_STRIDES, PyBuffer_IsContiguous, PyBuffer_Release, PyObject_GetBuffer,
)
from cpython.exc cimport PyErr_CheckSignals

import numpy as np

from libc.string cimport memcpy, strchr

from ..kernel.batch cimport DOUBLES, SINGLES, SPARSE, THIN
from ..linalg.dense cimport row

cdef object empty = np.empty, ndarray = np.ndarray
# A product of two scattered entries takes as long as so many in a tile.
cdef double SCATTERED = 30


cdef void* address(object array) except? NULL:
    """Unchecked: for an array that the core made, or has checked."""
    if array is None:
        return NULL
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    PyBuffer_Release(&view)
    return view.buf


cdef bint fits(object array, const char* codes, Py_ssize_t width, bint contiguous) except -1:
    """Whether it has one of these native types, is aligned, and if need be in C order."""
    cdef Py_buffer view
    cdef int k
    PyObject_GetBuffer(array, &view, PyBUF_RECORDS_RO)
    cdef bint good = (view.itemsize == width and strchr(codes, view.format[0]) != NULL
                      and <size_t>view.buf % width == 0
                      and (not contiguous or PyBuffer_IsContiguous(&view, b"C")))
    for k in range(view.ndim):
        good = good and view.strides[k] % width == 0
    PyBuffer_Release(&view)
    return good


cdef void* read(object array, Py_ssize_t size, const char* codes, Py_ssize_t width, object dtype,
                list kept) except? NULL:
    if array is None:
        return NULL
    if array.size != size:
        raise ValueError(f"the core needs {size} numbers here, not shape {array.shape}")
    if not fits(array, codes, width, True):
        array = np.array(array, dtype, order="C")
    kept.append(array)
    return address(array)


cdef const double* read_doubles(object array, Py_ssize_t size, list kept) except? NULL:
    return <const double*>read(array, size, "d", sizeof(double), float, kept)


cdef const Py_ssize_t* read_indices(object array, Py_ssize_t size, list kept) except? NULL:
    return <const Py_ssize_t*>read(array, size, "ilqn", sizeof(Py_ssize_t), "intp", kept)


cdef Matrix read_matrix(object array, Py_ssize_t rows, Py_ssize_t cols, list kept) except *:
    """Unpadded. A size of -1 may be any."""
    cdef Py_ssize_t m, n
    m, n = array.shape
    if rows not in (-1, m) or cols not in (-1, n):
        raise ValueError(f"the core needs shape {(rows, cols)} here, not {array.shape}")
    return Matrix(<double*>read_doubles(array, m * n, kept), m, n, n)


cdef object with_whole_strides(object array, int ndim):
    """Doubles, in any order."""
    if array.ndim != ndim:
        raise ValueError(f"the core needs {ndim} axes here, not shape {array.shape}")
    return array if fits(array, "d", sizeof(double), False) else np.array(array, float)


cdef int read_dense(object rows, Source* source, list kept) except -1:
    cdef bint single = rows.ndim == 2 and fits(rows, "f", sizeof(float), False)
    rows = rows if single else with_whole_strides(rows, 2)
    kept.append(rows)
    source.storage, source.data = SINGLES if single else DOUBLES, <const char*>address(rows)
    source.row_stride, source.column_stride = rows.strides
    return 0


cdef int read_compressed(object rows, Source* source, list kept) except -1:
    """A SciPy array in compressed sparse rows, whose format is checked already."""
    cdef Py_ssize_t i, n = rows.shape[0], size = len(rows.data)
    cdef const Py_ssize_t* offsets = read_indices(rows.indptr, n + 1, kept)
    cdef double products = 0
    for i in range(n):
        products += <double>(offsets[i + 1] - offsets[i]) ** 2
    source.storage = THIN if SCATTERED * products < <double>n * source.d * source.d else SPARSE
    source.data, source.row_stride, source.column_stride = <const char*>offsets, sizeof(size), 0
    source.columns = <const int*>read(rows.indices, size, "il", sizeof(int), "intc", kept)
    source.entries = read_doubles(rows.data, size, kept)
    return 0


cdef int read_rows(object rows, object starts, Source* source, list kept) except -1:
    cdef Py_ssize_t count
    count, source.d = rows.shape
    if type(rows) is not ndarray and hasattr(rows, "indptr"):
        read_compressed(rows, source, kept)
    else:
        read_dense(rows, source, kept)
    source.n = count if starts is None else len(starts) - 1
    source.starts = read_indices(starts, source.n + 1, kept)
    if source.starts and (source.starts[source.n] != count or source.storage >= SPARSE):
        raise ValueError(f"the core needs {source.starts[source.n]} dense rows here, not {count}")
    return 0


cdef double* room_in(object array, Py_ssize_t size) except? NULL:
    """For output, which a copy would lose."""
    if not (array.size == size and array.flags.writeable
            and fits(array, "d", sizeof(double), True)):
        raise ValueError(f"the core needs room for {size} contiguous doubles here")
    return <double*>address(array)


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


cdef tuple export_design(const Design* design):
    """The candidates with positive weight, and their weights."""
    cdef Py_ssize_t i, count = 0
    for i in range(design.size):
        count += design.weights[i] > 0
    support, weights = empty(count, np.intp), empty(count)
    cdef Py_ssize_t* index = <Py_ssize_t*>address(support)
    cdef double* share = <double*>address(weights)
    for i in range(design.size):
        if design.weights[i] > 0:
            index[0] = design.index[i] if design.index else i
            share[0] = design.weights[i] / design.total
            index, share = index + 1, share + 1
        if i % 1_000_000 == 999_999:
            PyErr_CheckSignals()
    return support, weights


cdef object export_subset(const Subset* subset):
    if subset == NULL:
        return None
    array = empty(subset.size, np.intp)
    memcpy(address(array), subset.index, subset.size * sizeof(Py_ssize_t))
    return array


cdef Subset read_subset(object numbers, list kept) except *:
    return Subset(len(numbers), <Py_ssize_t*>read_indices(numbers, len(numbers), kept))
