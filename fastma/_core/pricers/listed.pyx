"""The pricer for candidates in memory."""

from ..kernel.batch cimport Batch, first_row, is_thin
from ..kernel.selection cimport Subset, merged
from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena, Mark, release, zeroed
from .pricer cimport POOL_SHARE, fill_pool
from .screening cimport Prices, most_promising, new_prices, update_prices

cdef enum:
    SMALL = 5        # with fewer than so many times a pool's size, the pool is everything
    CHEAP = 300_000  # so it is if a pass takes fewer multiply-adds

cdef struct Listed:
    Pricer pricer
    Prices* prices  # of all the candidates; NULL before the first pass


cdef bint worth_a_pool(const Run* run, Py_ssize_t n, Py_ssize_t size) noexcept nogil:
    """Whether it pays to set so many apart from n candidates."""
    cdef const Batch* batch = run.everything
    cdef double work = <double>first_row(batch, batch.n) * (batch.d + 4) * (batch.d + 4)
    return n > SMALL * size and run.settings.count * work > CHEAP and not is_thin(batch)


cdef double price_all(Pricer* pricer, const Matrix* Z, const Subset* needed) except -1 nogil:
    cdef Listed* listed = <Listed*>pricer
    if listed.prices == NULL:
        listed.prices = new_prices(pricer.run)
    pricer.run.solution.n_passes += 1
    return update_prices(pricer.run, listed.prices, Z)


cdef int refill(Pricer* pricer, const Subset* members) except -1 nogil:
    cdef const Prices* prices = (<Listed*>pricer).prices
    cdef Arena* arena = &pricer.run.arena
    cdef Mark mark = arena.top
    cdef Py_ssize_t n = pricer.run.everything.n, size = max(n // POOL_SHARE, 4 * members.size + 100)
    if prices == NULL:
        fill_pool(pricer, members)
    elif worth_a_pool(pricer.run, n, size):
        fill_pool(pricer, merged(arena, most_promising(arena, prices, size), members))
    else:
        fill_pool(pricer, NULL)
    release(arena, mark)
    return 0


cdef bint gather_ties(Pricer* pricer, const Matrix* Z, double margin) except -1 nogil:
    return True


cdef Pricer* new_listed_pricer(Run* run) except NULL nogil:
    cdef Listed* listed = <Listed*>zeroed(&run.arena, sizeof(Listed))
    listed.pricer = Pricer(run, NULL, NULL, False, False, price_all, refill, gather_ties)
    return &listed.pricer
