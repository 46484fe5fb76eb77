"""Caratheodory's (1911) reduction: the same information from affinely independent candidates.

It is the simplex method's bookkeeping. The tableau expresses each candidate's features in a basis
of other candidates, which then take over its weight.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memmove

from ..criteria.features cimport sum_products, triangle_features
from ..kernel.batch cimport Batch, new_batch
from ..kernel.passes cimport mapped_rows, pack, weighted_gram
from ..kernel.selection cimport Subset, append, copy_subset, new_subset
from ..linalg.dense cimport (
    TRANSPOSED, Matrix, blank_matrix, multiply, new_matrix, norm, rescale, row, row_range, times,
    transposed,
)
from ..linalg.factorize cimport ridged_cholesky, solve_backward, solve_forward
from ..runtime.arena cimport Arena, Mark, copy_vector, new_indices, new_vector, release
from ..runtime.simd cimport ADD, simd
from ..runtime.threads cimport out_of_time
from ..runtime.tolerances cimport ROUNDING_LEVEL, WELL_CONDITIONED

cdef enum:
    AT_ONCE = 32  # exchanges that reach the later rows as one product

# A row joins the basis only with a pivot of at least this. It then falls by the same factor, down
# to the rounding that such pivots leave.
cdef double FIRST_PIVOT = 1e-2, LEAST_PIVOT = 1e-12

cdef struct Tableau:
    Arena* arena
    Matrix* entries      # a row for each candidate, a column for each slot of the basis
    Py_ssize_t* owner    # of each row
    Py_ssize_t* holder   # of each slot; -1 for a free one, whose column holds residuals
    double* mass         # each candidate's weight, times the size of its features
    # The rows of a panel are up to date. Each later row x still lacks x[slots] V.
    Matrix* V
    Py_ssize_t[AT_ONCE] slots


cdef Matrix* subsystem_features(Run* run, const Batch* batch, const Point* point) except NULL nogil:
    """The entries of A_i X, for X = M^+ K. While M X = K holds, C stays what it is."""
    cdef Arena* arena = &run.arena
    cdef Matrix* X = times(arena, times(arena, point.W, run.objective.terms.K), point.W, TRANSPOSED)
    cdef Py_ssize_t j, k, d = X.cols
    for k in range(X.rows):
        rescale(row(X, k), d, 1 / norm(row(X, k), d, 1))
    cdef Matrix* U = mapped_rows(arena, batch, run.T)
    cdef Matrix* Y = times(arena, X, U)
    cdef Matrix* features = new_matrix(arena, X.rows * d + 1, batch.n)
    for k in range(X.rows):
        for j in range(d):
            sum_products(batch, row(Y, k), row(U, j), 1, row(features, k * d + j))
    return features


cdef int open_tableau(Arena* arena, const Matrix* features, const Subset* alive,
                      const double* weights, Py_ssize_t groups, Tableau* tableau) except -1 nogil:
    """Each row holds the weighted sum of a group's features, scaled to unit size."""
    cdef Py_ssize_t i, j, k, q = features.cols
    cdef Matrix* entries = new_matrix(arena, groups, q)
    tableau.arena, tableau.entries, tableau.mass = arena, entries, new_vector(arena, groups)
    tableau.owner, tableau.holder = new_indices(arena, groups), new_indices(arena, q)
    tableau.V = new_matrix(arena, AT_ONCE, q)
    for k in range(q):
        tableau.holder[k] = -1
    for j in range(groups):
        for i in alive.index[alive.size * j // groups:alive.size * (j + 1) // groups]:
            simd.axpy(weights[i], row(features, i), row(entries, j), q)
        tableau.owner[j], tableau.mass[j] = j, norm(row(entries, j), q, 1)
        rescale(row(entries, j), q, 1 / tableau.mass[j])
    return 0


cdef void exchange(Tableau* tableau, Py_ssize_t i, Py_ssize_t slot, Py_ssize_t first,
                   Py_ssize_t stop) noexcept nogil:
    """Put row i's candidate in a slot, and express these rows of its panel in the new basis."""
    cdef Matrix* entries = tableau.entries
    cdef Matrix* V = tableau.V
    cdef double* change = row(V, V.rows)
    cdef double pivot = row(entries, i)[slot]
    cdef Py_ssize_t k, width = entries.cols
    for k in range(width):
        change[k] = -row(entries, i)[k] / pivot
    change[slot] += 1 / pivot
    for k in range(first, stop):
        simd.axpy(row(entries, k)[slot], change, row(entries, k), width)
    for k in range(V.rows):
        simd.axpy(row(V, k)[slot], change, row(V, k), width)
    tableau.holder[slot], tableau.slots[V.rows], V.rows = tableau.owner[i], slot, V.rows + 1


cdef int catch_up(Tableau* tableau, Py_ssize_t first, Py_ssize_t stop) except -1 nogil:
    """Bring these rows up to date with a panel's exchanges."""
    cdef Mark mark = tableau.arena.top
    cdef Matrix rows = row_range(tableau.entries, first, stop)
    cdef Matrix* shares = blank_matrix(tableau.arena, rows.rows, tableau.V.rows)
    cdef Py_ssize_t i, k
    for i in range(rows.rows):
        for k in range(shares.cols):
            row(shares, i)[k] = row(&rows, i)[tableau.slots[k]]
    if rows.rows and shares.cols:
        multiply(tableau.arena, &rows, 1, shares, tableau.V, ADD)
    release(tableau.arena, mark)
    return out_of_time(tableau.arena.team)


cdef Py_ssize_t free_pivot(const Tableau* tableau, Py_ssize_t i, double least) noexcept nogil:
    """The free slot with row i's largest residual, or -1 if that is below the least."""
    cdef const double* entries = row(tableau.entries, i)
    cdef Py_ssize_t k, slot = -1
    for k in range(tableau.entries.cols):
        if fabs(entries[k]) > least and tableau.holder[k] < 0:
            slot, least = k, fabs(entries[k])
    return slot


cdef double largest_residual(const Tableau* tableau) noexcept nogil:
    cdef Py_ssize_t i, slot
    cdef double largest = LEAST_PIVOT
    for i in range(tableau.entries.rows):
        slot = free_pivot(tableau, i, largest)
        largest = fabs(row(tableau.entries, i)[slot]) if slot >= 0 else largest
    return largest


cdef int fill_basis(Tableau* tableau, double least) except -1 nogil:
    """The rows with such a pivot leave the tableau for the basis. The others move up."""
    cdef Matrix* entries = tableau.entries
    cdef Py_ssize_t i, slot, stop, first = 0, kept = 0
    while first < entries.rows:
        stop, tableau.V.rows = min(first + AT_ONCE, entries.rows), 0
        for i in range(first, stop):
            slot = free_pivot(tableau, i, least)
            if slot >= 0:
                exchange(tableau, i, slot, first, stop)
                tableau.owner[i] = -1
        catch_up(tableau, 0, kept)
        catch_up(tableau, stop, entries.rows)
        for i in range(first, stop):
            if tableau.owner[i] >= 0:
                memmove(row(entries, kept), row(entries, i), entries.ld * sizeof(double))
                tableau.owner[kept], kept = tableau.owner[i], kept + 1
        first = stop
    entries.rows = kept
    return 0


cdef void drop_free_slots(Tableau* tableau) noexcept nogil:
    """Only rounding is left in them."""
    cdef Matrix* entries = tableau.entries
    cdef Py_ssize_t i, k, rank = 0
    for i in range(entries.rows):
        rank = 0
        for k in range(entries.cols):
            row(entries, i)[rank] = row(entries, i)[k]
            rank += tableau.holder[k] >= 0
    rank = 0
    for k in range(entries.cols):
        tableau.holder[rank] = tableau.holder[k]
        rank += tableau.holder[k] >= 0
    entries.cols = tableau.V.cols = rank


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


cdef int eliminate(Tableau* tableau) except -1 nogil:
    cdef Py_ssize_t i, slot, stop, first = 0
    cdef double least = FIRST_PIVOT
    while least > FIRST_PIVOT * LEAST_PIVOT:
        fill_basis(tableau, max(least, LEAST_PIVOT))
        least = FIRST_PIVOT * min(largest_residual(tableau), least)
    drop_free_slots(tableau)
    while first < tableau.entries.rows:
        stop, tableau.V.rows = min(first + AT_ONCE, tableau.entries.rows), 0
        for i in range(first, stop):
            slot = pour(tableau, i)
            if slot >= 0:
                exchange(tableau, i, slot, i + 1, stop)
        catch_up(tableau, stop, tableau.entries.rows)
        first = stop
    return 0


cdef Py_ssize_t recombine(Arena* arena, const Matrix* features, Subset* alive, double* weights,
                          Py_ssize_t groups) except -1 nogil:
    """Reduce groups of candidates, each as one (Litterer and Lyons 2012). Returns the rank."""
    cdef Mark mark = arena.top
    cdef Tableau tableau
    open_tableau(arena, features, alive, weights, groups, &tableau)
    cdef const double* before = copy_vector(arena, tableau.mass, groups)
    cdef const Subset* old = copy_subset(arena, alive)
    cdef Py_ssize_t i, j
    eliminate(&tableau)
    alive.size = 0
    for j in range(groups):
        for i in old.index[old.size * j // groups:old.size * (j + 1) // groups]:
            weights[i] *= tableau.mass[j] / before[j]
            append(alive, i, weights[i] > 0)
    j = tableau.entries.cols
    release(arena, mark)
    return j


cdef int refine(Arena* arena, const Matrix* features, const Subset* alive, const double* given,
                double* weights) except -1 nogil:
    """A step of least squares takes out the error that small pivots have left."""
    cdef Py_ssize_t i, k, q = features.cols
    cdef Matrix* kept = new_matrix(arena, alive.size, q)
    cdef double* residual = new_vector(arena, q)
    cdef double* change = new_vector(arena, alive.size)
    for i in range(features.rows):
        simd.axpy(given[i] - weights[i], row(features, i), residual, q)
    for k in range(alive.size):
        simd.axpy(sqrt(weights[alive.index[k]]), row(features, alive.index[k]), row(kept, k), q)
        change[k] = simd.dot(row(kept, k), residual, q)
    cdef const Matrix* R = ridged_cholesky(arena, weighted_gram(arena, kept, NULL), NULL)
    solve_forward(R, change)
    solve_backward(R, change)
    for k in range(R.rows):
        i = alive.index[k]
        change[k] = weights[i] + sqrt(weights[i]) * change[k]
        if not change[k] > -ROUNDING_LEVEL:
            return 0
    for k in range(R.rows):
        weights[alive.index[k]] = max(change[k], 0)
    return 0


cdef double* independent_weights(Run* run, const Design* design, const Point* point,
                                 bint whole) except NULL nogil:
    """New weights for a design's candidates. They keep M if `whole`, and otherwise only C."""
    cdef Arena* arena = &run.arena
    cdef Py_ssize_t i, m = design.size
    cdef Batch* batch = pack(arena, new_batch(arena, run.settings.source, design.index, m), NULL)
    cdef const Matrix* frame = run.T
    if point.condition < WELL_CONDITIONED:
        frame = times(arena, point.W, frame)
    cdef Matrix* features = transposed(
        arena, triangle_features(arena, batch, mapped_rows(arena, batch, frame), 1) if whole
        else subsystem_features(run, batch, point))
    cdef double* weights = copy_vector(arena, design.weights, m)
    cdef Subset* alive = new_subset(arena, m)
    for i in range(m):
        row(features, i)[features.cols - 1] = 1
        append(alive, i, True)
    cdef Py_ssize_t groups = 3 * features.cols // 2 + 8
    while alive.size > groups:
        groups = 2 * recombine(arena, features, alive, weights, groups) + 8
    recombine(arena, features, alive, weights, alive.size)
    refine(arena, features, alive, design.weights, weights)
    return weights
