"""Newton's subproblem: maximise (g - 1)'x - x'H x / 2 subject to w + x >= 0.

An active-set method after Lawson and Hanson (1974). The face is the set of weights that are free
to move, and the Cholesky factor of H on it is updated as they come and go.
"""

from libc.math cimport sqrt
from libc.string cimport memmove, memset

from ..linalg.dense cimport new_matrix, rotate, row
from ..linalg.factorize cimport cholesky, solve_backward, solve_forward
from ..runtime.arena cimport new_indices, new_vector
from ..runtime.simd cimport simd
from ..runtime.threads cimport out_of_time
from ..runtime.tolerances cimport ROUNDING_LEVEL

cdef struct Face:
    const Matrix* H
    const double* w
    double* x
    Matrix* R             # R.rows is the size of the face
    Py_ssize_t* members
    double* slopes        # of the model, for the members
    double* work
    double ridge


cdef bint open_face(Arena* arena, Face* face, Matrix* H) except -1 nogil:
    """Start from the positive weights, with as large a ridge as their factor needs.

    H is singular on candidates that depend on each other. With a ridge, a step runs along such a
    dependence until a weight reaches zero.
    """
    cdef Py_ssize_t i, j, size = 0
    for i in range(H.rows):
        face.members[size] = i
        size += face.w[i] > 0
    face.R.rows = face.R.cols = size
    while face.ridge < 1:
        for i in range(H.rows):
            row(H, i)[i] *= 1 + face.ridge
        for i in range(size):
            memset(row(face.R, i), 0, face.R.ld * sizeof(double))
            for j in range(i, size):
                row(face.R, i)[j] = row(H, face.members[i])[face.members[j]]
        if cholesky(arena, face.R):
            return True
        face.ridge *= 100
    return False


cdef void add_member(Face* face, Py_ssize_t new, double slope) noexcept nogil:
    cdef Py_ssize_t i, size = face.R.rows
    cdef const double* entries = row(face.H, new)
    for i in range(size):
        face.work[i] = entries[face.members[i]]
    solve_forward(face.R, face.work)
    for i in range(size):
        row(face.R, i)[size] = face.work[i]
    row(face.R, size)[size] = sqrt(max(entries[new] - simd.dot(face.work, face.work, size),
                                       face.ridge * entries[new]))
    face.members[size], face.slopes[size] = new, slope
    face.R.rows = face.R.cols = size + 1


cdef void clear_lower(double* upper, double* lower, Py_ssize_t n) noexcept nogil:
    """Givens' rotation of two rows, which clears the first entry of the lower."""
    cdef double length = sqrt(upper[0] * upper[0] + lower[0] * lower[0])
    rotate(upper, lower, n, upper[0] / length, lower[0] / length)


cdef void drop_member(Face* face, Py_ssize_t place) noexcept nogil:
    cdef Matrix* R = face.R
    cdef Py_ssize_t i, first, size = R.rows - 1
    face.x[face.members[place]] = -face.w[face.members[place]]
    for i in range(size + 1):
        first = max(place, i - 1)
        memmove(row(R, i) + first, row(R, i) + first + 1, (size - first) * sizeof(double))
    for i in range(place, size):
        clear_lower(row(R, i) + i, row(R, i + 1) + i, size - i)
        face.members[i], face.slopes[i] = face.members[i + 1], face.slopes[i + 1]
    R.rows = R.cols = size


cdef bint advance(Face* face) noexcept nogil:
    """Go towards the best point on the face. False if a weight reached zero first, and left it."""
    cdef Py_ssize_t i, blocking = -1, size = face.R.rows
    cdef double* direction = face.work
    cdef double room, length = 1
    memmove(direction, face.slopes, size * sizeof(double))
    solve_forward(face.R, direction)
    solve_backward(face.R, direction)
    for i in range(size):
        room = max(face.w[face.members[i]] + face.x[face.members[i]], 0)
        if room + length * direction[i] < 0:
            blocking, length = i, -room / direction[i]
    for i in range(size):
        face.x[face.members[i]] += length * direction[i]
        face.slopes[i] *= 1 - length
    if blocking >= 0:
        drop_member(face, blocking)
    return blocking < 0


cdef bint widen(Face* face, const double* g, double accuracy) noexcept nogil:
    """Free the zero weight that promises most. False if none has a slope above `accuracy`."""
    cdef Py_ssize_t i, best = -1, m = face.H.rows
    cdef double slope, best_slope = 0, promise = 0
    simd.product(1, m, m, 1, face.x, 0, 1, face.H.at, face.H.ld, face.work, 0, 0)
    for i in range(m):
        if face.x[i] == -face.w[i]:
            slope = g[i] - 1 - face.work[i]
            if slope > accuracy and slope * slope > promise * row(face.H, i)[i]:
                best, best_slope, promise = i, slope, slope * slope / row(face.H, i)[i]
    for i in range(face.R.rows):
        if face.members[i] == best:
            return False
    if best >= 0:
        add_member(face, best, best_slope)
    return best >= 0


cdef bint solve_quadratic(Arena* arena, Matrix* H, const double* g, const double* w,
                          double accuracy, double* step) except -1 nogil:
    """Set `step` to x. H gets a ridge. False if it is far from semidefinite."""
    cdef Py_ssize_t i, m = H.rows
    cdef Face face = Face(H, w, step, new_matrix(arena, m, m), new_indices(arena, m + 1),
                          new_vector(arena, m), new_vector(arena, H.ld), ROUNDING_LEVEL)
    memset(step, 0, m * sizeof(double))
    if not open_face(arena, &face, H):
        return False
    for i in range(face.R.rows):
        face.slopes[i] = g[face.members[i]] - 1
    for i in range(4 * m + 20):
        if advance(&face) and not widen(&face, g, accuracy):
            break
        if i % 16 == 15 and out_of_time(arena.team):
            break
    return True
