from ...kernel.selection cimport Subset
from ...linalg.dense cimport Matrix
from ...problem.settings cimport Exact
from ...runtime.arena cimport Arena

# What one axis changes in the rows.
cdef struct Axis:
    Subset effects
    Subset columns  # of the model
    # For each of those columns, the change at each other level, in each run. Level j stands for
    # the one j + 1 places further on, and takes a row of `stride` runs.
    Matrix* changes
    double* open    # 1 where the limits allow that change, else 0
    Py_ssize_t stride


cdef bint fill_row(const Exact* exact, const Py_ssize_t* levels, Py_ssize_t d,
                   double* x) noexcept nogil
cdef int open_axis(Arena* arena, const Exact* exact, Py_ssize_t number, Py_ssize_t d,
                   Axis* axis) except -1 nogil
cdef void note_changes(const Exact* exact, Axis* axis, Py_ssize_t number, Py_ssize_t run,
                       Py_ssize_t* levels, const double* x, Py_ssize_t d,
                       double* spare) noexcept nogil
