"""Small dense matrices. These run on the kernel's vector routines and wake no BLAS threads."""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from ..runtime.arena cimport reserve
from ..runtime.simd cimport LOWER, UPPER, simd
from ..runtime.threads cimport MAX_CHUNKS, halted, out_of_time, share
from ..runtime.tolerances cimport SAFE_LEAST, SAFE_MOST

# Threads share a product by bands of rows: from so many multiply-adds to so many, in whole vectors
# and register blocks.
cdef double BAND_WORK = 5e5, LONG_BAND = 1e8
cdef Py_ssize_t BAND_UNIT = 40
# So many entries are cleared or copied between two looks for Ctrl-C.
cdef Py_ssize_t HUGE = 1 << 20

cdef struct Product:
    Matrix* C
    double alpha
    const Matrix* A
    const Matrix* B
    int flags
    Py_ssize_t height  # of a band


cdef Py_ssize_t padded(Py_ssize_t cols) noexcept nogil:
    """Whole cache lines, and no stride at which rows would fight over the same cache sets."""
    cdef Py_ssize_t ld = (cols + 7) // 8 * 8
    return ld + 8 if ld % 64 == 0 else ld


cdef Matrix* blank_matrix(Arena* arena, Py_ssize_t rows, Py_ssize_t cols) except NULL nogil:
    """Uninitialised, for a caller that fills the padding too."""
    cdef Matrix* A = <Matrix*>reserve(arena, sizeof(Matrix))
    cdef Py_ssize_t ld = padded(cols)
    A[0] = Matrix(<double*>reserve(arena, rows * ld * sizeof(double)), rows, cols, ld)
    return A


cdef Matrix* new_matrix(Arena* arena, Py_ssize_t rows, Py_ssize_t cols) except NULL nogil:
    cdef Matrix* A = blank_matrix(arena, rows, cols)
    clear_unless_halted(A, Lookout(arena.team, 0))
    return NULL if arena.team.interrupted else A


cdef Matrix* identity(Arena* arena, Py_ssize_t n) except NULL nogil:
    cdef Matrix* A = new_matrix(arena, n, n)
    cdef Py_ssize_t i
    for i in range(n):
        row(A, i)[i] = 1
    return A


cdef Matrix* duplicate(Arena* arena, const Matrix* A) except NULL nogil:
    """A copy. A itself need not be padded."""
    cdef Matrix* copy = new_matrix(arena, A.rows, A.cols)
    assign(copy, A)
    return copy


cdef Matrix* transposed(Arena* arena, const Matrix* A) except NULL nogil:
    cdef Matrix* B = new_matrix(arena, A.cols, A.rows)
    cdef Py_ssize_t band, i, j
    for band in range(0, A.rows, 32):
        for j in range(A.cols):
            for i in range(band, min(band + 32, A.rows)):
                row(B, j)[i] = row(A, i)[j]
        if A.rows * A.cols > HUGE:
            out_of_time(arena.team)
    return B


cdef Matrix* times(Arena* arena, const Matrix* A, const Matrix* B, int flags=0) except NULL nogil:
    cdef Matrix* C = new_matrix(arena, A.cols if flags & TRANSPOSED else A.rows, B.cols)
    multiply(arena, C, 1, A, B, flags)
    return C


cdef Matrix* product_of(Arena* arena, const Matrix* A, const Matrix* B) except NULL nogil:
    """A B, at less cost where they are large and lower triangular."""
    if A.rows < 32 or not is_lower(A):
        return times(arena, A, B)
    return times(arena, A, B, LOWER | (BOTH_LOWER if is_lower(B) else 0))


cdef void clear(Matrix* A) noexcept nogil:
    memset(A.at, 0, A.rows * A.ld * sizeof(double))


cdef void clear_unless_halted(Matrix* A, Lookout lookout) noexcept nogil:
    """Fresh pages are slow to touch."""
    cdef Py_ssize_t first = 0, size = A.rows * A.ld
    while first < size and not (first and halted(lookout)):
        memset(A.at + first, 0, min(HUGE, size - first) * sizeof(double))
        first += HUGE


cdef void assign(Matrix* target, const Matrix* A) noexcept nogil:
    """Copy A into the top left of `target`."""
    cdef Py_ssize_t i
    if A.ld == target.ld and A.cols == target.cols:
        memcpy(target.at, A.at, A.rows * A.ld * sizeof(double))
        return
    for i in range(A.rows):
        memcpy(row(target, i), row(A, i), A.cols * sizeof(double))


cdef void add_to(Matrix* target, double factor, const Matrix* A) noexcept nogil:
    """For matrices of one shape."""
    simd.axpy(factor, A.at, target.at, A.rows * A.ld)


cdef void normalise(double* weights, Py_ssize_t n) noexcept nogil:
    rescale(weights, n, 1 / simd.total(weights, n))


cdef void scale(Matrix* A, double factor) noexcept nogil:
    rescale(A.at, A.rows * A.ld, factor)


cdef inline void mirror(double* at, Py_ssize_t n, Py_ssize_t down,
                        Py_ssize_t across) noexcept nogil:
    """Copy each entry (i, j) with i > j to (j, i), in bands that stay in cache."""
    cdef Py_ssize_t band, i, j
    for band in range(0, n, 32):
        for j in range(min(band + 32, n)):
            for i in range(max(band, j + 1), min(band + 32, n)):
                at[j * down + i * across] = at[i * down + j * across]


cdef void mirror_lower(Matrix* A) noexcept nogil:
    mirror(A.at, A.rows, A.ld, 1)


cdef void mirror_upper(Matrix* A) noexcept nogil:
    mirror(A.at, A.rows, 1, A.ld)


cdef void multiply_band(void* job, Py_ssize_t band, int thread) noexcept nogil:
    """Some rows of the product. A triangle's are cut off at the diagonal."""
    cdef const Product* product = <const Product*>job
    cdef const Matrix* A = product.A
    cdef const Matrix* B = product.B
    cdef Py_ssize_t top = band * product.height, bottom = min(top + product.height, product.C.rows)
    cdef Py_ssize_t down = 1 if product.flags & TRANSPOSED else A.ld
    cdef Py_ssize_t left = top if product.flags & UPPER else 0
    cdef Py_ssize_t depth = min(bottom, B.rows) if product.flags & LOWER else B.rows
    cdef Py_ssize_t right = bottom if product.flags & BOTH_LOWER else B.cols
    simd.product(bottom - top, right - left, depth, product.alpha, A.at + top * down, down,
                 A.ld if product.flags & TRANSPOSED else 1, B.at + left, B.ld,
                 row(product.C, top) + left, product.C.ld,
                 product.flags & ~LOWER if top else product.flags)


cdef int multiply(Arena* arena, Matrix* C, double alpha, const Matrix* A, const Matrix* B,
                  int flags) except -1 nogil:
    """C = alpha A B."""
    cdef Product product = Product(C, alpha, A, B, flags, C.rows)
    cdef double work = <double>C.rows * B.rows * B.cols
    if work < 2 * BAND_WORK:
        multiply_band(&product, 0, 0)
        return 0
    cdef double bands = min(work / BAND_WORK, max(work / LONG_BAND, 12.), <double>MAX_CHUNKS)
    product.height = (<Py_ssize_t>(C.rows / bands) // BAND_UNIT + 1) * BAND_UNIT
    return share(arena.team, multiply_band, &product, (C.rows - 1) // product.height + 1, work)


cdef double norm(const double* x, Py_ssize_t n, Py_ssize_t stride) noexcept nogil:
    """The Euclidean norm, safe from overflow and underflow."""
    cdef double top = 0, total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += x[i * stride] * x[i * stride]
    if SAFE_LEAST < total < SAFE_MOST or total != total:
        return sqrt(total)
    for i in range(n):
        top = max(top, fabs(x[i * stride]))
    total = 0
    for i in range(n if top else 0):
        total += (x[i * stride] / top) * (x[i * stride] / top)
    return top * sqrt(total)


cdef double inner(const Matrix* A, const Matrix* B) noexcept nogil:
    """<A, B> = tr A'B, for matrices of one shape."""
    return simd.dot(A.at, B.at, A.rows * A.ld)


cdef double trace(const Matrix* A) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(A.rows):
        total += row(A, i)[i]
    return total


cdef bint is_lower(const Matrix* A) noexcept nogil:
    """Whether A is square and lower triangular."""
    cdef Py_ssize_t i, j
    cdef long long found
    if A.rows != A.cols:
        return False
    for i in range(A.rows):
        if i < A.cols - 1 and row(A, i)[i + 1] != 0:
            return False
        found = 0
        for j in range(i + 2, A.cols):
            found |= row(A, i)[j] != 0
        if found:
            return False
    return True
