"""Caratheodory's (1911) reduction: the same information from affinely independent candidates.

It is the simplex method's bookkeeping. The tableau expresses each candidate's features in a basis
of other candidates, which then take over its weight.
"""

from libc.math cimport fabs

from ..criteria.features cimport sum_products, triangle_features
from ..kernel.batch cimport Batch, new_batch
from ..kernel.passes cimport mapped_rows, pack
from ..linalg.dense cimport TRANSPOSED, Matrix, new_matrix, norm, rescale, row, times
from ..runtime.arena cimport Arena, new_indices, new_vector
from ..runtime.simd cimport simd
from ..runtime.threads cimport out_of_time
from ..runtime.tolerances cimport ROUNDING_LEVEL, WELL_CONDITIONED

cdef struct Tableau:
    Matrix* entries      # a row for each candidate, a column for each slot of the basis
    Py_ssize_t* owner    # of each row
    Py_ssize_t* holder   # of each slot
    double* mass         # each candidate's weight, times the size of its features


cdef Matrix* subsystem_features(Run* run, const Batch* batch, const Point* point) except NULL nogil:
    """The entries of A_i X, for X = M^+ K. While M X = K holds, C stays what it is."""
    cdef Arena* arena = &run.arena
    cdef Matrix* X = times(arena, times(arena, point.W, run.objective.terms.K), point.W, TRANSPOSED)
    cdef Py_ssize_t j, k, d = X.cols
    for k in range(X.rows):
        rescale(row(X, k), d, 1 / norm(row(X, k), d, 1))
    cdef Matrix* U = mapped_rows(arena, batch, run.T)
    cdef Matrix* Y = times(arena, X, U)
    cdef Matrix* features = new_matrix(arena, X.rows * d, batch.n)
    for k in range(X.rows):
        for j in range(d):
            sum_products(batch, row(Y, k), row(U, j), 1, row(features, k * d + j))
    return features


cdef int open_tableau(Arena* arena, const Matrix* features, Tableau* tableau,
                      double* sizes) except -1 nogil:
    """Each row holds a candidate's features and a 1, divided by their size."""
    cdef Py_ssize_t i, k, m = features.cols, q = features.rows
    cdef Matrix* entries = new_matrix(arena, m, q + 1)
    tableau[0] = Tableau(entries, new_indices(arena, m), new_indices(arena, q + 1),
                         new_vector(arena, m))
    for i in range(m):
        tableau.owner[i], sizes[i], row(entries, i)[q] = i, 1, 1
        for k in range(q):
            row(entries, i)[k] = row(features, k)[i]
            sizes[i] = max(sizes[i], fabs(row(entries, i)[k]))
        rescale(row(entries, i), q + 1, 1 / sizes[i])
    return 0


cdef void exchange(Tableau* tableau, Py_ssize_t i, Py_ssize_t slot) noexcept nogil:
    """Put row i's candidate in a slot, and express the later rows in the new basis."""
    cdef Matrix* entries = tableau.entries
    cdef const double* entering = row(entries, i)
    cdef Py_ssize_t later
    cdef double share
    tableau.holder[slot] = tableau.owner[i]
    for later in range(i + 1, entries.rows):
        share = row(entries, later)[slot] / entering[slot]
        simd.axpy(-share, entering, row(entries, later), entries.cols)
        row(entries, later)[slot] = share


cdef bint bring_pivot(Tableau* tableau, Py_ssize_t rank) noexcept nogil:
    """Swap the best pivot that is left to (rank, rank). False if only rounding is left."""
    cdef Matrix* A = tableau.entries
    cdef Py_ssize_t i, k, best = rank, slot = rank, width = A.cols - rank
    cdef double square, largest = 0
    for i in range(rank, A.rows):
        square = simd.dot(row(A, i) + rank, row(A, i) + rank, width)
        if square > largest:
            best, largest = i, square
    if largest < ROUNDING_LEVEL * ROUNDING_LEVEL * A.cols:
        return False
    for k in range(A.cols):
        row(A, rank)[k], row(A, best)[k] = row(A, best)[k], row(A, rank)[k]
        if k > rank and fabs(row(A, rank)[k]) > fabs(row(A, rank)[slot]):
            slot = k
    for i in range(rank, A.rows):
        row(A, i)[rank], row(A, i)[slot] = row(A, i)[slot], row(A, i)[rank]
    tableau.owner[rank], tableau.owner[best] = tableau.owner[best], tableau.owner[rank]
    return True


cdef Py_ssize_t pour(Tableau* tableau, Py_ssize_t i) noexcept nogil:
    """Move the mass of row i's candidate to the basis. Returns the slot that ran dry, or -1."""
    cdef const double* entries = row(tableau.entries, i)
    cdef const Py_ssize_t* holder = tableau.holder
    cdef double* mass = tableau.mass
    cdef Py_ssize_t k, dry = -1
    cdef double amount = mass[tableau.owner[i]]
    for k in range(tableau.entries.cols):
        if entries[k] < -100 * ROUNDING_LEVEL and mass[holder[k]] < -amount * entries[k]:
            dry, amount = k, -mass[holder[k]] / entries[k]
    for k in range(tableau.entries.cols):
        mass[holder[k]] = 0 if k == dry else max(mass[holder[k]] + amount * entries[k], 0)
    mass[tableau.owner[i]] -= amount
    return dry


cdef int eliminate(Run* run, Tableau* tableau) except -1 nogil:
    cdef Matrix* entries = tableau.entries
    cdef Py_ssize_t i, slot, rank = 0
    while rank < min(entries.rows, entries.cols) and bring_pivot(tableau, rank):
        exchange(tableau, rank, rank)
        rank += 1
        out_of_time(&run.team)
    entries.cols = rank
    for i in range(rank, entries.rows):
        slot = pour(tableau, i)
        if slot >= 0:
            exchange(tableau, i, slot)
            out_of_time(&run.team)
    return 0


cdef double* independent_weights(Run* run, const Design* design, const Point* point,
                                 bint whole) except NULL nogil:
    """New weights for a design's candidates. They keep M if `whole`, and otherwise only C."""
    cdef Arena* arena = &run.arena
    cdef Py_ssize_t i, m = design.size
    cdef double* sizes = new_vector(arena, m)
    cdef Batch* batch = pack(arena, new_batch(arena, run.settings.source, design.index, m), NULL)
    cdef const Matrix* frame = run.T
    cdef Tableau tableau
    if point.condition < WELL_CONDITIONED:
        frame = times(arena, point.W, frame)
    open_tableau(arena, triangle_features(arena, batch, mapped_rows(arena, batch, frame)) if whole
                 else subsystem_features(run, batch, point), &tableau, sizes)
    for i in range(m):
        tableau.mass[i] = design.weights[i] * sizes[i]
    eliminate(run, &tableau)
    for i in range(m):
        tableau.mass[i] /= sizes[i]
    return tableau.mass
