"""Safe screening: the sensitivities of all the candidates, kept from one pass to the next.

If an earlier pass priced with Y, then |Z a| <= |Z Y^-1| |Y a|. So a candidate whose old price was
low enough is proven to have g <= 1 now, and a later pass need not read it.
"""

from libc.math cimport INFINITY, nextafterf

from ..criteria.terms cimport prior_price, sensitivities
from ..kernel.batch cimport new_batch
from ..kernel.passes cimport price
from ..kernel.selection cimport kth_largest, new_subset, spread_sample
from ..linalg.dense cimport TRANSPOSED, inner, new_matrix, times, transposed
from ..linalg.factorize cimport cholesky, invert_transpose
from ..linalg.lapack cimport eigen
from ..runtime.arena cimport Mark, new_vector, release, reserve
from ..runtime.simd cimport simd
from ..runtime.tolerances cimport ROUNDING_LEVEL

cdef enum:
    STRETCH = 128  # a pool has the best of every so many candidates
    FEW = 14       # reading one scattered candidate in so many still beats reading all

# Within these limits on the rows, the old Z and its change, the margin covers their rounding and
# single precision many times over.
cdef double MOST_NOISE = 1e-9, MOST_CONDITION = 1e8, MOST_GROWTH = 1e3
cdef double MARGIN = 1e-4


cdef Prices* new_prices(Run* run) except NULL nogil:
    cdef Arena* arena = &run.arena
    cdef Prices* prices = <Prices*>reserve(arena, sizeof(Prices))
    cdef Py_ssize_t n = run.everything.n, room = n // FEW + STRETCH
    prices[0] = Prices(n, <float*>reserve(arena, n * sizeof(float)), 0,
                       new_matrix(arena, run.objective.d, run.objective.d),
                       new_subset(arena, room), <float*>reserve(arena, room * sizeof(float)))
    prices.inverse.rows = 0
    return prices


cdef int remember(Run* run, Prices* prices, const Matrix* Z) except -1 nogil:
    """Keep W with W'W = (Z'Z)^-1, unless it is inaccurate or costs as much as a pass."""
    cdef Py_ssize_t d = Z.cols
    prices.inverse.rows = 0
    if Z.rows < d or prices.floor >= 1 or prices.n < 100 * d or run.objective.noise > MOST_NOISE:
        return 0
    cdef Matrix* R = times(&run.arena, Z, Z, TRANSPOSED)
    if cholesky(&run.arena, R):
        prices.inverse.rows = d
        invert_transpose(&run.arena, R, prices.inverse)
        if not inner(Z, Z) * inner(prices.inverse, prices.inverse) < MOST_CONDITION:
            prices.inverse.rows = 0
    return 0


cdef double growth(Arena* arena, const Prices* prices, const Matrix* Z) except -1 nogil:
    """The largest factor by which a price can have risen since the last pass over all."""
    if prices.inverse.rows == 0:
        return INFINITY
    cdef Matrix* B = times(arena, Z, transposed(arena, prices.inverse))
    cdef double* values = new_vector(arena, B.cols)
    eigen(arena, times(arena, B, B, TRANSPOSED), values, False)
    return values[B.cols - 1]


cdef bint list_suspects(Prices* prices, float threshold) noexcept nogil:
    """Those whose excess passes the threshold. False if they are many, or none."""
    cdef Py_ssize_t size = 0, first = 0
    while first < prices.n:
        size += simd.above(prices.excess, first, min(first + STRETCH, prices.n), threshold,
                           prices.suspects.index + size)
        if size > prices.n // FEW:
            return False
        first += STRETCH
    prices.suspects.size = size
    return size > 0


cdef float harmless_excess(const Prices* prices, double growth, double floor) noexcept nogil:
    """The old excess up to which a candidate has g <= 1 now."""
    cdef double before = 1 - prices.floor, allowed = min((1 - floor) / growth, 10 * before)
    return <float>(allowed - before - MARGIN * (allowed + before) - ROUNDING_LEVEL / 10)


cdef double price_scenarios(Run* run, Prices* prices, const Matrix* Z) except -1 nogil:
    cdef double* g = <double*>reserve(&run.arena, prices.n * sizeof(double))
    cdef double top = sensitivities(&run.arena, run.objective, run.everything, run.T, Z, g)
    cdef Py_ssize_t i
    for i in range(prices.n):
        prices.excess[i] = <float>(g[i] - 1)
    return top


cdef double price_one(Run* run, Prices* prices, const Matrix* Z) except -1 nogil:
    cdef Arena* arena = &run.arena
    cdef const Matrix* unwhitened = times(arena, Z, run.T)
    cdef Subset* suspects = prices.suspects
    cdef double floor = prior_price(arena, run.objective, Z), factor = growth(arena, prices, Z)
    suspects.size = 0
    if factor < MOST_GROWTH and floor < 1 and list_suspects(prices,
                                                            harmless_excess(prices, factor, floor)):
        return max(1., price(arena, new_batch(arena, run.settings.source, suspects.index,
                                              suspects.size), unwhitened, NULL, floor,
                             prices.their_excess))
    prices.floor = floor
    remember(run, prices, Z)
    return price(arena, run.everything, unwhitened, NULL, floor, prices.excess)


cdef double update_prices(Run* run, Prices* prices, const Matrix* Z) except -1 nogil:
    """A bound on g over all the candidates, which is their maximum if that is 1 or more."""
    cdef Mark mark = run.arena.top
    cdef bint alone = run.objective.count == 1
    cdef double top = price_one(run, prices, Z) if alone else price_scenarios(run, prices, Z)
    release(&run.arena, mark)
    return top


cdef Subset* most_promising(Arena* arena, const Prices* prices, Py_ssize_t size) except NULL nogil:
    """About so many candidates, by their latest prices."""
    cdef Subset* suspects = prices.suspects
    cdef Py_ssize_t i
    if suspects.size == 0:
        return promising(arena, prices.excess, prices.n, size)
    if suspects.size <= 2 * size:
        return suspects
    cdef Subset* best = promising(arena, prices.their_excess, suspects.size, size)
    for i in range(best.size):
        best.index[i] = suspects.index[best.index[i]]
    return best


cdef double pool_threshold(Arena* arena, const float* excess, Py_ssize_t n,
                           Py_ssize_t size) except -9e9 nogil:
    """An excess that about `size` candidates pass."""
    cdef Subset* sample = spread_sample(arena, n, min(n, 40 * n // size))
    cdef double* values = new_vector(arena, sample.size)
    cdef Py_ssize_t i
    for i in range(sample.size):
        values[i] = excess[sample.index[i]]
    return kth_largest(values, sample.size, min(sample.size * size // n, sample.size - 1))


cdef Subset* promising(Arena* arena, const float* excess, Py_ssize_t n,
                       Py_ssize_t size) except NULL nogil:
    """About the `size` best candidates, and the best of each stretch that has none of them."""
    cdef float threshold = <float>pool_threshold(arena, excess, n, size)
    cdef Subset* pool = new_subset(arena, 3 * size + n // STRETCH + 2 * STRETCH)
    cdef Py_ssize_t stop, found, first = 0
    while first < n:
        stop, found = min(first + STRETCH, n), 0
        if pool.size < 3 * size:
            found = simd.above(excess, first, stop, threshold, pool.index + pool.size)
        if found == 0:
            simd.above(excess, first, stop, just_below(excess + first, stop - first),
                       pool.index + pool.size)
        pool.size, first = pool.size + max(found, 1), stop
    return pool


cdef inline float just_below(const float* x, Py_ssize_t n) noexcept nogil:
    """The number next below the largest."""
    return nextafterf(simd.largest_single(x, n), -2)
