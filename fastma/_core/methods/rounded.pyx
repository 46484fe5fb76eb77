"""The whole way to an exact design: solve for weights, round them, and search from there."""

from libc.math cimport exp, log

from ..kernel.passes cimport price
from ..kernel.selection cimport (
    Design, Subset, append, descending, kth_largest, merged, new_subset, spread_sample,
)
from ..problem.settings cimport STOPPED, Settings, Solution, is_refusal
from ..runtime.arena cimport copy_vector, new_indices, new_vector
from ..runtime.system cimport now
from ..runtime.tolerances cimport ROOT_ROUNDING_LEVEL
from .column_generation.driver cimport generate_columns
from .exact.walk cimport is_minimax
from .integer cimport search_exact

# The search keeps to so many candidates, and its descents to so many.
cdef Py_ssize_t NEAR = 2500, FAR = 50000


cdef Subset* pool_of(Run* run, const double* g, Py_ssize_t size) except NULL nogil:
    """The best by their sensitivities, and a sample of the rest."""
    cdef Py_ssize_t i, n = run.everything.n
    cdef Subset* top = new_subset(&run.arena, n)
    cdef double least = kth_largest(copy_vector(&run.arena, g, n), n, size // 2) if n > size else -1
    for i in range(n):
        append(top, i, g[i] > least)
    return merged(&run.arena, top, spread_sample(&run.arena, n, size // 2)) if n > size else top


cdef Py_ssize_t* rounded_plan(Run* run, Py_ssize_t runs) except NULL nogil:
    """By the largest remainders. That keeps to bounds that are whole numbers of runs."""
    cdef const Design* design = &run.solution.design
    cdef Py_ssize_t* plan = new_indices(&run.arena, runs)
    cdef double* rests = new_vector(&run.arena, design.size)
    cdef Py_ssize_t i, k, size = 0
    for k in range(design.size):
        rests[k] = runs * design.weights[k] / design.total + ROOT_ROUNDING_LEVEL
        while rests[k] >= 1 and size < runs:
            plan[size] = design.index[k] if design.index else k
            size, rests[k] = size + 1, rests[k] - 1
    cdef const Py_ssize_t* order = descending(&run.arena, rests, design.size)
    for i in range(runs - size):
        k = order[i % design.size]
        plan[size + i] = design.index[k] if design.index else k
    return plan


cdef int round_and_search(Run* run, Exact* exact) except -1 nogil:
    """`exact` is the settings' own, with the runs and the seed. It keeps the weights' proof."""
    cdef double top, deadline = run.team.deadline
    run.team.deadline = (now() + deadline) / 2
    generate_columns(run)
    if is_refusal(run.status) or run.status == STOPPED:
        return 0
    cdef Solution best = run.solution
    cdef double* g = new_vector(&run.arena, run.everything.n)
    price(&run.arena, run.everything, best.certificate, g)
    exact.plan, exact.axes, exact.sizes = rounded_plan(run, exact.runs), 1, &run.everything.n
    exact.effort, exact.near = 1, pool_of(run, g, NEAR)[0]
    exact.target = 0 if is_minimax(run.objective) else best.log_mean - log(best.bound)
    exact.target -= run.tol
    if run.everything.n > NEAR and not is_minimax(run.objective):
        exact.far = pool_of(run, g, FAR)[0]
    run.team.deadline, run.team.late, run.sampled = deadline, False, False
    (<Settings*>run.settings).observer = NULL
    search_exact(run)
    if is_minimax(run.objective) and not is_refusal(run.status):
        top = price(&run.arena, run.everything, run.solution.certificate, NULL)
        run.solution.value = -run.objective.d * top
        run.solution.bound /= max(top, 1)
    elif not is_refusal(run.status):
        run.solution.bound *= best.bound * exp(min(run.solution.log_mean - best.log_mean, 0))
    run.solution.certificate = best.certificate
    return 0
