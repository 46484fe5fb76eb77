"""The basis, the first pool and the first working set."""

from libc.math cimport INFINITY, pow

from ...constraints.linear cimport Constraints
from ...criteria.criterion cimport Point
from ...criteria.objective cimport assess_all
from ...criteria.terms cimport moment_matrices
from ...feasible_sets.feasible_set cimport FeasibleSet
from ...feasible_sets.polyhedron cimport new_polyhedron
from ...feasible_sets.simplex cimport new_free_set
from ...kernel.batch cimport new_batch, number_of
from ...kernel.passes cimport moments, pass_work, price
from ...kernel.selection cimport (
    Design, append, copy_subset, kth_largest, merged, new_subset, sample_of, spread_sample,
    support_of,
)
from ...linalg.dense cimport Matrix, add_to, assign, identity, inner, new_matrix, product_of, row
from ...linalg.factorize cimport cholesky, invert_transpose
from ...pricers.listed cimport new_listed_pricer, worth_a_pool
from ...pricers.pricer cimport POOL_SHARE, Pricer, fill_pool, newcomers, price_pool
from ...pricers.remote cimport new_remote_pricer
from ...problem.settings cimport ALL_SINGULAR, INFEASIBLE_START, NOT_FINITE, RUNNING
from ...problem.setup cimport whiten
from ...runtime.arena cimport Arena, Mark, copy_vector, release
from ...runtime.tolerances cimport TIGHT_GAP, WELL_CONDITIONED
from ...support.caratheodory cimport support_limit
from ...support.prune cimport positive_part
from .boundary cimport first_members
from .working_set cimport WorkingSet, open_set, solve_set

# Added to the members' summed matrix, so that a direction which they lack shows as a high price.
cdef double SPANNING_RIDGE = 1e-3
# Under constraints, the gap of a first solve that more members will follow.
cdef double FIRST_GAP = 0.005
# A start's weights under this share of the uniform weight are not worth carrying.
cdef double TOO_LIGHT = 1e-12


cdef Subset* eligible(Run* run) except NULL nogil:
    """The candidates that may have weight. Empty if all may."""
    cdef const Constraints* constraints = run.settings.constraints
    cdef Py_ssize_t i, n = constraints.n if constraints and constraints.barred else 0
    cdef Subset* found = new_subset(&run.arena, n)
    for i in range(n):
        append(found, i, constraints.upper[i] > 0)
    return found


cdef Subset* first_sample(Run* run, const Subset* allowed) except NULL nogil:
    """Of the allowed candidates, or if none is listed, of all. Empty if a sample does not pay."""
    cdef Py_ssize_t n = allowed.size or run.everything.n
    cdef Py_ssize_t size = max(n // POOL_SHARE, 20 * run.everything.d + 200)
    if run.settings.remote.context or not worth_a_pool(run, n, size) or needs_nearly_all(run):
        return new_subset(&run.arena, 0)
    if allowed.size:
        return sample_of(&run.arena, allowed, size)
    return spread_sample(&run.arena, n, size)


cdef Design* heaviest(Run* run) except NULL nogil:
    """The caller's start, less weights too light or too many to be worth carrying."""
    cdef Py_ssize_t n = run.everything.n, most = 2 * support_limit(run.everything.d) + 200
    cdef Design* start = positive_part(run, &run.settings.start, TOO_LIGHT / n)
    if start.size <= most:
        return start
    cdef double* weights = copy_vector(&run.arena, start.weights, start.size)
    return positive_part(run, start, kth_largest(weights, start.size, most))


cdef bint needs_nearly_all(const Run* run) noexcept nogil:
    """Whether the support is likely to be so much of the candidates that all should be members.

    For E, so they are if first-order steps on all cost less than an interior method on a few.
    From equal weights such steps keep every symmetry, and then converge fast where ties are many.
    """
    cdef Py_ssize_t n = run.everything.n, d = run.everything.d
    if run.settings.constraints:
        return False
    if (not run.settings.goal.criterion.smooth and run.settings.goal.K.cols != 1
            and run.settings.count == 1):
        return n <= 3 * d or pass_work(run.everything) < 0.3 * pow(support_limit(d), 3)
    if run.settings.goal.K.cols == 1:
        return n <= 3 * d
    return n <= min(support_limit(d), 40 * d)


cdef bint ridged_inverse(Run* run, const Subset* members, Py_ssize_t k, Matrix* W) except -1 nogil:
    """W'W = (ridge + prior + the sum of the members' matrices)^-1, whitened, in term k."""
    cdef Arena* arena = &run.arena
    cdef Mark mark = arena.top
    cdef Matrix* M = new_matrix(arena, W.rows, W.rows)
    cdef Py_ssize_t j
    moments(arena, new_batch(arena, run.settings.source + k, members.index, members.size),
            run.T + k, NULL, M)
    if run.objective.terms[k].prior:
        add_to(M, 1, run.objective.terms[k].prior)
    for j in range(M.rows):
        row(M, j)[j] += SPANNING_RIDGE
    cdef bint definite = cholesky(arena, M)
    invert_transpose(arena, M, W)
    release(arena, mark)
    return definite


cdef const Subset* spanning_one(Pricer* pricer, const Subset* members,
                                Py_ssize_t k) except NULL nogil:
    """The pool's mean matrix with the prior is the identity, so its mean price is tr W'W."""
    cdef Run* run = pricer.run
    cdef Py_ssize_t d = run.objective.terms[k].d
    cdef Matrix* W = new_matrix(&run.arena, d, d)
    cdef Subset* added
    while ridged_inverse(run, members, k, W):
        if members.size and inner(W, W) < d + 0.2 / SPANNING_RIDGE:
            return members
        price(&run.arena, pricer.pool + k, product_of(&run.arena, W, run.T + k), pricer.g)
        run.solution.n_passes += pricer.complete and k == 0
        added = newcomers(pricer, members, 1 if members.size or not run.objective.terms[k].prior
                          else -1,
                          k, W, 2 * d + 2)
        if added.size == 0:
            break
        members = merged(&run.arena, members, added)
    return new_subset(&run.arena, 0)


cdef const Subset* add_spanning(Pricer* pricer, const Subset* members) except NULL nogil:
    """The members, and enough of the pool to span the space well. Empty if the pool cannot."""
    cdef Py_ssize_t k
    for k in range(pricer.run.objective.count):
        members = spanning_one(pricer, members, k)
        if members.size == 0:
            break
    return members


cdef bint guess_gradient(Run* run, Point* point) except -1 nogil:
    """At the caller's start, or else at the uniform design, whose whitened M is the identity."""
    cdef Py_ssize_t k
    if run.settings.start.size:
        moment_matrices(&run.arena, run.objective, run.everything, run.T,
                        run.settings.start.weights, point.M)
        if assess_all(&run.arena, run.objective, point) and point.condition < WELL_CONDITIONED:
            return True
    for k in range(run.objective.count):
        assign(point.M + k, identity(&run.arena, run.objective.terms[k].d))
    return assess_all(&run.arena, run.objective, point)


cdef Status enter_polyhedron(WorkingSet* ws, Pricer* pricer) except UNSET nogil:
    """The first solve under constraints. From here on, the pool is everything."""
    cdef Run* run = ws.run
    cdef Py_ssize_t n = run.everything.n, rows = run.settings.constraints.rows
    fill_pool(pricer, NULL)
    if not guess_gradient(run, ws.point):
        return INFEASIBLE_START
    if price_pool(pricer, ws.point.Z) == INFINITY:
        return NOT_FINITE
    cdef bint complete
    cdef const Subset* members = merged(&run.arena, first_members(ws, pricer, &complete),
                                        spread_sample(&run.arena, n, min(n, 4 * rows)))
    return RUNNING if solve_set(ws, members, TIGHT_GAP if complete else FIRST_GAP) else ALL_SINGULAR


cdef const Subset* likely_members(Run* run, const Design* start) except NULL nogil:
    cdef Subset support
    if start:
        support = support_of(start)
        return copy_subset(&run.arena, &support)
    cdef Py_ssize_t i, n = run.everything.n if needs_nearly_all(run) else 0
    cdef Subset* members = new_subset(&run.arena, n)
    for i in range(n):
        append(members, number_of(run.everything, i), True)
    return members


cdef Status start_search(Run* run, Search* search, const Subset* sample) except UNSET nogil:
    """Whiten by some candidates, or without a `sample` by all. RUNNING, or a refusal."""
    cdef bint remote = run.settings.remote.context != NULL, free = run.settings.constraints == NULL
    cdef Pricer* pricer = new_remote_pricer(run) if remote else new_listed_pricer(run)
    cdef FeasibleSet* feasible_set = new_free_set(run) if free else &new_polyhedron(run).base
    cdef const Design* start = heaviest(run) if free and run.settings.start.size else NULL
    start = start if start and start.size else NULL
    cdef const Subset* members = likely_members(run, start)
    search.run, search.pricer = run, pricer
    if sample and start:
        sample = merged(&run.arena, sample, members)
    fill_pool(pricer, sample)
    cdef Status status = whiten(run, pricer.pool)
    if status != RUNNING:
        return status
    if members.size < run.everything.n or run.sampled:
        members = add_spanning(pricer, members)
    if members.size == 0 or not open_set(&search.ws, feasible_set, members, start):
        return INFEASIBLE_START
    if members.size > 8 * run.objective.d + 64 and (run.objective.partial
                                                    or not run.objective.smooth):
        members = add_spanning(pricer, new_subset(&run.arena, 0))
        search.ws.spanning = members if members.size else search.ws.members
    if not free:
        return enter_polyhedron(&search.ws, pricer)
    if start:
        pricer.refill(pricer, search.ws.members)
    return RUNNING
