"""The pool: the few candidates worth pricing in every round. Z and W arrive whitened."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from .arena cimport Arena, Mark, new_indices, release, reserve, reset
from .batch cimport first_row, new_batch, source_index
from .dense cimport add_to, inner, new_matrix, row, times
from .kernel cimport moments, price
from .prices cimport most_promising, new_prices, update_prices
from .region cimport Region
from .run cimport batches_of
from .scenarios cimport pack_each, sensitivities
from .selection cimport diverse_violators, merged, new_subset
from .triangular cimport cholesky, invert_transpose

cdef enum:
    SMALL = 5        # with fewer than so many times a pool's size, the pool is everything
    CHEAP = 300_000  # so it is if a pass takes fewer multiply-adds

# Added to the members' summed matrix, so that a direction which they lack shows as a high price.
cdef double RIDGE = 1e-3


cdef bint worth_a_pool(const Run* run, Py_ssize_t n, Py_ssize_t size) noexcept nogil:
    """Whether it pays to set so many apart from n candidates."""
    cdef const Batch* batch = run.everything
    cdef double work = <double>first_row(batch, batch.n) * (batch.d + 4) * (batch.d + 4)
    return n > SMALL * size and run.request.count * work > CHEAP


cdef int fill_pool(Run* run, Pool* pool, const Subset* subset) except -1 nogil:
    """Without a subset, the pool is everything, read in place."""
    cdef Arena* arena = &run.pass_arena
    cdef Py_ssize_t* index
    reset(arena)
    pool.batch = run.everything
    if subset:
        index = new_indices(arena, subset.size)
        memcpy(index, subset.index, subset.size * sizeof(Py_ssize_t))
        pool.batch = pack_each(arena, run.request.count, batches_of(run, arena, index, subset.size),
                               NULL)
    pool.g = <double*>reserve(arena, pool.batch.n * sizeof(double))
    return 0


cdef int renew_pool(Run* run, Pool* pool, const Subset* members) except -1 nogil:
    """Refill the pool from the last pass over everything."""
    cdef Arena* arena = &run.arena
    cdef Mark mark = arena.top
    cdef Py_ssize_t n = run.everything.n, size = max(n // SHARE, 4 * members.size + 100)
    if worth_a_pool(run, n, size):
        fill_pool(run, pool, merged(arena, most_promising(arena, pool.prices, size), members))
    else:
        fill_pool(run, pool, NULL)
    release(arena, mark)
    return 0


cdef double price_pool(Run* run, Pool* pool, const Matrix* Z) except -1 nogil:
    run.outcome.n_passes += holds_everything(pool)
    return sensitivities(&run.arena, run.criterion, pool.batch, run.T, Z, pool.g)


cdef double price_everything(Run* run, Pool* pool, const Matrix* Z) except -1 nogil:
    if pool.prices == NULL:
        pool.prices = new_prices(run)
    run.outcome.n_passes += 1
    return update_prices(run, pool.prices, Z)


cdef void hide_members(Pool* pool, const Subset* members) noexcept nogil:
    """Take their prices away. Both lists ascend."""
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
            pool.g[low] = -INFINITY


cdef Subset* newcomers(Run* run, Pool* pool, const Subset* members, double threshold,
                       Py_ssize_t k, const Matrix* W, Py_ssize_t quota) except NULL nogil:
    """Violators by the pool's last prices that are not members, and differ in scenario k."""
    cdef Arena* arena = &run.arena
    cdef Subset* kept = new_subset(arena, quota)
    cdef Mark mark = arena.top
    cdef const Region* region = run.request.region
    cdef Py_ssize_t i
    hide_members(pool, members)
    for i in range(region.n if region and region.barred and holds_everything(pool) else 0):
        if region.upper[i] == 0:
            pool.g[i] = -INFINITY
    cdef Subset* found = diverse_violators(arena, pool.batch + k, pool.g, threshold,
                                           times(arena, W, run.T + k), quota)
    kept.size = found.size
    memcpy(kept.index, found.index, found.size * sizeof(Py_ssize_t))
    release(arena, mark)
    return kept


cdef bint ridged_inverse(Run* run, const Subset* members, Py_ssize_t k, Matrix* W) except -1 nogil:
    """W'W = (ridge + prior + the sum of the members' matrices)^-1, whitened, in scenario k."""
    cdef Arena* arena = &run.arena
    cdef Mark mark = arena.top
    cdef Matrix* M = new_matrix(arena, W.rows, W.rows)
    cdef Py_ssize_t j
    moments(arena, new_batch(arena, run.request.source + k, members.index, members.size), run.T + k,
            NULL, M)
    if run.criterion.prior:
        add_to(M, 1, run.criterion[k].prior)
    for j in range(M.rows):
        row(M, j)[j] += RIDGE
    cdef bint definite = cholesky(arena, M)
    invert_transpose(arena, M, W)
    release(arena, mark)
    return definite


cdef const Subset* spanning_one(Run* run, Pool* pool, const Subset* members,
                                Py_ssize_t k) except NULL nogil:
    """The pool's mean matrix with the prior is the identity, so its mean price is tr W'W."""
    cdef Py_ssize_t d = run.criterion[k].d
    cdef Matrix* W = new_matrix(&run.arena, d, d)
    cdef Subset* added
    while ridged_inverse(run, members, k, W):
        if members.size and inner(W, W) < d + 0.2 / RIDGE:
            return members
        price(&run.arena, pool.batch + k, times(&run.arena, W, run.T + k), pool.g)
        run.outcome.n_passes += holds_everything(pool) and k == 0
        added = newcomers(run, pool, members, 1 if members.size or not run.criterion.prior else -1,
                          k, W, 2 * d + 2)
        if added.size == 0:
            break
        members = merged(&run.arena, members, added)
    return new_subset(&run.arena, 0)


cdef const Subset* spanning(Run* run, Pool* pool, const Subset* members) except NULL nogil:
    """The members, and enough of the pool to span the space well. Empty if the pool cannot."""
    cdef Py_ssize_t k
    for k in range(run.criterion.count):
        members = spanning_one(run, pool, members, k)
        if members.size == 0:
            break
    return members
