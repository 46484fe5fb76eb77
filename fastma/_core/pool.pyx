"""The pool: the few candidates worth pricing in every round. Z and W arrive whitened."""

from libc.string cimport memcpy

from .arena cimport Arena, Mark, new_indices, release, reserve, reset
from .batch cimport first_row, new_batch, source_index
from .dense cimport inner, new_matrix, row, times
from .kernel cimport moments, pack, price
from .prices cimport most_promising, new_prices, update_prices
from .selection cimport diverse_violators, merged, new_subset, spread_sample
from .triangular cimport cholesky, invert_transpose

cdef enum:
    SHARE = 64       # a sample, and the top of a pass, is one candidate in so many
    SMALL = 5        # with fewer than so many times that, the pool is everything
    CHEAP = 300_000  # so it is if a pass takes fewer multiply-adds

# Added to the members' summed matrix, so that a direction which they lack shows as a high price.
cdef double RIDGE = 1e-3


cdef bint worth_a_pool(const Run* run, Py_ssize_t size) noexcept nogil:
    cdef const Batch* batch = run.everything
    cdef double work = <double>first_row(batch, batch.n) * (batch.d + 4) * (batch.d + 4)
    return batch.n > SMALL * size and work > CHEAP


cdef Subset* first_sample(Run* run) except NULL nogil:
    """Empty where the candidates are too few for a sample to pay."""
    cdef Py_ssize_t n = run.everything.n, size = max(n // SHARE, 20 * run.everything.d + 200)
    return spread_sample(&run.arena, n, size if worth_a_pool(run, size) else 0)


cdef int fill_pool(Run* run, Pool* pool, const Subset* subset) except -1 nogil:
    """Without a subset, the pool is everything, read in place."""
    cdef Arena* arena = &run.pass_arena
    cdef Py_ssize_t* index
    reset(arena)
    pool.batch = run.everything
    if subset:
        index = new_indices(arena, subset.size)
        memcpy(index, subset.index, subset.size * sizeof(Py_ssize_t))
        pool.batch = pack(arena, new_batch(arena, &run.request.source, index,
                                           subset.size), NULL)
    pool.g = <double*>reserve(arena, pool.batch.n * sizeof(double))
    return 0


cdef int renew_pool(Run* run, Pool* pool, const Subset* members) except -1 nogil:
    """Refill the pool from the last pass over everything."""
    cdef Arena* arena = &run.arena
    cdef Mark mark = arena.top
    cdef Py_ssize_t n = run.everything.n, size = max(n // SHARE, 4 * members.size + 100)
    if worth_a_pool(run, size):
        fill_pool(run, pool, merged(arena, most_promising(arena, pool.prices, size), members))
    else:
        fill_pool(run, pool, NULL)
    release(arena, mark)
    return 0


cdef double price_pool(Run* run, Pool* pool, const Matrix* Z) except -1 nogil:
    cdef Mark mark = run.arena.top
    cdef double top = price(&run.arena, pool.batch, times(&run.arena, Z, run.basis.T), pool.g)
    release(&run.arena, mark)
    run.outcome.n_passes += holds_everything(pool)
    return top


cdef double price_everything(Run* run, Pool* pool, const Matrix* Z) except -1 nogil:
    if pool.prices == NULL:
        pool.prices = new_prices(run)
    run.outcome.n_passes += 1
    return update_prices(run, pool.prices, Z)


cdef void hide_members(Pool* pool, const Subset* members) noexcept nogil:
    """Zero their prices. Both lists ascend."""
    cdef Py_ssize_t k, middle, high, low = 0, n = pool.batch.n
    for k in range(members.size):
        high = n
        while low < high:
            middle = (low + high) // 2
            if source_index(pool.batch, middle) < members.index[k]:
                low = middle + 1
            else:
                high = middle
        if low < n and source_index(pool.batch, low) == members.index[k]:
            pool.g[low] = 0


cdef Subset* newcomers(Run* run, Pool* pool, const Subset* members, double threshold,
                       const Matrix* W, Py_ssize_t quota) except NULL nogil:
    """Violators that are not members yet, by the pool's last prices."""
    cdef Arena* arena = &run.arena
    cdef Subset* kept = new_subset(arena, quota)
    cdef Mark mark = arena.top
    hide_members(pool, members)
    cdef Subset* found = diverse_violators(arena, pool.batch, pool.g, threshold,
                                           times(arena, W, run.basis.T), quota)
    kept.size = found.size
    memcpy(kept.index, found.index, found.size * sizeof(Py_ssize_t))
    release(arena, mark)
    return kept


cdef bint ridged_inverse(Run* run, const Subset* members, Matrix* W) except -1 nogil:
    """W'W = (ridge + the sum of the members' whitened matrices)^-1."""
    cdef Arena* arena = &run.arena
    cdef Mark mark = arena.top
    cdef Matrix* M = new_matrix(arena, W.rows, W.rows)
    cdef Py_ssize_t j
    moments(arena, new_batch(arena, &run.request.source, members.index, members.size),
            run.basis.T, NULL, M)
    for j in range(M.rows):
        row(M, j)[j] += RIDGE
    cdef bint definite = cholesky(arena, M)
    invert_transpose(arena, M, W)
    release(arena, mark)
    return definite


cdef const Subset* spanning(Run* run, Pool* pool, const Subset* members) except NULL nogil:
    """The members, and enough of the pool to span the space well. Empty if the pool cannot.

    The pool's mean matrix is the identity, so its mean price is the trace of W'W.
    """
    cdef Py_ssize_t d = run.basis.rank
    cdef Matrix* W = new_matrix(&run.arena, d, d)
    cdef Subset* added
    while ridged_inverse(run, members, W):
        if inner(W, W) < d + 0.2 / RIDGE:
            return members
        price_pool(run, pool, W)
        added = newcomers(run, pool, members, 1, W, 2 * d + 2)
        if added.size == 0:
            break
        members = merged(&run.arena, members, added)
    return new_subset(&run.arena, 0)
