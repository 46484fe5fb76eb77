"""The pricer for candidates in blocks, or on a cluster. Its pool is the rows at hand."""

from libc.math cimport INFINITY

from ..criteria.terms cimport prior_price
from ..kernel.passes cimport price
from ..kernel.selection cimport Subset
from ..linalg.dense cimport Matrix, times
from ..problem.run cimport batches_of
from ..problem.settings cimport Remote
from ..runtime.arena cimport reserve
from .pricer cimport fill_pool

# One row may have so many times the leverage of all that the basis came from.
cdef double OUTWEIGHS = 10


cdef bint adopt_source(Pricer* pricer) except -1 nogil:
    """After a pass has changed it. False if the basis will not do for the new rows."""
    cdef Run* run = pricer.run
    cdef Py_ssize_t n = run.settings.source.n
    run.everything = batches_of(run, &run.arena, NULL, n)
    fill_pool(pricer, NULL)
    run.sampled = price(&run.arena, run.everything, run.T, NULL) > OUTWEIGHS * n * run.objective.d
    return not run.sampled


cdef double price_all(Pricer* pricer, const Matrix* Z, const Subset* needed) except -1 nogil:
    cdef Run* run = pricer.run
    cdef const Remote* remote = &run.settings.remote
    cdef double top = remote.scan(remote.context, times(&run.arena, Z, run.T), needed)
    return top + prior_price(&run.arena, run.objective, Z) if adopt_source(pricer) else INFINITY


cdef int refill(Pricer* pricer, const Subset* members) except -1 nogil:
    return 0


cdef bint gather_ties(Pricer* pricer, const Matrix* Z, double margin) except -1 nogil:
    cdef Run* run = pricer.run
    cdef const Remote* remote = &run.settings.remote
    cdef bint all_in = remote.collect(remote.context, times(&run.arena, Z, run.T), margin)
    return adopt_source(pricer) and all_in


cdef Pricer* new_remote_pricer(Run* run) except NULL nogil:
    cdef Pricer* pricer = <Pricer*>reserve(&run.arena, sizeof(Pricer))
    pricer[0] = Pricer(run, NULL, NULL, False, True, price_all, refill, gather_ties)
    return pricer
