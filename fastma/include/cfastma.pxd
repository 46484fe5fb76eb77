"""fastma's interface for Cython. fastma.h, beside this file, documents each name."""

cdef extern from "fastma.h":
    int fastma_import() except -1


cdef extern from "fastma.h" nogil:
    enum:
        FASTMA_OK, FASTMA_MAX_ITER, FASTMA_TIME_LIMIT, FASTMA_STALLED, FASTMA_SINGULAR
        FASTMA_STOPPED, FASTMA_NOT_IMPORTED, FASTMA_NO_MEMORY, FASTMA_LAPACK_FAILED
        FASTMA_BAD_ARGUMENT, FASTMA_BAD_CANDIDATES, FASTMA_BAD_CRITERION, FASTMA_BAD_SUBSYSTEM
        FASTMA_BAD_LIMIT, FASTMA_BAD_POWER, FASTMA_BAD_START, FASTMA_NOT_FINITE
        FASTMA_NOT_ESTIMABLE, FASTMA_INFEASIBLE, FASTMA_BAD_PRIOR, FASTMA_BAD_CONSTRAINTS
        FASTMA_BAD_RUNS, FASTMA_NONE_FOUND

    enum:
        FASTMA_D, FASTMA_A, FASTMA_P_MEAN, FASTMA_E, FASTMA_I, FASTMA_G

    ctypedef struct fastma_candidates:
        size_t size
        const double* rows
        ptrdiff_t n, d, row_stride, column_stride
        const ptrdiff_t* starts

    ctypedef struct fastma_workspace:
        pass

    ctypedef struct fastma_options:
        size_t size
        int criterion, n_threads
        double p
        const double* K
        ptrdiff_t s
        double tol
        ptrdiff_t max_iter
        double time_limit, power
        const double* start
        int (*callback)(void* context, ptrdiff_t n_iter, double value,
                        double efficiency_bound) noexcept nogil
        void* context
        const double* prior
        const double* lower
        const double* upper
        ptrdiff_t n_constraints
        const double* constraints
        const double* constraint_lower
        const double* constraint_upper
        unsigned long long seed
        fastma_workspace* workspace

    ctypedef struct fastma_result:
        size_t size
        double value, efficiency_bound
        ptrdiff_t n_iter, n_passes
        double* moment_matrix
        double* certificate

    fastma_candidates fastma_rows(const double* rows, ptrdiff_t n, ptrdiff_t d)
    fastma_options fastma_default_options()
    fastma_result fastma_empty_result()
    const char* fastma_message(int code)
    int fastma_quadratic_forms(const fastma_candidates* candidates, const double* Z, ptrdiff_t s,
                               int n_threads, double* g)
    int fastma_multiplicative(const fastma_candidates* candidates, const fastma_options* options,
                              double* weights, fastma_result* result)
    int fastma_solve(const fastma_candidates* candidates, const fastma_options* options,
                     double* weights, fastma_result* result)
    int fastma_exact(const fastma_candidates* candidates, const fastma_options* options,
                     ptrdiff_t runs, ptrdiff_t* counts, fastma_result* result)
    fastma_workspace* fastma_workspace_new()
    void fastma_workspace_free(fastma_workspace* workspace)
