"""The method for exact designs: search, and on request prove."""

from libc.math cimport INFINITY, exp

from ..criteria.criterion cimport Point
from ..criteria.objective cimport log_mean_of, new_point, value_of
from ..kernel.selection cimport Design
from ..problem.run cimport conclude, efficiency, record
from ..problem.settings cimport INFEASIBLE_START, OPTIMAL, RUNNING, STOPPED, TIME_LIMIT, Exact
from ..problem.setup cimport whiten
from ..runtime.arena cimport new_vector
from ..runtime.system cimport now
from ..support.prune cimport assess_design, positive_part
from .exact.best cimport Best, scaled
from .exact.restarts cimport search_plans
from .tree.tree cimport Tree, ceiling_of, grow, new_tree

# Before a proof, the search has this effort. It gets the rest if the proof takes more work.
cdef double FIRST_EFFORT = 0.02, SHORT_PROOF = 4e9


cdef int search_exact(Run* run) except -1 nogil:
    cdef const Exact* exact = &run.settings.exact
    cdef Best best = Best(run, -INFINITY, exact.seed, 0, False)
    cdef Tree* tree
    run.status, run.solution.ceiling = whiten(run, run.everything), INFINITY
    if run.status != RUNNING:
        return 0
    search_plans(&best, exact.effort * (FIRST_EFFORT if exact.prove else 1))
    if exact.prove and best.phi == -INFINITY:
        search_plans(&best, 1)
    if exact.prove and best.phi > -INFINITY and not best.finished:
        tree = new_tree(&best)
        if not grow(tree, SHORT_PROOF):
            search_plans(&best, min((run.team.deadline - now()) / 4, 1) + FIRST_EFFORT)
            grow(tree, INFINITY)
        run.solution.ceiling = log_mean_of(run.objective, ceiling_of(tree))
    return report(&best)


cdef int report(const Best* best) except -1 nogil:
    """The bound that it records is the share of the efficiency that rounding leaves certain."""
    cdef Run* run = best.run
    cdef const Exact* exact = &run.settings.exact
    cdef Point* point = new_point(&run.arena, run.objective)
    cdef double* counts = new_vector(&run.arena, run.everything.n)
    cdef Design whole = Design(run.everything.n, NULL, counts, 1)
    cdef const Design* design
    cdef Py_ssize_t i
    run.solution.log_mean = scaled(run, best.phi)
    if best.phi == -INFINITY:
        run.status = INFEASIBLE_START
    elif run.status != STOPPED:
        run.status = TIME_LIMIT if run.team.late else OPTIMAL
    if best.phi == -INFINITY or exact.blocks.count or exact.model.count:
        return 0
    for i in exact.plan[:exact.runs]:
        counts[i] += 1
    design = positive_part(run, &whole, 0)
    if not assess_design(run, design, point):
        run.status = INFEASIBLE_START
        return 0
    record(run, value_of(run.objective, point.phi, exp(-best.phi)), efficiency(run, point.noise))
    return conclude(run, design, point, point.Z)
