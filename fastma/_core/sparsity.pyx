"""Small supports: dropping dust, and Caratheodory's reduction."""

from libc.math cimport fabs

from .appraisal cimport appraise
from .arena cimport Arena, Mark, new_indices, new_vector, release, reserve
from .batch cimport Batch, new_batch
from .criterion cimport assess, new_point
from .curvature cimport triangle_features
from .dense cimport Matrix, new_matrix, rescale, row, times
from .kernel cimport mapped_rows, moments, pack
from .selection cimport descending
from .simd cimport simd
from .team cimport out_of_time

# Entries of the tableau below this, against features of unit size, are rounding.
cdef double NO_PIVOT = 1e-11


cdef Batch* members(Run* run, const Design* design) except NULL nogil:
    return new_batch(&run.arena, &run.team, &run.request.source, design.index, design.size)


cdef Design* positive_part(Run* run, const Design* design, double floor) except NULL nogil:
    """A normalised copy of the weights above `floor`."""
    cdef Py_ssize_t i, size = 0
    for i in range(design.size):
        size += design.weights[i] > floor
    cdef Design* part = <Design*>reserve(&run.arena, sizeof(Design))
    cdef Py_ssize_t* index = new_indices(&run.arena, size)
    cdef double* weights = new_vector(&run.arena, size)
    part[0] = Design(0, index, weights, 1)
    for i in range(design.size):
        if design.weights[i] > floor:
            index[part.size] = design.index[i] if design.index else i
            weights[part.size] = design.weights[i]
            part.size += 1
    rescale(weights, size, 1 / simd.total(weights, size))
    return part


cdef bint settle(Run* run, const Design* design, Point* point) except -1 nogil:
    """Fill in the point of a normalised design, singular or not. False if it is infeasible."""
    cdef Mark mark = run.arena.top
    cdef Batch* batch = members(run, design)
    moments(&run.arena, batch, run.basis.T, design.weights, point.M)
    cdef bint feasible = (
        assess(&run.arena, run.criterion, point) and point.condition < 1e4
        or appraise(&run.arena, run.criterion, run.basis, batch, design.weights, point))
    release(&run.arena, mark)
    return feasible


cdef const Design* without_dust(Run* run, const Design* design, double least) except NULL nogil:
    """The fewest of the largest weights that bisection finds to keep a merit of `least`."""
    cdef Py_ssize_t* order = descending(&run.arena, design.weights, design.size)
    cdef Point* point = new_point(&run.arena, run.criterion)
    cdef Py_ssize_t middle, too_few = 0, enough = design.size
    cdef const Design* best = design
    cdef const Design* part
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        part = positive_part(run, design, design.weights[order[middle]])
        if part.size and settle(run, part, point) and point.merit - point.noise >= least:
            best, enough = part, part.size
        else:
            too_few = middle
    return best


cdef Matrix* new_tableau(Run* run, const Design* design, const Py_ssize_t* order,
                         const Point* point, double* sizes) except NULL nogil:
    """A row for each candidate, in the given order: its matrix and a 1, divided by their size."""
    cdef Arena* arena = &run.arena
    cdef Batch* batch = pack(arena, members(run, design), NULL)
    cdef const Matrix* frame = run.basis.T
    cdef Py_ssize_t i, k
    if point.condition < 1e4:
        frame = times(arena, point.W, frame)
    cdef Matrix* features = triangle_features(arena, batch, mapped_rows(arena, batch, frame))
    cdef Matrix* tableau = new_matrix(arena, design.size, features.rows + 1)
    for i in range(design.size):
        sizes[i] = row(tableau, i)[features.rows] = 1
        for k in range(features.rows):
            row(tableau, i)[k] = row(features, k)[order[i]]
            sizes[i] = max(sizes[i], fabs(row(tableau, i)[k]))
        rescale(row(tableau, i), tableau.cols, 1 / sizes[i])
    return tableau


cdef void exchange(Matrix* tableau, Py_ssize_t i, Py_ssize_t slot) noexcept nogil:
    """Put candidate i in a slot of the basis, and express the later ones in the new basis."""
    cdef const double* entering = row(tableau, i)
    cdef Py_ssize_t later
    cdef double share
    for later in range(i + 1, tableau.rows):
        share = row(tableau, later)[slot] / entering[slot]
        simd.axpy(-share, entering, row(tableau, later), tableau.cols)
        row(tableau, later)[slot] = share


cdef Py_ssize_t empty_slot(const double* entries, const Py_ssize_t* holder,
                           Py_ssize_t n) noexcept nogil:
    """The slot without a candidate in which `entries` is largest, or -1 if it has nothing there."""
    cdef Py_ssize_t k, best = -1
    cdef double largest = NO_PIVOT
    for k in range(n):
        if holder[k] < 0 and fabs(entries[k]) > largest:
            best, largest = k, fabs(entries[k])
    return best


cdef Py_ssize_t pour(const double* entries, const Py_ssize_t* holder, Py_ssize_t n, double* mass,
                     Py_ssize_t i) noexcept nogil:
    """Move candidate i's mass to the basis. Returns the slot that ran dry first, or -1."""
    cdef Py_ssize_t k, dry = -1
    cdef double amount = mass[i]
    for k in range(n):
        if holder[k] >= 0 and entries[k] < -NO_PIVOT and mass[holder[k]] < -amount * entries[k]:
            dry, amount = k, -mass[holder[k]] / entries[k]
    for k in range(n):
        if holder[k] >= 0:
            mass[holder[k]] = 0 if k == dry else max(mass[holder[k]] + amount * entries[k], 0)
    mass[i] -= amount
    return dry


cdef const Design* within_limit(Run* run, const Design* design, const Point* point) except NULL nogil:
    """The same moment matrix, to rounding, from candidates that are affinely independent."""
    cdef Arena* arena = &run.arena
    cdef Py_ssize_t i, slot, m = design.size
    cdef Py_ssize_t* order = descending(arena, design.weights, m)
    cdef double* sizes = new_vector(arena, m)
    cdef double* mass = new_vector(arena, m)
    cdef double* weights = new_vector(arena, m)
    cdef Matrix* tableau = new_tableau(run, design, order, point, sizes)
    cdef Py_ssize_t* holder = new_indices(arena, tableau.cols)
    for slot in range(tableau.cols):
        holder[slot] = -1
    for i in range(m):
        mass[i] = design.weights[order[i]] * sizes[i]
        slot = empty_slot(row(tableau, i), holder, tableau.cols)
        if slot < 0:
            slot = pour(row(tableau, i), holder, tableau.cols, mass, i)
        if slot >= 0:
            exchange(tableau, i, slot)
            holder[slot] = i
        out_of_time(&run.team)
    for i in range(m):
        weights[order[i]] = mass[i] / sizes[i]
    cdef Design reduced = Design(m, design.index, weights, 1)
    return positive_part(run, &reduced, 0)
