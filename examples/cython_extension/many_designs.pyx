"""Solves many design problems of one shape, in parallel and without the GIL."""

from cfastma cimport (
    FASTMA_A, FASTMA_OK, fastma_candidates, fastma_default_options, fastma_empty_result,
    fastma_import, fastma_message, fastma_options, fastma_result, fastma_rows, fastma_solve,
)
from cython.parallel cimport prange

import numpy as np

fastma_import()


cdef int solve_one(const double* rows, Py_ssize_t n, Py_ssize_t d, double* weights,
                   double* value) noexcept nogil:
    cdef fastma_candidates candidates = fastma_rows(rows, n, d)
    cdef fastma_options options = fastma_default_options()
    cdef fastma_result result = fastma_empty_result()
    options.criterion = FASTMA_A
    cdef int code = fastma_solve(&candidates, &options, weights, &result)
    value[0] = result.value
    return code


def a_optimal(const double[:, :, ::1] problems):
    """The weights and the value for each (n, d) array of rows."""
    cdef Py_ssize_t k, count = problems.shape[0], n = problems.shape[1], d = problems.shape[2]
    cdef double[:, ::1] weights = np.empty((count, n))
    cdef double[::1] values = np.empty(count)
    cdef int[::1] codes = np.empty(count, np.intc)
    for k in prange(count, nogil=True, schedule="dynamic"):
        codes[k] = solve_one(&problems[k, 0, 0], n, d, &weights[k, 0], &values[k])
    for k in range(count):
        if codes[k] != FASTMA_OK:
            raise ValueError(f"problem {k}: {fastma_message(codes[k]).decode()}")
    return np.asarray(weights), np.asarray(values)
