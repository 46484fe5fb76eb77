"""What every method shares: the run's resources, the stopping rules, and the outcome."""

from libc.math cimport exp
from libc.string cimport memcpy, memset

from .arena cimport free_arena, new_vector, reserve
from .batch cimport new_batch
from .criterion cimport log_mean_of, split_frame
from .dense cimport TRANSPOSED, duplicate, mirror_lower, multiply, new_matrix, times
from .kernel cimport moments
from .scenarios cimport new_stack, times_each
from .simd cimport ADD
from .system cimport fesetenv, use_default_arithmetic
from .team cimport close_team, open_team, out_of_time
from .triangular cimport invert_transpose


cdef int carry_out(Run* run, const Request* request, Method method) except -1 nogil:
    """Run a method. Call `free_run` afterwards, whether this raised or not."""
    memset(run, 0, sizeof(Run))
    run.request, run.tol = request, request.tol
    use_default_arithmetic(&run.arithmetic)
    open_team(&run.team, request.threads, request.time_limit, request.escape)
    run.arena.team = run.round_arena.team = run.pass_arena.team = run.notes.team = &run.team
    run.everything = batches_of(run, &run.arena, NULL, request.source.n - request.unlisted)
    return method(run)


cdef void free_run(Run* run) noexcept nogil:
    close_team(&run.team)
    free_arena(&run.arena)
    free_arena(&run.notes)
    free_arena(&run.round_arena)
    free_arena(&run.pass_arena)
    fesetenv(&run.arithmetic)


cdef Batch* batches_of(const Run* run, Arena* arena, const Py_ssize_t* index,
                       Py_ssize_t n) except NULL nogil:
    """The candidates that `index` lists, or the first n, in each scenario."""
    cdef Batch* batches = <Batch*>reserve(arena, run.request.count * sizeof(Batch))
    cdef Py_ssize_t k
    for k in range(run.request.count):
        batches[k] = new_batch(arena, run.request.source + k, index, n)[0]
    return batches


cdef double efficiency(const Run* run, double gap) noexcept nogil:
    """The bound for a design whose merit is within `gap` of the optimum's, less rounding."""
    return exp(-max(gap, 0) - run.criterion.noise) if gap == gap else 0


cdef int make_room(Run* run) except -1 nogil:
    cdef Py_ssize_t used = run.history_capacity
    cdef double* history = new_vector(&run.notes, 2 * (2 * used + 64))
    if used:
        memcpy(history, run.outcome.history, 2 * used * sizeof(double))
    run.outcome.history, run.history_capacity = history, 2 * used + 64
    return 0


cdef void record(Run* run, double value, double bound) noexcept nogil:
    """Set, or correct, the figures of the iterate under review."""
    cdef Outcome* outcome = &run.outcome
    outcome.value, outcome.bound = value, bound
    if outcome.history:
        outcome.history[2 * outcome.n_iter] = value
        outcome.history[2 * outcome.n_iter + 1] = bound


cdef Status review(Run* run, const Design* design, double value, double bound) except UNSET nogil:
    """Record iterate number `n_iter`, show it to the observer, and say whether to go on."""
    cdef const Request* request = run.request
    cdef Py_ssize_t n_iter = run.outcome.n_iter
    if request.history and n_iter >= run.history_capacity:
        make_room(run)
    record(run, value, bound)
    if request.observer and request.observer(request.context, n_iter, design, value, bound):
        return STOPPED
    if bound >= 1 - run.tol:
        return OPTIMAL
    if n_iter >= (request.max_iter if request.max_iter >= 0 else run.default_max_iter):
        return MAX_ITER
    return TIME_LIMIT if out_of_time(&run.team) else RUNNING


cdef Matrix* information(Arena* arena, const Matrix* K, const Matrix* W) except NULL nogil:
    """C = (K'W'W K)^-1."""
    cdef Matrix* root = new_matrix(arena, K.cols, K.cols)
    invert_transpose(arena, split_frame(arena, K, duplicate(arena, W)), root)
    return times(arena, root, root, TRANSPOSED)


cdef Matrix* moment_matrix(Run* run, const Design* design, const Point* point,
                           Py_ssize_t k) except NULL nogil:
    """From the rows of a sparse design, which keeps exact zeros. A dense one would cost a pass."""
    cdef Arena* arena = &run.arena
    cdef const Matrix* back = run.back + k
    cdef Matrix* M = new_matrix(arena, back.cols, back.cols)
    cdef const Matrix* F
    if design.index == NULL:
        multiply(arena, M, 1, back, times(arena, point.M + k, back), TRANSPOSED)
    else:
        moments(arena, new_batch(arena, run.request.source + k, design.index, design.size), NULL,
                design.weights, M)
        if run.request.prior:
            F = duplicate(arena, run.request.prior + k)
            multiply(arena, M, 1, F, F, TRANSPOSED | ADD)
    mirror_lower(M)
    return M


cdef int conclude(Run* run, const Design* design, const Point* point,
                  const Matrix* Z) except -1 nogil:
    """Report a design, its point and its certificate in the caller's coordinates."""
    cdef Arena* arena = &run.arena
    cdef Outcome* outcome = &run.outcome
    cdef Py_ssize_t k, count = run.request.count
    outcome.design, outcome.certificate = design[0], times_each(arena, count, Z, run.T)
    outcome.log_mean = log_mean_of(run.criterion, point.merit)
    outcome.moment = new_stack(arena, count)
    outcome.information = new_stack(arena, count) if run.request.goal.K.at else NULL
    for k in range(count):
        outcome.moment[k] = moment_matrix(run, design, point, k)[0]
        if outcome.information:
            outcome.information[k] = information(arena, run.criterion[k].given, point.W + k)[0]
    return 0
