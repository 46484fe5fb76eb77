from ..kernel.selection cimport Subset

# The feasible designs: lower <= w <= upper, and least <= B w <= most. Entries of B lie in [-1, 1].
cdef struct Constraints:
    Py_ssize_t n
    const double* lower
    const double* upper
    double reserved            # the sum of the lower bounds
    bint barred                # some upper bound is zero
    Py_ssize_t rows
    const double* entries      # of B, row by row
    const Py_ssize_t* starts   # of each row; NULL if B is dense
    const Py_ssize_t* columns  # of each entry, rising within a row
    const double* least
    const double* most


cdef Py_ssize_t gather_row(const Constraints* constraints, Py_ssize_t j, const Subset* members,
                           Py_ssize_t* places, double* entries) noexcept nogil
cdef Py_ssize_t best_in_row(const Constraints* constraints, Py_ssize_t j, const double* g,
                            double top) noexcept nogil
cdef double subtract_rows(const Constraints* constraints, const double* y, double* g) noexcept nogil
