"""The return codes of the C interface, and their messages."""

cimport cfastma as api

from ..problem.settings cimport (
    ALL_SINGULAR, INFEASIBLE_START, MAX_ITER, NO_TIME, NOT_ESTIMABLE, NOT_FINITE, OPTIMAL, SINGULAR,
    STOPPED, TIME_LIMIT, TOO_SMALL, Status, is_refusal,
)


cdef const char* message_of(int code) noexcept nogil:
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
    if code == api.FASTMA_BAD_PRIOR:
        return "prior must be finite, symmetric and positive semidefinite, and is not for G"
    if code == api.FASTMA_BAD_CONSTRAINTS:
        return ("limits may not be NaN, constraints needs n_constraints finite rows, and neither "
                "is for G or the multiplicative method")
    if code == api.FASTMA_BAD_RUNS:
        return "runs must be from 1 to 10,000,000"
    if code == api.FASTMA_NONE_FOUND:
        return ("no design was found that meets the limits and can estimate what the criterion "
                "asks for; give more runs or more time, or loosen the limits")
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
    if status == NO_TIME:
        return api.FASTMA_NONE_FOUND
    if status in (NOT_FINITE, TOO_SMALL):
        return api.FASTMA_NOT_FINITE
    if status in (NOT_ESTIMABLE, ALL_SINGULAR):
        return api.FASTMA_NOT_ESTIMABLE
    return api.FASTMA_BAD_START if status == INFEASIBLE_START else api.FASTMA_INFEASIBLE
