"""Under small caps, find the edge of the support: the few candidates whose weights are undecided.

The best by price are put at their caps. A sample of those near the edge may then move, each for all
that it stands for, and its dual gives better prices. Only the moves are sampled, so the error falls
as they do. Nothing here needs to be right: the rounds that follow price everything.
"""

from libc.string cimport memcpy

from ...constraints.knapsack cimport fill_best
from ...constraints.linear cimport Constraints
from ...constraints.polytope cimport member_box
from ...criteria.terms cimport assign_each
from ...feasible_sets.polyhedron cimport Polyhedron, confine_to_box, fix_at_caps
from ...kernel.selection cimport copy_subset, merged, new_subset, sample_of, seek, without
from ...pricers.pricer cimport price_pool
from ...problem.run cimport Run
from ...runtime.arena cimport Arena, reserve
from ...solvers.hessian cimport feature_count
from ...solvers.subproblem cimport Subproblem
from ...solvers.table cimport suited
from .working_set cimport is_conic, restrict_to, suits_basis

cdef enum:
    SMALL_SUPPORT = 1500  # can be solved on at once
    LEAST_SAMPLE = 800
    MOST_SAMPLES = 8

# A band's width is a share of the weight on each side of the edge. This much says that prices are
# guesses.
cdef double FULL_WIDTH = 1.5
# The width that remains, over the share of the best that the last sample replaced.
cdef double CAUTION = 2.5
# This share of the weight is fixed at any width, which keeps a sample's M definite.
cdef double LEAST_FIXED = 0.2

cdef struct Edge:
    Run* run
    WorkingSet* ws
    Pricer* pricer
    Polyhedron* polyhedron
    const Subset* inner     # surely at their caps
    const Subset* outer     # those, and the band
    double width
    Py_ssize_t sample_size
    Subset* scratch         # has room for all
    double* last_prices


cdef Subset* best_by_price(const Edge* edge, double times) except NULL nogil:
    """Those with room for so many times the weight that there is to share out."""
    cdef const Constraints* constraints = edge.run.settings.constraints
    cdef double mass = constraints.reserved + times * (1 - constraints.reserved)
    fill_best(&edge.run.arena, constraints, edge.pricer.g, mass, edge.scratch)
    return copy_subset(&edge.run.arena, edge.scratch)


cdef int draw_band(Edge* edge, bint widen) except -1 nogil:
    """To widen it is to keep all that were in it: guessed prices swing from side to side."""
    cdef Arena* arena = &edge.run.arena
    cdef const Subset* outer = best_by_price(edge, 1 + edge.width)
    cdef const Subset* inner = best_by_price(edge, max(1 - edge.width, LEAST_FIXED))
    if widen:
        outer = merged(arena, outer, edge.outer)
        inner = without(arena, inner, without(arena, inner, edge.inner))
    edge.outer, edge.inner = outer, inner
    return 0


cdef Constraints* inflated_box(const Edge* edge, const Subset* members, const Subset* sample,
                               double inflation) except NULL nogil:
    """Stretch the sample's ranges away from the bounds that they are at, below zero if need be."""
    cdef Constraints* box = member_box(&edge.run.round_arena, edge.run.settings.constraints,
                                       members)
    cdef double* lower = <double*>box.lower
    cdef double* upper = <double*>box.upper
    cdef double stretch
    cdef Py_ssize_t i, k = 0
    for i in sample.index[:sample.size]:
        seek(members.index, members.size, &k, i)
        stretch = (inflation - 1) * (upper[k] - lower[k])
        if edge.polyhedron.weights[i] > lower[k]:
            lower[k], box.reserved = lower[k] - stretch, box.reserved - stretch
        else:
            upper[k] += stretch
    return box


cdef bint estimate_dual(Edge* edge, const Subset* sample, double inflation,
                        double accuracy) except -1 nogil:
    """Set Z and the multipliers alone, from a sample in which each stands for so many."""
    cdef const Subset* members = merged(&edge.run.arena, sample, edge.ws.spanning)
    cdef Subproblem* problem = restrict_to(edge.run, members)
    if not suits_basis(edge.run, problem):
        return False
    confine_to_box(edge.polyhedron, problem, members,
                   inflated_box(edge, members, sample, inflation))
    cdef bint solved = suited(edge.ws.solver, problem).solve(problem, accuracy)
    edge.run.solution.n_newton_steps += problem.n_newton_steps
    if solved:
        assign_each(edge.run.objective, edge.ws.point.Z, problem.dual)
        memcpy(edge.polyhedron.y, problem.polytope.y, problem.polytope.B.rows * sizeof(double))
    return solved


cdef double price_by_sample(Edge* edge) except -9 nogil:
    """Returns the share of the best that the new prices replace, or -1 if there are none."""
    cdef Run* run = edge.run
    cdef const Subset* best = copy_subset(&run.arena, edge.polyhedron.vertex)
    cdef const Subset* band = without(&run.arena, edge.outer, edge.inner)
    cdef const Subset* sample = sample_of(&run.arena, band, edge.sample_size)
    fix_at_caps(edge.polyhedron, best if edge.width < 1 else edge.inner)
    if not (sample.size and estimate_dual(edge, sample, <double>band.size / sample.size,
                                          0.01 * min(edge.width, 1) ** 1.5)):
        return -1
    edge.polyhedron.base.best_total(&edge.polyhedron.base, edge.pricer.g,
                                    price_pool(edge.pricer, edge.ws.point.Z))
    return <double>without(&run.arena, best, edge.polyhedron.vertex).size / best.size


cdef bint narrow(Edge* edge) except -1 nogil:
    """Take one sample, and a larger one next if it gains little. True if prices remain guesses."""
    cdef Run* run = edge.run
    cdef size_t size = edge.pricer.pool.n * sizeof(double)
    cdef bint guessed = edge.width == FULL_WIDTH
    memcpy(edge.last_prices, edge.pricer.g, size)
    cdef double replaced = price_by_sample(edge)
    if replaced < 0 or (not guessed and replaced > edge.width / 2):  # it left its band: undo it
        memcpy(edge.pricer.g, edge.last_prices, size)
        fill_best(&run.arena, run.settings.constraints, edge.pricer.g, 1, edge.polyhedron.vertex)
        edge.sample_size *= 2
        edge.width = min(1.5 * edge.width, 0.99 * FULL_WIDTH)
        return False
    if not guessed and CAUTION * replaced > 0.6 * edge.width:
        edge.sample_size *= 2
    edge.width = min(CAUTION * replaced, FULL_WIDTH)
    return guessed and edge.width == FULL_WIDTH


cdef const Subset* first_members(WorkingSet* ws, Pricer* pricer, bint* complete) except NULL nogil:
    """Fixes the rest at their bounds. `complete` says that no other is likely to be needed."""
    cdef Run* run = ws.run
    cdef Py_ssize_t _, n = pricer.pool.n, first = LEAST_SAMPLE + 3 * feature_count(run.objective)
    cdef Edge edge = Edge(run, ws, pricer, <Polyhedron*>ws.feasible_set, NULL, NULL, FULL_WIDTH,
                          first, new_subset(&run.arena, n), NULL)
    ws.feasible_set.best_total(ws.feasible_set, pricer.g, 0)
    cdef Py_ssize_t support = edge.polyhedron.vertex.size
    cdef bint guessed = False
    complete[0] = False
    if support < max(SMALL_SUPPORT + 30 * run.settings.constraints.rows, first // 3):
        return best_by_price(&edge, 2)
    edge.last_prices = <double*>reserve(&run.arena, n * sizeof(double))
    for _ in range(<int>MOST_SAMPLES):
        draw_band(&edge, guessed)
        guessed = narrow(&edge)
        if edge.width * support < edge.sample_size or edge.sample_size > 4 * first or run.team.late:
            break
    complete[0] = edge.width * support < first and not is_conic(ws)
    edge.width = min(max(edge.width, 0.5 * LEAST_SAMPLE / support), 1)
    draw_band(&edge, False)
    fix_at_caps(edge.polyhedron, edge.inner)
    return without(&run.arena, edge.outer, edge.inner)
