"""The door from C, as in fastma.h. Like the Python bridge, it fills in settings and runs them."""

cimport cfastma as api
from cpython.pycapsule cimport PyCapsule_New

from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from ..criteria.criterion cimport Goal
from ..kernel.batch cimport Source
from ..kernel.passes cimport price
from ..kernel.selection cimport Design
from ..linalg.dense cimport Matrix, row, transposed
from ..methods.column_generation.driver cimport generate_columns
from ..methods.multiplicative cimport multiplicative
from ..problem.run cimport Method, Run, carry_out, free_run
from ..problem.settings cimport (
    ALL_SINGULAR, INFEASIBLE_START, MAX_ITER, NOT_ESTIMABLE, NOT_FINITE, OPTIMAL, SINGULAR, STOPPED,
    TIME_LIMIT, TOO_SMALL, Settings, Solution, Status, is_refusal,
)
from ..runtime.system cimport Escape, guarded
from ..runtime.threads cimport NO_MEMORY
from .arguments cimport is_subsystem, read_candidates, read_options, read_start, read_struct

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
    int code


cdef const char* message(int code) noexcept nogil:
    if code == api.FASTMA_OK:
        return "success"
    if code == api.FASTMA_MAX_ITER:
        return "max_iter was reached before the efficiency bound reached 1 - tol"
    if code == api.FASTMA_TIME_LIMIT:
        return "time_limit passed before the efficiency bound reached 1 - tol"
    if code == api.FASTMA_STALLED:
        return "the weights no longer improve; raise tol, or use a smaller power"
    if code == api.FASTMA_SINGULAR:
        return "the next moment matrix is too near singular, so this is the last good iterate"
    if code == api.FASTMA_STOPPED:
        return "the callback stopped the run"
    return error_message(code)


cdef const char* error_message(int code) noexcept nogil:
    if code == api.FASTMA_NOT_IMPORTED:
        return "fastma_import() has not been called in the caller's source file"
    if code == api.FASTMA_NO_MEMORY:
        return "out of memory"
    if code == api.FASTMA_LAPACK_FAILED:
        return "a LAPACK routine failed"
    if code == api.FASTMA_BAD_ARGUMENT:
        return "a pointer is NULL, Z has no columns, or a struct was not made by its function"
    if code == api.FASTMA_BAD_CANDIDATES:
        return "candidates need rows, n >= 1, d >= 1, and starts that rise from 0"
    if code == api.FASTMA_BAD_CRITERION:
        return ("the criterion is unknown, or is E for the multiplicative method, or p is wrong: "
                "it is positive and finite for the p-th mean, and otherwise 0")
    if code == api.FASTMA_BAD_SUBSYSTEM:
        return "K must be finite, with 1 <= s <= d independent columns, and is not for I or G"
    if code == api.FASTMA_BAD_LIMIT:
        return "limits need 0 <= tol < 1, max_iter >= -1, time_limit >= 0 and n_threads >= 1"
    if code == api.FASTMA_BAD_POWER:
        return "power must be in [0, 1], and is only for the multiplicative method"
    if code == api.FASTMA_BAD_START:
        return "start must be finite, non-negative, and a design at which the criterion is finite"
    if code == api.FASTMA_NOT_FINITE:
        return "the input holds NaN, infinity, or numbers too large to add or too small to invert"
    if code == api.FASTMA_NOT_ESTIMABLE:
        return "no design on these candidates can estimate what the criterion asks for"
    if code == api.FASTMA_INFEASIBLE:
        return "the bounds and the constraints leave no design"
    return "unknown return code"


cpdef int code_of(int status) noexcept nogil:
    """The return code for a Status. That of every refusal is an error."""
    if status == OPTIMAL:
        return api.FASTMA_OK
    if status in (MAX_ITER, TIME_LIMIT):
        return api.FASTMA_MAX_ITER if status == MAX_ITER else api.FASTMA_TIME_LIMIT
    if status in (STOPPED, SINGULAR):
        return api.FASTMA_STOPPED if status == STOPPED else api.FASTMA_SINGULAR
    if not is_refusal(<Status>status):
        return api.FASTMA_STALLED
    if status in (NOT_FINITE, TOO_SMALL):
        return api.FASTMA_NOT_FINITE
    if status in (NOT_ESTIMABLE, ALL_SINGULAR):
        return api.FASTMA_NOT_ESTIMABLE
    return api.FASTMA_BAD_START if status == INFEASIBLE_START else api.FASTMA_INFEASIBLE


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
        call.method(run)
        call.code = code_of(run.status)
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


cdef int by_method(Method method, const api.fastma_candidates* candidates,
                   const api.fastma_options* options, double* weights,
                   api.fastma_result* result) noexcept nogil:
    cdef Call call
    memset(&call, 0, sizeof(Call))
    call.method, call.out, call.options = method, weights, api.fastma_default_options()
    if (weights == NULL
            or (options and not read_struct(&call.options, sizeof(call.options), options))
            or (result and not read_struct(&call.result, sizeof(call.result), result))):
        return api.FASTMA_BAD_ARGUMENT
    if call.options.callback:
        call.settings.observer = call_back
    cdef int code = (read_candidates(candidates, &call.source)
                     or read_options(&call.options, call.source.d, method == multiplicative,
                                     &call.goal, &call.settings)
                     or perform(&call, checked_solve))
    if result and code >= 0:
        memcpy(result, &call.result, result.size)
    return code


cdef int by_multiplying(const api.fastma_candidates* candidates, const api.fastma_options* options,
                        double* weights, api.fastma_result* result) noexcept nogil:
    return by_method(multiplicative, candidates, options, weights, result)


cdef int by_searching(const api.fastma_candidates* candidates, const api.fastma_options* options,
                      double* weights, api.fastma_result* result) noexcept nogil:
    return by_method(generate_columns, candidates, options, weights, result)


cdef fastma_table_ functions
functions.size, functions.message = sizeof(functions), message
functions.quadratic_forms = quadratic_forms
functions.multiplicative, functions.solve = by_multiplying, by_searching
table = PyCapsule_New(&functions, "fastma._core.exports.table", NULL)  # as released
