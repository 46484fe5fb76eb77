"""Rows of a model that is given by tables, and their changes with one axis."""

from libc.string cimport memset

from ...kernel.selection cimport append, new_subset
from ...linalg.dense cimport new_matrix, padded, row
from ...problem.settings cimport Effect
from ...runtime.arena cimport new_vector
from ...runtime.simd cimport simd


cdef inline const double* values_at(const Exact* exact, const Effect* effect,
                                    const Py_ssize_t* levels) noexcept nogil:
    cdef Py_ssize_t axis, place = 0
    for axis in effect.axes[:effect.rank]:
        place = place * exact.sizes[axis] + levels[axis]
    return effect.values + place * effect.width


cdef inline void add_effect(const Exact* exact, Py_ssize_t number, const Py_ssize_t* levels,
                            double sign, double* x) noexcept nogil:
    cdef const Effect* effect = exact.model.effects + number
    cdef const double* values = values_at(exact, effect, levels)
    cdef Py_ssize_t j
    for j in range(effect.width):
        x[effect.columns[j]] += sign * values[j]


cdef bint fill_row(const Exact* exact, const Py_ssize_t* levels, Py_ssize_t d,
                   double* x) noexcept nogil:
    """With the limits' columns after the d of the model. Returns whether the run meets them."""
    cdef Py_ssize_t j
    memset(x, 0, (d + exact.model.n_limits) * sizeof(double))
    for j in range(exact.model.count):
        add_effect(exact, j, levels, 1, x)
    return exact.model.n_limits == 0 or simd.largest(x + d, exact.model.n_limits) <= 0


cdef int open_axis(Arena* arena, const Exact* exact, Py_ssize_t number, Py_ssize_t d,
                   Axis* axis) except -1 nogil:
    cdef Py_ssize_t e, j, stride = padded(exact.runs), width = stride * (exact.sizes[number] - 1)
    cdef double* touched = new_vector(arena, d + exact.model.n_limits)
    cdef const Effect* effect
    axis.effects, axis.columns = new_subset(arena, exact.model.count)[0], new_subset(arena, d)[0]
    for e in range(exact.model.count):
        effect = exact.model.effects + e
        for j in effect.axes[:effect.rank]:
            append(&axis.effects, e, j == number)
    for e in axis.effects.index[:axis.effects.size]:
        for j in exact.model.effects[e].columns[:exact.model.effects[e].width]:
            touched[j] = 1
    for j in range(d):
        append(&axis.columns, j, touched[j] > 0)
    axis.changes = new_matrix(arena, axis.columns.size, width)
    axis.open, axis.stride = new_vector(arena, width), stride
    return 0


cdef void note_changes(const Exact* exact, Axis* axis, Py_ssize_t number, Py_ssize_t run,
                       Py_ssize_t* levels, const double* x, Py_ssize_t d,
                       double* spare) noexcept nogil:
    """For a run with the row x. `spare` is as long, and is left zero as it was found."""
    cdef Py_ssize_t e, j, other, place, own = levels[number], size = exact.sizes[number]
    for other in range(size - 1):
        place = other * axis.stride + run
        for e in axis.effects.index[:axis.effects.size]:
            add_effect(exact, e, levels, -1, spare)
            levels[number] = own + other + 1 - size * (own + other + 1 >= size)
            add_effect(exact, e, levels, 1, spare)
            levels[number] = own
        for j in range(axis.columns.size):
            e = axis.columns.index[j]
            row(axis.changes, j)[place], spare[e] = spare[e], 0
        axis.open[place] = axis.columns.size > 0
        for j in range(d, d + exact.model.n_limits):
            axis.open[place], spare[j] = axis.open[place] * (x[j] + spare[j] <= 0), 0
