"""From whole information matrices to factors with as few rows as their rank."""

from cpython.exc cimport PyErr_CheckSignals

from numpy import empty

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from ..runtime.arena cimport Arena, Mark, free_arena, new_vector, reserve
from ..runtime.simd cimport TILE, simd
from ..runtime.threads cimport MAX_CHUNKS, Team, close_team, open_team, share
from .arrays cimport address, room_in, with_whole_strides

cdef double WORK_BETWEEN_LOOKS = 1e7  # for Ctrl-C, in multiply-adds
cdef Py_ssize_t WIDEST_IN_TILES = 64  # a tile of larger factors would outgrow the cache
cdef Py_ssize_t WINDOW = 1 << 18      # numbers

cdef struct Square:
    Py_ssize_t d
    double* S     # what is left to factor
    double* size  # the roots of the matrix's diagonal
    double* work  # since the last look

cdef struct Window:
    const char* A
    Py_ssize_t n, d
    Py_ssize_t step, down, across  # in bytes
    double tolerance
    double* rows
    Py_ssize_t* starts
    unsigned char* failed
    double* tiles                  # NULL if they do not suit
    double* work
    int* ranks


cdef bint symmetrise(const char* A, Py_ssize_t down, Py_ssize_t across, double tolerance,
                     Square square) noexcept nogil:
    """S = (A + A') / 2. False if A is not finite, or not symmetric. Its strides are in bytes."""
    cdef Py_ssize_t j, k, d = square.d
    cdef double upper, lower
    for j in range(d):
        square.size[j] = sqrt((<const double*>(A + j * (down + across)))[0])
        for k in range(j + 1):
            upper = (<const double*>(A + k * down + j * across))[0]
            lower = (<const double*>(A + j * down + k * across))[0]
            if not fabs(upper - lower) <= tolerance * square.size[j] * square.size[k]:
                return False
            square.S[j * d + k] = square.S[k * d + j] = upper + (lower - upper) / 2
    return True


cdef Py_ssize_t next_pivot(Square square) noexcept nogil:
    """The column with the largest share of its diagonal left, or -1 if only rounding is left."""
    cdef Py_ssize_t j, pivot = -1
    cdef double left, best = (square.d + 2) * DBL_EPSILON
    for j in range(square.d):
        left = square.S[j * square.d + j]
        if left > best * square.size[j] * square.size[j]:
            pivot, best = j, left / square.size[j] / square.size[j]
    return pivot


cdef int heed_signals(Square square, double work) except -1 nogil:
    square.work[0] += work
    if square.work[0] > WORK_BETWEEN_LOOKS:
        square.work[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0


cdef Py_ssize_t pivoted_cholesky(Square square, double* rows) except -2 nogil:
    """Write the rows of F with S = F'F, and return their number, or -1 if S leaves a remainder."""
    cdef Py_ssize_t j, k, pivot, rank = 0, d = square.d
    cdef double* S = square.S
    cdef double root, rounding = 4 * (d + 2) * DBL_EPSILON
    while rank < d:
        pivot = next_pivot(square)
        if pivot < 0:
            break
        root = sqrt(S[pivot * d + pivot])
        for j in range(d):
            rows[j] = S[pivot * d + j] / root
        for j in range(d):
            for k in range(d):
                S[j * d + k] -= rows[j] * rows[k]
        rows, rank = rows + d, rank + 1
        heed_signals(square, d * d)
    for j in range(d):
        for k in range(j + 1):
            if not fabs(S[j * d + k]) <= rounding * square.size[j] * square.size[k]:
                return -1
    return rank


# Many small matrices. Threads factor a window of them in tiles, and then copy the factors out.

cdef void factor_tile(void* job, Py_ssize_t tile, int thread) noexcept nogil:
    cdef const Window* window = <const Window*>job
    cdef const double* matrices[32]
    cdef Py_ssize_t i, d = window.d
    cdef double* factors = window.tiles + tile * d * d * TILE
    for i in range(TILE):
        matrices[i] = <const double*>(window.A + min(tile * TILE + i, window.n - 1) * window.step)
    simd.factor(matrices, d, factors, window.work + thread * 4 * d * TILE,
                window.ranks + tile * TILE)


cdef void copy_tile(void* job, Py_ssize_t tile, int thread) noexcept nogil:
    cdef const Window* window = <const Window*>job
    cdef Py_ssize_t e, i, d = window.d
    cdef const double* factor
    cdef double* rows
    for i in range(tile * TILE, min(tile * TILE + TILE, window.n)):
        factor = window.tiles + tile * d * d * TILE + i % TILE
        rows = window.rows + window.starts[i] * d
        for e in range(window.ranks[i] * d):
            rows[e] = factor[e * TILE]


cdef int factor_window(Team* team, Window* window, Square square) except -1 nogil:
    """Those that the tiles turn down, or that they do not suit, are factored one by one."""
    cdef Py_ssize_t i, rank, d = window.d, tiles = (window.n + TILE - 1) // TILE
    cdef double work = 100. * window.n * d * d
    if window.tiles:
        share(team, factor_tile, window, tiles, work)
    for i in range(window.n):
        rank = window.ranks[i] if window.tiles else -1
        if rank < 0 and symmetrise(window.A + i * window.step, window.down, window.across,
                                   window.tolerance, square):
            rank = pivoted_cholesky(square, window.rows + window.starts[i] * d)
        window.failed[i] = rank < 0
        window.starts[i + 1] = window.starts[i] + (d if rank < 0 else max(rank, 1))
    if window.tiles:
        share(team, copy_tile, window, tiles, work)
    return heed_signals(square, window.n * (d * d + 100.))


cdef int factor_all(Arena* arena, Window window) except -1 nogil:
    cdef Py_ssize_t d = window.d, left = window.n
    cdef Py_ssize_t size = TILE * min(max(WINDOW // (TILE * d * d), 4), <Py_ssize_t>MAX_CHUNKS)
    cdef double work = 0
    cdef Square square = Square(d, new_vector(arena, d * d), new_vector(arena, d), &work)
    if (left > TILE // 4 and d <= WIDEST_IN_TILES and window.across == sizeof(double)
            and window.down == d * window.across):
        window.tiles = <double*>reserve(arena, min(size, left + TILE) * d * d * sizeof(double))
        window.work = <double*>reserve(arena, arena.team.size * 4 * d * TILE * sizeof(double))
        window.ranks = <int*>reserve(arena, size * sizeof(int))
    window.starts[0] = 0
    while left:
        window.n = min(size, left)
        factor_window(arena.team, &window, square)
        window.A, left = window.A + window.n * window.step, left - window.n
        window.starts, window.failed = window.starts + window.n, window.failed + window.n
    return 0


def factor_matrices(matrices, double tolerance, rows, starts, failed, int threads):
    """Fill `rows` and `starts`. One that has `failed` gets d rows for the caller to fill.

    `rows` comes zeroed, and a zero matrix keeps one row.
    """
    matrices = with_whole_strides(matrices, 3)
    cdef Py_ssize_t n = len(matrices), d = matrices.shape[1]
    cdef Window window = Window(
        <const char*>address(matrices), n, d, 0, 0, 0, tolerance, room_in(rows, n * d * d),
        <Py_ssize_t*>address(starts), <unsigned char*>address(failed), NULL, NULL, NULL)
    cdef Team team
    cdef Arena arena = Arena(NULL, Mark(NULL, 0), &team)
    window.step, window.down, window.across = matrices.strides
    open_team(&team, threads, INFINITY, NULL)
    try:
        with nogil:
            factor_all(&arena, window)
    finally:
        close_team(&team)
        free_arena(&arena)


def factor_one(matrix, double tolerance):
    """Its rows, or None if that fails, or it is zero. NumPy's calls would slow a small solve."""
    matrix = with_whole_strides(matrix, 2)
    cdef Py_ssize_t rank = -1, down, across, d = len(matrix)
    cdef double work = 0
    room = empty((2 * d + 1, d))
    cdef double* rows = <double*>address(room)
    cdef const char* A = <const char*>address(matrix)
    cdef Square square = Square(d, rows + d * d + d, rows + d * d, &work)
    down, across = matrix.strides
    with nogil:
        if symmetrise(A, down, across, tolerance, square):
            rank = pivoted_cholesky(square, rows)
    return room[:rank] if rank > 0 else None
