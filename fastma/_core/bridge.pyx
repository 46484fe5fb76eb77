"""Between Python and the core: builds a request, runs it without the GIL, copies the outcome."""

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memset

import numpy as np

from .arrays cimport (
    address, export_matrix, export_vector, import_matrix, read_doubles, read_indices, read_matrix,
    read_rows, room_in,
)
from .batch cimport Source
from .criterion cimport CUSTOM, MATRIX_MEAN, MAX_VARIANCE, MEAN_VARIANCE, Goal, Kind
from .dense cimport Matrix
from .evaluation cimport evaluation
from .exchange cimport Exact, exchange
from .multiplicative cimport multiplicative
from .region cimport Region
from .run cimport Design, Method, Outcome, Request, Run, carry_out, free_run, is_refusal
from .search cimport search
from .selection cimport Subset

# In the order of run.pxd's Status.
STATUSES = (
    "running", "optimal", "max_iter", "time_limit", "stopped", "singular", "rounding",
    "fixed_point", "cycling", "descending", "not_finite", "too_small", "not_estimable",
    "infeasible_start", "empty_region", "singular_region",
)
cdef dict KINDS = {"mean": MATRIX_MEAN, "I": MEAN_VARIANCE, "G": MAX_VARIANCE, "custom": CUSTOM}
cdef object empty = np.empty


cdef tuple export_design(const Design* design):
    """The candidates with positive weight, and their weights."""
    cdef Py_ssize_t i, count = 0
    for i in range(design.size):
        count += design.weights[i] > 0
    support, weights = empty(count, np.intp), empty(count)
    cdef Py_ssize_t* index = <Py_ssize_t*>address(support)
    cdef double* share = <double*>address(weights)
    for i in range(design.size):
        if design.weights[i] > 0:
            index[0] = design.index[i] if design.index else i
            share[0] = design.weights[i] / design.total
            index, share = index + 1, share + 1
        if i % 1_000_000 == 999_999:
            PyErr_CheckSignals()
    return support, weights


# Calls back into Python

cdef int observe(void* context, Py_ssize_t n_iter, const Design* design, double value,
                 double bound) except -1 with gil:
    watcher, n = <tuple>context
    shown = (n,) + export_design(design) if watcher.wants_design else None
    return watcher.see(n_iter, shown, value, bound)


cdef int differentiate(void* context, const Matrix* R, double* value,
                       Matrix* root) except -1 with gil:
    found = (<object>context).differentiate(export_matrix(R))
    if found is None:
        return 0
    value[0] = found[0]
    import_matrix(found[1], root)
    return 1


cdef int bend(void* context, const Matrix* R, Matrix* tensor) except -1 with gil:
    return import_matrix((<object>context).bend(export_matrix(R)), tensor)


# The request and the outcome

cdef int describe_goal(object wanted, Py_ssize_t d, Goal* goal, list kept) except -1:
    goal.kind, goal.p = <Kind><int>KINDS[wanted.kind], wanted.p
    K, custom = wanted.K, wanted.custom
    if K is not None:
        goal.K = read_matrix(K, d, -1, kept)
    goal.custom.context = <void*>custom
    goal.custom.differentiate, goal.custom.bend = differentiate, bend
    return 0


cdef int describe_region(object given, Py_ssize_t n, Region* region, list kept) except -1:
    cdef Py_ssize_t rows = len(given.least)
    region.n, region.rows = n, rows
    region.lower = read_doubles(given.lower, n, kept)
    region.upper = read_doubles(given.upper, n, kept)
    region.least = read_doubles(given.least, rows, kept)
    region.most = read_doubles(given.most, rows, kept)
    region.reserved, region.barred = given.lower.sum(), given.upper.min() == 0
    region.starts = read_indices(given.starts, rows + 1, kept)
    cdef Py_ssize_t size = region.starts[rows] if region.starts else rows * n
    region.entries = read_doubles(given.entries, size, kept)
    region.columns = read_indices(given.columns, size, kept)
    return 0


cdef list describe_problem(object problem, Request* request):
    """Returns the memory that the request then points into."""
    tables, priors = problem.tables, problem.priors
    cdef Py_ssize_t k, count = len(tables)
    cdef list kept = [bytearray(sizeof(Region) + count * (sizeof(Source) + sizeof(Matrix)))]
    cdef Region* region = <Region*>address(kept[0])
    cdef Source* sources = <Source*>(region + 1)
    cdef Matrix* factors = <Matrix*>(sources + count)
    memset(request, 0, sizeof(Request))
    request.count, request.source = count, sources
    request.probabilities = read_doubles(problem.probabilities, count, kept)
    for k in range(count):
        table = tables[k]
        read_rows(table.rows, table.starts, sources + k, kept)
        sources[k].squared, sources[k].copied = table.squared, table.copied
        if (sources[k].n, sources[k].d) != (sources.n, sources.d):
            raise ValueError("the core needs scenarios of one shape")
        if priors is not None:
            request.prior, factors[k] = factors, read_matrix(priors[k], -1, sources.d, kept)
    describe_goal(problem.goal, sources.d, &request.goal, kept)
    if problem.region is not None:
        request.region = region
        describe_region(problem.region, sources.n, region, kept)
    return kept


cdef list export_stack(const Matrix* A, Py_ssize_t count):
    return [export_matrix(A + k) for k in range(count)] if A else None


cdef dict export_outcome(const Run* run):
    cdef const Outcome* outcome = &run.outcome
    cdef const Region* region = run.request.region
    cdef Py_ssize_t n = run.everything.n, count = run.request.count
    if is_refusal(outcome.status):
        return {
            "status": STATUSES[outcome.status],
            "scenario": outcome.scenario,
            "null": export_matrix(outcome.null),
            "multipliers": export_vector(outcome.multipliers, region.rows if region else 0),
            "unproven": outcome.unproven,
        }
    support, weights = export_design(&outcome.design)
    return {
        "status": STATUSES[outcome.status],
        "n_iter": outcome.n_iter,
        "n_passes": outcome.n_passes,
        "n_newton_steps": outcome.n_newton_steps,
        "support": support,
        "support_weights": weights,
        "value": outcome.value,
        "log_mean": outcome.log_mean,
        "bound": outcome.bound,
        "is_spread": outcome.is_spread,
        "moment": export_stack(outcome.moment, count),
        "information": export_stack(outcome.information, count),
        "certificate": export_stack(outcome.certificate, count),
        "history": export_vector(outcome.history, 2 * (outcome.n_iter + 1)),
        "mean": export_vector(outcome.mean, n),
        "sensitivity": export_vector(outcome.sensitivity, n),
    }


cdef Method find_method(str name) except NULL:
    if name == "auto":
        return search
    if name == "multiplicative":
        return multiplicative
    if name == "evaluate":
        return evaluation
    raise ValueError(f"the core has no method {name!r}")


cdef dict perform(const Request* request, Method method):
    cdef Run run
    try:
        with nogil:
            carry_out(&run, request, method)
        return export_outcome(&run)
    finally:
        free_run(&run)


def execute(str method, problem, start, int threads, double tol=0, Py_ssize_t max_iter=0,
            double time_limit=0, double power=0, bint average=False, bint history=False,
            watcher=None, bint spread=False, Py_ssize_t unlisted=0):
    """Run a method on arguments that are checked already, and return its outcome as a dict."""
    cdef Request request
    cdef list kept = describe_problem(problem, &request)
    request.start = read_doubles(start, request.source.n, kept)
    request.tol, request.max_iter, request.time_limit = tol, max_iter, time_limit
    request.power, request.average, request.history = power, average, history
    request.threads, request.spread, request.unlisted = threads, spread, unlisted
    cdef tuple context = (watcher, request.source.n)
    if watcher is not None:
        request.observer, request.context = observe, <void*>context
    return perform(&request, find_method(method))


cdef Subset read_subset(object numbers, list kept) except *:
    return Subset(len(numbers), <Py_ssize_t*>read_indices(numbers, len(numbers), kept))


def execute_exact(problem, counts, near, far, unsigned long long seed, int repeats, double target,
                  double time_limit):
    """Improve the counts in place, among the near candidates and then the far ones."""
    cdef Request request
    cdef list kept = describe_problem(problem, &request)
    cdef Exact exact = Exact(int(counts.sum()), seed, repeats, target, read_subset(near, kept),
                             read_subset(far, kept), room_in(counts, request.source.n))
    request.threads, request.time_limit, request.context = 1, time_limit, &exact
    return perform(&request, exchange)
