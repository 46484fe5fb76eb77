"""The door from Python: reads the settings, runs without the GIL, and copies the answer."""

from . import door

from libc.string cimport memset

from ..constraints.linear cimport Constraints
from ..criteria.criterion cimport Goal
from ..criteria.means cimport Means
from ..criteria.table cimport find_criterion
from ..kernel.batch cimport Source
from ..kernel.selection cimport Design
from ..linalg.dense cimport Matrix
from ..methods.column_generation.driver cimport generate_columns
from ..methods.evaluation cimport evaluation
from ..methods.integer cimport search_exact
from ..methods.multiplicative cimport multiplicative
from ..problem.run cimport Method, Run, carry_out, free_run
from ..problem.settings cimport Blocks, Effect, Exact, Settings, Solution, Tabulation, is_refusal
from ..solvers.table cimport find_solver
from .arrays cimport (
    address, export_design, export_matrix, export_vector, read_doubles, read_indices, read_matrix,
    read_rows, read_subset,
)
from .callbacks cimport custom_callbacks, link_remote, observe

# In the order of settings.pxd's Status.
STATUSES = (
    "running", "optimal", "max_iter", "time_limit", "stopped", "singular", "rounding",
    "fixed_point", "cycling", "descending", "not_finite", "too_small", "not_estimable",
    "infeasible_start", "infeasible", "all_singular", "no_time",
)


cdef int read_goal(object given, Py_ssize_t d, Goal* goal, list kept) except -1:
    goal.criterion, goal.p = find_criterion(given.name.encode()), given.p
    if goal.criterion == NULL:
        raise ValueError(f"the core has no criterion {given.name!r}")
    if given.K is not None:
        goal.K = read_matrix(given.K, d, -1, kept)
    if given.custom is not None:
        kept.append(given.custom.for_run())
        goal.callbacks = custom_callbacks(kept[len(kept) - 1])
    return 0


cdef int read_constraints(object given, Py_ssize_t n, Constraints* constraints,
                          list kept) except -1:
    cdef Py_ssize_t rows = len(given.least)
    constraints.n, constraints.rows = n, rows
    constraints.lower = read_doubles(given.lower, n, kept)
    constraints.upper = read_doubles(given.upper, n, kept)
    constraints.least = read_doubles(given.least, rows, kept)
    constraints.most = read_doubles(given.most, rows, kept)
    constraints.reserved, constraints.barred = given.lower.sum(), given.upper.min() == 0
    constraints.starts = read_indices(given.starts, rows + 1, kept)
    cdef Py_ssize_t size = constraints.starts[rows] if constraints.starts else rows * n
    constraints.entries = read_doubles(given.entries, size, kept)
    constraints.columns = read_indices(given.columns, size, kept)
    return 0


cdef int read_means(object given, Py_ssize_t count, Means* means, list kept) except -1:
    cdef Py_ssize_t j, size = len(given.parent)
    means[0] = Means(count, size, read_indices(given.parent, size, kept),
                     <double*>read_doubles(given.weight, size, kept),
                     <double*>read_doubles(given.shift, size, kept),
                     <double*>read_doubles(given.p, size, kept), given.relative)
    for j in range(size - 1):
        if not max(j, count - 1) < means.parent[j] < size:
            raise ValueError("the core needs each item before its mean")
    return 0


cdef int read_problem(object problem, Settings* settings, list kept) except -1:
    tables, priors, given_goals = problem.tables, problem.priors, problem.goals
    cdef Py_ssize_t k, count = len(tables)
    kept.append(bytearray(sizeof(Constraints)
                          + count * (sizeof(Source) + sizeof(Matrix) + sizeof(Goal))))
    cdef Constraints* constraints = <Constraints*>address(kept[len(kept) - 1])
    cdef Source* sources = <Source*>(constraints + 1)
    cdef Matrix* factors = <Matrix*>(sources + count)
    cdef Goal* goals = <Goal*>(factors + count)
    settings.count, settings.source, settings.goal = count, sources, goals
    if count > 1 or problem.means is not None:
        read_means(problem.means, count, &settings.means, kept)
    for k in range(count):
        table = tables[k]
        read_rows(table.rows, table.starts, sources + k, kept)
        sources[k].squared, sources[k].copied = table.squared, table.copied
        if sources[k].n != sources.n:
            raise ValueError("the core needs as many candidates in every term")
        read_goal(given_goals[k] if given_goals else problem.goal, sources[k].d, goals + k, kept)
        if priors is not None and priors[k] is not None:
            settings.prior, factors[k] = factors, read_matrix(priors[k], -1, sources[k].d, kept)
    if problem.constraints is not None:
        settings.constraints = constraints
        read_constraints(problem.constraints, sources.n, constraints, kept)
    return 0


cdef int read_effects(object given, Exact* exact, list kept) except -1:
    cdef Py_ssize_t k, size, count = len(given.effects)
    kept.append(bytearray((count + 1) * sizeof(Effect)))
    cdef Effect* effects = <Effect*>address(kept[len(kept) - 1])
    for k in range(count):
        axes, columns, values = given.effects[k]
        size = given.sizes[axes].prod() * len(columns)
        effects[k] = Effect(len(axes), len(columns), read_indices(axes, len(axes), kept),
                            read_indices(columns, len(columns), kept),
                            read_doubles(values, size, kept))
    exact.model = Tabulation(count, given.n_limits, effects)
    return 0


cdef int read_exact(object given, Settings* settings, list kept) except -1:
    cdef Exact* exact = &settings.exact
    cdef Py_ssize_t blocks = len(given.shrink)
    if not (given.plan.flags.carray and (given.plan >= 0).all()
            and (given.plan < given.sizes).all()):
        raise ValueError("the core needs a contiguous plan, whose levels lie on its axes")
    exact.runs, exact.axes = given.plan.shape
    exact.plan = <Py_ssize_t*>read_indices(given.plan, given.plan.size, kept)
    exact.sizes, exact.hard = read_indices(given.sizes, exact.axes, kept), given.hard
    exact.seed, exact.effort = given.seed, given.effort
    exact.target, exact.prove = given.target, given.prove
    exact.near, exact.far = read_subset(given.near, kept), read_subset(given.far, kept)
    exact.blocks = Blocks(blocks, read_indices(given.starts, blocks + (blocks > 0), kept),
                          read_doubles(given.shrink, blocks, kept))
    if given.candidates is not None:
        exact.candidates = read_indices(given.candidates, given.sizes.prod(), kept)
        exact.pairs = read_indices(given.pairs, 2 * settings.source.n, kept)
    return read_effects(given, exact, kept)


cdef int read_settings(object given, Settings* settings, list kept) except -1:
    settings.tol, settings.time_limit = given.tol, given.time_limit
    settings.max_iter, settings.unlisted = given.max_iter, given.unlisted
    settings.power, settings.average, settings.history = given.power, given.average, given.history
    settings.threads, settings.spread = given.threads, given.spread
    if given.start is not None:
        size = settings.source.n if given.start_support is None else len(given.start_support)
        settings.start = Design(size, read_indices(given.start_support, size, kept),
                                read_doubles(given.start, size, kept), 1)
    if (observer := given.observer) is not None:
        settings.observer, settings.context = observe, <void*>observer
    if given.remote is not None:
        link_remote(given.remote, settings, kept)
    if given.solver is not None:
        if find_solver(given.solver.encode()) == NULL:
            raise ValueError(f"the core has no solver {given.solver!r}")
        settings.solver = find_solver(given.solver.encode()).name
    if (exact := given.exact) is not None:
        read_exact(exact, settings, kept)
    return 0


cdef list export_stack(const Matrix* A, Py_ssize_t count):
    return [export_matrix(A + k) if A[k].at else None for k in range(count if A else 0)]


cdef object export_refusal(const Run* run):
    cdef const Constraints* constraints = run.settings.constraints
    return door.Refusal(STATUSES[run.status], run.refusal.scenario, export_matrix(run.refusal.null),
                        export_vector(run.refusal.multipliers,
                                      constraints.rows if constraints else 0), run.refusal.unproven)


cdef object export_solution(const Run* run):
    cdef const Solution* found = &run.solution
    cdef Py_ssize_t n = run.everything.n, count = run.settings.count
    support, weights = export_design(&found.design)
    return door.Solution(
        STATUSES[run.status], found.n_iter, found.n_passes, found.n_newton_steps, support, weights,
        found.value, found.log_mean, found.bound, found.is_spread,
        export_stack(found.moment, count), export_stack(found.information, count),
        export_stack(found.certificate, count), export_vector(found.history, 2 * found.n_iter + 2),
        export_vector(found.mean, n), export_vector(found.sensitivity, n),
        export_vector(found.log_means, run.settings.means.size),
        export_vector(found.shares, run.settings.means.size), found.ceiling)


cdef Method find_method(str name) except NULL:
    if name == "auto":
        return generate_columns
    if name == "multiplicative":
        return multiplicative
    if name == "evaluate":
        return evaluation
    if name == "exact":
        return search_exact
    raise ValueError(f"the core has no method {name!r}")


def execute(problem, given):
    """A `Solution` or a `Refusal`, for a problem and `Settings` that are checked already."""
    cdef Method method = find_method(given.method)
    cdef list kept = []  # the memory that the settings point into
    cdef Settings settings
    cdef Run run
    memset(&settings, 0, sizeof(Settings))
    read_problem(problem, &settings, kept)
    read_settings(given, &settings, kept)
    try:
        with nogil:
            carry_out(&run, &settings, method)
        return export_refusal(&run) if is_refusal(run.status) else export_solution(&run)
    finally:
        free_run(&run)
