"""Every call to LAPACK. It is column-major, so it sees the transpose of each Matrix.

The routines are SciPy's, looked up at import, so that one build serves every version of SciPy.
"""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer

from scipy.linalg import cython_lapack

from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt
from libc.stdlib cimport abs
from libc.string cimport memcpy

from ..runtime.arena cimport Mark, new_vector, release, zeroed
from ..runtime.simd cimport simd
from ..runtime.threads cimport NO_CONVERGENCE, fail, out_of_time
from .dense cimport TRANSPOSED, duplicate, new_matrix, row, times, transposed
from .interruptible_svd cimport eigen_in_steps, singular_in_steps

cdef extern from *:
    """
    /* Where the low half comes first, a 64-bit integer suits a LAPACK with either width. */
    #if PY_LITTLE_ENDIAN
    typedef long long Int;
    #else
    typedef int Int;
    #endif
    """
    ctypedef long long Int

# A call cannot be interrupted. These limits on rows x columns^2 keep one to under a fifth of a
# second: for Jacobi's method, for the SVD, and for eigenvalues with and without their vectors.
cdef double MOST_FOR_JACOBI = 1.6e7, MOST_FOR_SVD = 3e8
cdef double MOST_WITH_VECTORS = 1e9, MOST_WITHOUT = 2e9
# Below this share of the largest, a singular value is worth Jacobi's relative accuracy.
cdef double GRADED = 1e-3

ctypedef void (*Syevd)(char*, char*, Int*, double*, Int*, double*, double*, Int*, Int*, Int*,
                       Int*) noexcept nogil
ctypedef void (*Gesdd)(char*, Int*, Int*, double*, Int*, double*, double*, Int*, double*, Int*,
                       double*, Int*, Int*, Int*) noexcept nogil
ctypedef void (*Gesvj)(char*, char*, char*, Int*, Int*, double*, Int*, double*, Int*, double*, Int*,
                       double*, Int*, Int*) noexcept nogil
ctypedef void (*Tpqrt)(Int*, Int*, Int*, Int*, double*, Int*, double*, Int*, double*, Int*, double*,
                       Int*) noexcept nogil


cdef void* routine(str name) except NULL:
    capsule = cython_lapack.__pyx_capi__[name]
    return PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))


cdef Syevd dsyevd = <Syevd>routine("dsyevd")
cdef Gesdd dgesdd = <Gesdd>routine("dgesdd")
cdef Gesvj dgesvj = <Gesvj>routine("dgesvj")
cdef Tpqrt dtpqrt = <Tpqrt>routine("dtpqrt")


cdef int check(Arena* arena, const char* failure, Int info) except -1 nogil:
    """Also looks for Ctrl-C, which the routine could not."""
    if info:
        fail(arena.team, NO_CONVERGENCE, failure, abs(<int>info))
    return out_of_time(arena.team)


cdef int eigen(Arena* arena, Matrix* A, double* values, bint vectors) except -1 nogil:
    """Eigenvalues of a symmetric A, ascending. A is overwritten, with eigenvectors as rows."""
    if <double>A.rows ** 3 > (MOST_WITH_VECTORS if vectors else MOST_WITHOUT):
        return eigen_in_steps(arena, A, values, vectors)
    cdef Mark mark = arena.top
    cdef Int n = A.rows, ld = A.ld, info = 0
    cdef Int n_work = 1 + 40 * n + (2 * n * n if vectors else 0), n_integers = 3 + 5 * n
    dsyevd(b"V" if vectors else b"N", b"L", &n, A.at, &ld, values, new_vector(arena, n_work),
           &n_work, <Int*>zeroed(arena, n_integers * sizeof(Int)), &n_integers, &info)
    check(arena, "LAPACK's dsyevd failed with |info| = %d", info)
    release(arena, mark)
    return 0


cdef bint divide_and_conquer(Arena* arena, Matrix* B, double* values) except -1 nogil:
    cdef Int m = B.cols, n = B.rows, ld = B.ld, info = 0
    cdef Int n_work = 3 * n + max(m, 5 * n * n + 4 * n) + 64 * (m + n)
    cdef Matrix* right = new_matrix(arena, n, n)
    cdef Int ld_right = right.ld
    dgesdd(b"O", &m, &n, B.at, &ld, values, B.at, &ld, right.at, &ld_right,
           new_vector(arena, n_work), &n_work, <Int*>zeroed(arena, 8 * n * sizeof(Int)), &info)
    return info == 0


cdef bint jacobi(Arena* arena, Matrix* B, double* values) except -1 nogil:
    """False if it did not converge, or left out the vector of a zero singular value."""
    cdef Int m = B.cols, n = B.rows, ld = B.ld, info = 0, n_work = max(6, m + n), one = 1, i
    cdef double* work = new_vector(arena, n_work)
    dgesvj(b"G", b"U", b"N", &m, &n, B.at, &ld, values, &one, work, &one, work, &n_work, &info)
    for i in range(n):
        values[i] *= work[0]
    return info == 0 and work[2] == n


cdef Matrix* by_eigenvalues(Arena* arena, const Matrix* Y, double* sigma) except NULL nogil:
    """As `left_singular`, in half the time, but the small singular values lose their accuracy."""
    cdef Matrix* V = times(arena, Y, Y, TRANSPOSED)
    cdef Matrix* turned = new_matrix(arena, V.rows, V.rows)
    cdef double* values = new_vector(arena, V.rows)
    cdef Py_ssize_t k, s = V.rows
    eigen(arena, V, values, True)
    for k in range(s):
        sigma[k] = sqrt(max(values[s - 1 - k], DBL_EPSILON * values[s - 1]))
        simd.axpy(1 / sigma[k], row(V, s - 1 - k), row(turned, k), s)
    return times(arena, turned, transposed(arena, Y))


cdef Matrix* left_singular(Arena* arena, const Matrix* A, double* values,
                           bint graded=True) except NULL nogil:
    """U' and the descending singular values of A = U S V', which is tall or square.

    If A may be `graded`, values that only the scales of its columns make small stay accurate.
    """
    cdef Matrix* U = transposed(arena, A)
    cdef double work = <double>A.rows * A.cols * A.cols
    if work > MOST_FOR_SVD:
        U = by_eigenvalues(arena, A, values)
        if not 0 < values[0] * values[0] < A.cols * values[A.cols - 1] * values[A.cols - 1]:
            singular_in_steps(arena, A, values, U)
        return U
    cdef Mark mark = arena.top
    cdef Matrix* again = duplicate(arena, U)
    cdef double* refined = new_vector(arena, A.cols)
    cdef bint solved = divide_and_conquer(arena, U, values)
    out_of_time(arena.team)
    graded = graded and work <= MOST_FOR_JACOBI and values[A.cols - 1] < GRADED * values[0]
    if (graded or not solved) and jacobi(arena, again, refined):
        memcpy(U.at, again.at, U.rows * U.ld * sizeof(double))
        memcpy(values, refined, A.cols * sizeof(double))
    elif not solved:
        check(arena, "LAPACK found no singular values for %d columns", A.cols)
    release(arena, mark)
    return U


cdef int stack_rows(Arena* arena, Matrix* L, Matrix* columns) except -1 nogil:
    """Update the lower triangular L so that L L' gains B B', where B is `columns`, destroyed.

    It takes B in slices, so that Ctrl-C need not wait.
    """
    cdef Mark mark = arena.top
    cdef Int m, n = L.rows, ld = L.ld, ld_columns = columns.ld, zero = 0, info = 0, first = 0
    cdef Int block = min(n, 16), most = max(300_000_000 // (n * n), 32)
    cdef double* work = new_vector(arena, 2 * block * n)
    while first < columns.cols:
        m = min(most, columns.cols - first)
        dtpqrt(&m, &n, &zero, &block, L.at, &ld, columns.at + first, &ld_columns, work, &block,
               work + block * n, &info)
        check(arena, "LAPACK's dtpqrt failed with |info| = %d", info)
        first += m
    release(arena, mark)
    return 0
