"""The door from C, as in fastma.h. Like the Python bridge, it fills in settings and runs them."""

cimport cfastma as api
from cfastma cimport fastma_workspace
from cpython.pycapsule cimport PyCapsule_New

from libc.math cimport INFINITY
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from ..criteria.criterion cimport Goal
from ..kernel.batch cimport Source
from ..kernel.passes cimport price
from ..kernel.selection cimport Design
from ..linalg.dense cimport Matrix, row, transposed
from ..methods.column_generation.driver cimport generate_columns
from ..methods.multiplicative cimport multiplicative
from ..methods.rounded cimport round_and_search
from ..problem.run cimport Method, Run, carry_out, free_run
from ..problem.settings cimport INFEASIBLE_START, STOPPED, WORKSPACE_ARENAS, Settings, Solution
from ..runtime.arena cimport Arena, free_arena
from ..runtime.system cimport Escape, guarded
from ..runtime.threads cimport NO_MEMORY
from .arguments cimport is_subsystem, read_candidates, read_options, read_start, read_struct
from .codes cimport code_of, message_of
from .limits cimport read_limits

cdef extern from "fastma.h":
    ctypedef struct fastma_table_:
        size_t size
        const char* message(int) noexcept nogil
        int quadratic_forms(const api.fastma_candidates*, const double*, ptrdiff_t, int,
                            double*) noexcept nogil
        int multiplicative(const api.fastma_candidates*, const api.fastma_options*, double*,
                           api.fastma_result*) noexcept nogil
        int solve(const api.fastma_candidates*, const api.fastma_options*, double*,
                  api.fastma_result*) noexcept nogil
        int exact(const api.fastma_candidates*, const api.fastma_options*, ptrdiff_t, ptrdiff_t*,
                  api.fastma_result*) noexcept nogil
        fastma_workspace* workspace_new() noexcept nogil
        void workspace_free(fastma_workspace*) noexcept nogil

cdef Py_ssize_t MOST_RUNS = 10000000

cdef struct Call:
    Source source
    Goal goal
    Settings settings
    Run run
    Method entry, method
    api.fastma_options options
    api.fastma_result result
    Matrix Z
    double* out
    ptrdiff_t* counts
    int code


cdef int call_back(void* context, Py_ssize_t n_iter, const Design* design, double value,
                   double bound) except -1 nogil:
    cdef const api.fastma_options* options = &(<Call*>context).options
    return n_iter > 0 and options.callback(options.context, n_iter, value, bound) != 0


cdef void write_square(const Matrix* A, double* out) noexcept nogil:
    """A', filled up with zeros to a square."""
    cdef Py_ssize_t i, j
    for j in range(A.cols if out else 0):
        for i in range(A.cols):
            out[j * A.cols + i] = row(A, i)[j] if i < A.rows else 0


cdef void write_solution(const Solution* solution, Call* call) noexcept nogil:
    cdef const Design* design = &solution.design
    cdef Py_ssize_t i
    if call.counts:
        memset(call.counts, 0, call.settings.source.n * sizeof(ptrdiff_t))
        for i in call.settings.exact.plan[:call.settings.exact.runs]:
            call.counts[i] += 1
    else:
        memset(call.out, 0, call.settings.source.n * sizeof(double))
        for i in range(design.size):
            call.out[design.index[i] if design.index else i] = design.weights[i] / design.total
    call.result.value, call.result.efficiency_bound = solution.value, solution.bound
    call.result.n_iter, call.result.n_passes = solution.n_iter, solution.n_passes
    write_square(solution.moment, call.result.moment_matrix)
    write_square(solution.certificate, call.result.certificate)


cdef int checked_solve(Run* run) except -1 nogil:
    cdef Call* call = <Call*>run.settings.context
    if call.options.K and not is_subsystem(run, &call.goal):
        call.code = api.FASTMA_BAD_SUBSYSTEM
    elif call.options.start and not read_start(run, call.options.start, &call.settings):
        call.code = api.FASTMA_BAD_START
    else:
        call.code = read_limits(&run.arena, &call.options, call.settings.exact.runs, &call.settings)
    if call.code == 0:
        call.method(run)
        call.code = code_of(run.status)
        if call.counts and (run.status in (INFEASIBLE_START, STOPPED)):
            call.code = api.FASTMA_NONE_FOUND
    if call.code >= 0:
        write_solution(&run.solution, call)
    return 0


cdef int forms(Run* run) except -1 nogil:
    cdef Call* call = <Call*>run.settings.context
    if price(&run.arena, run.everything, transposed(&run.arena, &call.Z), call.out) == INFINITY:
        call.code = api.FASTMA_NOT_FINITE
    return 0


cdef int enter(void* context) except -1 nogil:
    cdef Call* call = <Call*>context
    return carry_out(&call.run, &call.settings, call.entry)


cdef int perform(Call* call, Method entry) noexcept nogil:
    """A failure jumps back here, in place of raising an exception, which would need the GIL."""
    cdef Escape escape
    call.entry, call.settings.context, call.settings.escape = entry, call, &escape
    call.settings.source, call.settings.count = &call.source, 1
    cdef int failure = guarded(&escape, <void*>enter, call)
    free_run(&call.run)
    if failure:
        return api.FASTMA_NO_MEMORY if failure == NO_MEMORY else api.FASTMA_LAPACK_FAILED
    return call.code


cdef int quadratic_forms(const api.fastma_candidates* candidates, const double* Z, ptrdiff_t s,
                         int n_threads, double* g) noexcept nogil:
    cdef Call call
    memset(&call, 0, sizeof(Call))
    cdef int code = read_candidates(candidates, &call.source)
    if code or Z == NULL or g == NULL or s < 1:
        return code or api.FASTMA_BAD_ARGUMENT
    if n_threads < 1:
        return api.FASTMA_BAD_LIMIT
    call.Z, call.out = Matrix(<double*>Z, candidates.d, s, s), g
    call.settings.threads, call.settings.time_limit = n_threads, INFINITY
    return perform(&call, forms)


cdef int by_method(Call* call, Method method, const api.fastma_candidates* candidates,
                   const api.fastma_options* options, api.fastma_result* result) noexcept nogil:
    call.method, call.options = method, api.fastma_default_options()
    if ((call.out == NULL and call.counts == NULL)
            or (options and not read_struct(&call.options, sizeof(call.options), options))
            or (result and not read_struct(&call.result, sizeof(call.result), result))):
        return api.FASTMA_BAD_ARGUMENT
    if call.options.callback:
        call.settings.observer = call_back
    cdef int code = (read_candidates(candidates, &call.source)
                     or read_options(&call.options, call.source.d, method == multiplicative,
                                     &call.goal, &call.settings)
                     or perform(call, checked_solve))
    if result and code >= 0:
        memcpy(result, &call.result, result.size)
    return code


cdef int for_weights(Method method, const api.fastma_candidates* candidates,
                     const api.fastma_options* options, double* weights,
                     api.fastma_result* result) noexcept nogil:
    cdef Call call
    memset(&call, 0, sizeof(Call))
    call.out = weights
    return by_method(&call, method, candidates, options, result)


cdef int search_counts(Run* run) except -1 nogil:
    cdef Call* call = <Call*>run.settings.context
    call.settings.exact.seed = call.options.seed
    return round_and_search(run, &call.settings.exact)


cdef int for_counts(const api.fastma_candidates* candidates, const api.fastma_options* options,
                    ptrdiff_t runs, ptrdiff_t* counts, api.fastma_result* result) noexcept nogil:
    cdef Call call
    memset(&call, 0, sizeof(Call))
    call.counts, call.settings.exact.runs = counts, runs
    if not 1 <= runs <= MOST_RUNS:
        return api.FASTMA_BAD_RUNS
    return by_method(&call, search_counts, candidates, options, result)


cdef fastma_workspace* new_workspace() noexcept nogil:
    return <fastma_workspace*>calloc(WORKSPACE_ARENAS, sizeof(Arena))


cdef void free_workspace(fastma_workspace* workspace) noexcept nogil:
    cdef int k
    for k in range(WORKSPACE_ARENAS if workspace else 0):
        free_arena(<Arena*>workspace + k)
    free(workspace)


cdef int by_multiplying(const api.fastma_candidates* candidates, const api.fastma_options* options,
                        double* weights, api.fastma_result* result) noexcept nogil:
    return for_weights(multiplicative, candidates, options, weights, result)


cdef int by_searching(const api.fastma_candidates* candidates, const api.fastma_options* options,
                      double* weights, api.fastma_result* result) noexcept nogil:
    return for_weights(generate_columns, candidates, options, weights, result)


cdef fastma_table_ functions
functions.size, functions.message = sizeof(functions), message_of
functions.quadratic_forms = quadratic_forms
functions.multiplicative, functions.solve = by_multiplying, by_searching
functions.exact = for_counts
functions.workspace_new, functions.workspace_free = new_workspace, free_workspace
table = PyCapsule_New(&functions, "fastma._core.exports.table", NULL)  # as released
