"""What every method shares: the run's resources, the stopping rules, and the solution."""

from libc.math cimport exp
from libc.string cimport memcpy, memset

from ..criteria.criterion cimport split_frame
from ..criteria.objective cimport dual_level, log_mean_of, log_means_of
from ..criteria.terms cimport new_stack, times_each
from ..kernel.batch cimport new_batch
from ..kernel.passes cimport moments
from ..linalg.dense cimport TRANSPOSED, duplicate, mirror_lower, multiply, new_matrix, times
from ..linalg.factorize cimport invert_transpose
from ..runtime.arena cimport consolidate, free_arena, new_vector, reserve
from ..runtime.simd cimport ADD
from ..runtime.system cimport fesetenv, use_default_arithmetic
from ..runtime.threads cimport close_team, open_team, out_of_time
from .settings cimport MAX_ITER, OPTIMAL, RUNNING, STOPPED, TIME_LIMIT, WORKSPACE_ARENAS


cdef void swap_arenas(Run* run) noexcept nogil:
    """With those of the workspace."""
    cdef Arena* arenas[WORKSPACE_ARENAS]
    cdef int k
    arenas[:] = [&run.arena, &run.round_arena, &run.pass_arena, &run.notes]
    for k in range(WORKSPACE_ARENAS):
        if arenas[k].team:  # the run has used it
            consolidate(arenas[k])
        arenas[k][0], run.settings.workspace[k] = run.settings.workspace[k], arenas[k][0]


cdef int carry_out(Run* run, const Settings* settings, Method method) except -1 nogil:
    """Run a method. Call `free_run` afterwards, whether this raised or not."""
    memset(run, 0, sizeof(Run))
    run.settings, run.tol = settings, settings.tol
    use_default_arithmetic(&run.arithmetic)
    open_team(&run.team, settings.threads, settings.time_limit, settings.escape)
    if settings.workspace:
        swap_arenas(run)
    run.arena.team = run.round_arena.team = run.pass_arena.team = run.notes.team = &run.team
    run.everything = batches_of(run, &run.arena, NULL, settings.source.n - settings.unlisted)
    return method(run)


cdef void free_run(Run* run) noexcept nogil:
    close_team(&run.team)
    if run.settings.workspace:
        swap_arenas(run)
    free_arena(&run.arena)
    free_arena(&run.notes)
    free_arena(&run.round_arena)
    free_arena(&run.pass_arena)
    fesetenv(&run.arithmetic)


cdef Batch* batches_of(const Run* run, Arena* arena, const Py_ssize_t* index,
                       Py_ssize_t n) except NULL nogil:
    """The candidates that `index` lists, or the first n, in each scenario."""
    cdef Batch* batches = <Batch*>reserve(arena, run.settings.count * sizeof(Batch))
    cdef Py_ssize_t k
    for k in range(run.settings.count):
        batches[k] = new_batch(arena, run.settings.source + k, index, n)[0]
    return batches


cdef double efficiency(const Run* run, double gap) noexcept nogil:
    """The bound for a design whose phi is within `gap` of the optimum's, less rounding."""
    return exp(-max(gap, 0) - run.objective.noise) if gap == gap else 0


cdef int make_room(Run* run) except -1 nogil:
    cdef Py_ssize_t used = run.history_capacity
    cdef double* history = new_vector(&run.notes, 2 * (2 * used + 64))
    if used:
        memcpy(history, run.solution.history, 2 * used * sizeof(double))
    run.solution.history, run.history_capacity = history, 2 * used + 64
    return 0


cdef void record(Run* run, double value, double bound) noexcept nogil:
    """Set, or correct, the figures of the iterate under review."""
    cdef Solution* solution = &run.solution
    solution.value, solution.bound = value, bound
    if solution.history:
        solution.history[2 * solution.n_iter] = value
        solution.history[2 * solution.n_iter + 1] = bound


cdef Status review(Run* run, const Design* design, double value, double bound) except UNSET nogil:
    """Record iterate number `n_iter`, show it to the observer, and say whether to go on."""
    cdef const Settings* settings = run.settings
    cdef Py_ssize_t n_iter = run.solution.n_iter
    if settings.history and n_iter >= run.history_capacity:
        make_room(run)
    record(run, value, bound)
    if settings.observer and settings.observer(settings.context, n_iter, design, value, bound):
        return STOPPED
    if bound >= 1 - run.tol:
        return OPTIMAL
    if n_iter >= (settings.max_iter if settings.max_iter >= 0 else run.default_max_iter):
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
        moments(arena, new_batch(arena, run.settings.source + k, design.index, design.size), NULL,
                design.weights, M)
        if run.objective.terms[k].prior:
            F = duplicate(arena, run.settings.prior + k)
            multiply(arena, M, 1, F, F, TRANSPOSED | ADD)
    mirror_lower(M)
    return M


cdef int conclude(Run* run, const Design* design, const Point* point,
                  const Matrix* Z) except -1 nogil:
    """Report a design, its point and its certificate in the caller's coordinates."""
    cdef Arena* arena = &run.arena
    cdef Solution* solution = &run.solution
    cdef Py_ssize_t k, count = run.settings.count
    solution.design, solution.certificate = design[0], times_each(arena, run.objective, Z, run.T)
    solution.log_mean = log_mean_of(run.objective, point.phi)
    solution.moment = new_stack(arena, count)
    solution.information = new_stack(arena, count)
    for k in range(count):
        solution.moment[k] = moment_matrix(run, design, point, k)[0]
        solution.information[k].at = NULL
        if run.settings.goal[k].K.at:
            solution.information[k] = information(arena, run.objective.terms[k].given,
                                                  point.W + k)[0]
    if run.objective.means.relative:
        solution.log_means = log_means_of(arena, run.objective, point)
        solution.shares = new_vector(arena, run.objective.means.size)
        dual_level(arena, run.objective, Z, solution.shares)
    return 0
