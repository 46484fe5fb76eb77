"""Under small caps, find the edge of the support: the few candidates whose weights are in doubt.

The best by price are put at their caps. A sample of those near the edge may then move, each for all
that it stands for, and its dual gives better prices. Only the moves are sampled, so the error falls
as they do. Nothing here needs to be right: the rounds that follow price everything.
"""

from libc.string cimport memcpy

from .arena cimport Arena, reserve
from .curvature cimport feature_count
from .holdings cimport charge, hold_at_caps
from .knapsack cimport fill_best
from .pool cimport price_pool
from .region cimport Region
from .selection cimport copy_subset, merged, new_subset, sample_of, without
from .working_set cimport CONIC, estimate_dual

cdef enum:
    SMALL_SUPPORT = 1500  # can be solved on at once
    LEAST_SAMPLE = 800
    MOST_SAMPLES = 8

# Doubt is a share of the weight, on each side of the edge. This much says that prices are guesses.
cdef double FULL_DOUBT = 1.5
# The doubt that remains, over the share of the best that the last sample replaced.
cdef double CAUTION = 2.5
# This share of the weight is held at any doubt, which keeps a sample's M definite.
cdef double LEAST_HELD = 0.2

cdef struct Edge:
    Run* run
    WorkingSet* ws
    Pool* pool
    const Subset* inner     # surely at their caps
    const Subset* outer     # those, and all in doubt
    double doubt
    Py_ssize_t sample_size
    Subset* scratch         # has room for all
    double* last_prices


cdef Subset* best_by_price(const Edge* edge, double times) except NULL nogil:
    """Those with room for so many times the weight that there is to share out."""
    cdef const Region* region = edge.run.request.region
    cdef double mass = region.reserved + times * (1 - region.reserved)
    fill_best(&edge.run.arena, region, edge.pool.g, mass, edge.scratch)
    return copy_subset(&edge.run.arena, edge.scratch)


cdef int draw_band(Edge* edge, bint widen) except -1 nogil:
    """To widen it is to keep all that were in doubt: guessed prices swing from side to side."""
    cdef Arena* arena = &edge.run.arena
    cdef const Subset* outer = best_by_price(edge, 1 + edge.doubt)
    cdef const Subset* inner = best_by_price(edge, max(1 - edge.doubt, LEAST_HELD))
    if widen:
        outer = merged(arena, outer, edge.outer)
        inner = without(arena, inner, without(arena, inner, edge.inner))
    edge.outer, edge.inner = outer, inner
    return 0


cdef double price_by_sample(Edge* edge) except -9 nogil:
    """Returns the share of the best that the new prices replace, or -1 if there are none."""
    cdef Run* run = edge.run
    cdef const Subset* best = copy_subset(&run.arena, edge.ws.holdings.vertex)
    cdef const Subset* band = without(&run.arena, edge.outer, edge.inner)
    cdef const Subset* sample = sample_of(&run.arena, band, edge.sample_size)
    hold_at_caps(run, edge.ws.holdings, best if edge.doubt < 1 else edge.inner)
    if not (sample.size and estimate_dual(run, edge.ws, sample, <double>band.size / sample.size,
                                          0.01 * min(edge.doubt, 1) ** 1.5)):
        return -1
    price_pool(run, edge.pool, edge.ws.point.Z)
    charge(run, edge.ws.holdings, edge.pool)
    return <double>without(&run.arena, best, edge.ws.holdings.vertex).size / best.size


cdef bint narrow(Edge* edge) except -1 nogil:
    """Take one sample, and a larger one next if it gains little. True if prices remain guesses."""
    cdef Run* run = edge.run
    cdef size_t size = edge.pool.batch.n * sizeof(double)
    cdef bint guessed = edge.doubt == FULL_DOUBT
    memcpy(edge.last_prices, edge.pool.g, size)
    cdef double replaced = price_by_sample(edge)
    if replaced < 0 or (not guessed and replaced > edge.doubt / 2):  # it left its band: undo it
        memcpy(edge.pool.g, edge.last_prices, size)
        fill_best(&run.arena, run.request.region, edge.pool.g, 1, edge.ws.holdings.vertex)
        edge.sample_size *= 2
        edge.doubt = min(1.5 * edge.doubt, 0.99 * FULL_DOUBT)
        return False
    if not guessed and CAUTION * replaced > 0.6 * edge.doubt:
        edge.sample_size *= 2
    edge.doubt = min(CAUTION * replaced, FULL_DOUBT)
    return guessed and edge.doubt == FULL_DOUBT


cdef const Subset* first_members(Run* run, WorkingSet* ws, Pool* pool,
                                 bint* complete) except NULL nogil:
    """Holds the rest at their bounds. `complete` says that no other is likely to be needed."""
    cdef Py_ssize_t _, n = pool.batch.n, first = LEAST_SAMPLE + 3 * feature_count(run.criterion)
    cdef Edge edge = Edge(run, ws, pool, NULL, NULL, FULL_DOUBT, first, new_subset(&run.arena, n),
                          NULL)
    charge(run, ws.holdings, pool)
    cdef Py_ssize_t support = ws.holdings.vertex.size
    cdef bint guessed = False
    complete[0] = False
    if support < SMALL_SUPPORT:
        return best_by_price(&edge, 2)
    edge.last_prices = <double*>reserve(&run.arena, n * sizeof(double))
    for _ in range(<int>MOST_SAMPLES):
        draw_band(&edge, guessed)
        guessed = narrow(&edge)
        if edge.doubt * support < edge.sample_size or edge.sample_size > 4 * first:
            break
    complete[0] = edge.doubt * support < first and ws.stage != CONIC
    edge.doubt = min(max(edge.doubt, 0.5 * LEAST_SAMPLE / support), 1)
    draw_band(&edge, False)
    hold_at_caps(run, ws.holdings, edge.inner)
    return without(&run.arena, edge.outer, edge.inner)
