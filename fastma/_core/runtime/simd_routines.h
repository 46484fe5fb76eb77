/* The register tiles, written once and included by simd_targets.h for each instruction set.
 *
 * An INLINE function takes its block sizes as constants, so its loops unroll and its arrays live
 * in registers.
 */
#define V FN(vector)
#define U FN(unaligned)
#if LANES > 1
typedef double V __attribute__((vector_size(8 * LANES)));
typedef double U __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#else
typedef double V;
typedef double U;
#endif

#define VECS 4   /* vectors across a register block */
#define WIDE 360 /* columns beyond which a panel, or a triangle, outgrows the second-level cache */
#define AT(p) (*(U *)(p))
#define EACH(i, n) UNROLL for (int i = 0; i < (n); i++)

/* Runs `call` with the constant `name` equal to `size`, for 1 <= size <= limit <= 5. */
#define CASE(name, n, limit, call) case n: { enum { name = MIN(n, limit) }; call; break; }
#define WITH_CONSTANT(name, size, limit, call)                                               \
    switch (size) {                                                                          \
        CASE(name, 1, limit, call) CASE(name, 2, limit, call) CASE(name, 3, limit, call)     \
        default: if (limit > 3) switch (size) {                                              \
            CASE(name, 4, limit, call) default: if (limit > 4) { enum { name = limit }; call; } \
        }                                                                                    \
    }

/* Spreads the prefetches of `ahead` over the given number of steps, two cache lines at most. */
INLINE Ahead FN(pace)(Ahead ahead, ptrdiff_t steps)
{
    ahead.bytes = MIN(128, (ptrdiff_t)((double)ahead.bytes / (double)steps + 0.99));
    return ahead;
}

INLINE void FN(fetch)(Ahead *ahead)
{
    PREFETCH(ahead->start);
    PREFETCH(ahead->start + 64);
    ahead->start += ahead->bytes;
}

TARGET static void FN(transpose)(const double *const *rows, ptrdiff_t d, double *tile)
{
    if (d < TURN) {
        for (ptrdiff_t j = 0; j < d; j++)
            for (int i = 0; i < TILE; i++) tile[j * TILE + i] = rows[i][j];
        return;
    }
    for (int i = 0; i < TILE; i += LANES) {
        const double *group[LANES];
        EACH(k, LANES) group[k] = rows[i + k];
        for (ptrdiff_t j = 0; j < d - TURN; j += TURN) FN(turn)(group, j, tile + j * TILE + i);
        FN(turn)(group, d - TURN, tile + (d - TURN) * TILE + i);
    }
}

/* The same for rows of floats, each of which is a double exactly. */
TARGET static void FN(widen)(const float *const *rows, ptrdiff_t d, double *tile)
{
#ifdef TURNS_SINGLES
    if (d >= 4) {
        for (int i = 0; i < TILE; i += LANES) {
            const float *group[LANES];
            EACH(k, LANES) group[k] = rows[i + k];
            for (ptrdiff_t j = 0; j < d - 4; j += 4) FN(turn_singles)(group, j, tile + j * TILE + i);
            FN(turn_singles)(group, d - 4, tile + (d - 4) * TILE + i);
        }
        return;
    }
#endif
    for (int i = 0; i < TILE; i++)
        for (ptrdiff_t j = 0; j < d; j++) tile[j * TILE + i] = rows[i][j];
}

/* y[r] += a[r * stride] * x, for first <= r < height. */
INLINE void FN(outer)(int first, int height, int vecs, const double *a, ptrdiff_t stride,
                      const double *x, V y[BLOCK][VECS])
{
    EACH(v, vecs) {
        V lanes = AT(x + v * LANES);
        KEEP(lanes);
        EACH(r, height) if (r >= first) y[r][v] += a[r * stride] * lanes;
    }
}

/* sum += (z_r' x)^2 for `height` rows of z, which are full for `depth` columns. */
INLINE void FN(squares)(int height, const double *x, ptrdiff_t depth, const double *z,
                        ptrdiff_t ldz, int lower, V *sum, Ahead *ahead)
{
    V y[BLOCK][VECS] = {0};
    if (height == BLOCK && ldz > WIDE) /* z comes from memory: fetch its next rows */
        for (ptrdiff_t j = 0; j < depth; j++, x += TILE, z++) {
            PREFETCH(z + (BLOCK + (j & 7)) * ldz);
            FN(outer)(0, height, VECS, z, ldz, x, y);
        }
    else
        for (ptrdiff_t j = 0; j < depth; j++, x += TILE, z++) {
            FN(fetch)(ahead);
            FN(outer)(0, height, VECS, z, ldz, x, y);
        }
    if (lower) EACH(j, height) {
        FN(fetch)(ahead);
        FN(outer)(j, height, VECS, z + j, ldz, x + j * TILE, y);
    }
    EACH(r, height) EACH(v, VECS) sum[v] += y[r][v] * y[r][v];
}

/* out[i] = |z a_i|^2 for the rows a_i of `count` tiles. z is s x d, lower triangular or full. */
TARGET static void FN(forms)(const double *tiles, ptrdiff_t count, ptrdiff_t d, const double *z,
                             ptrdiff_t ldz, ptrdiff_t s, int lower, double *out, Ahead ahead)
{
    ptrdiff_t blocks = (s + BLOCK - 1) / BLOCK, first = s - (blocks - 1) * BLOCK;
    ptrdiff_t steps = lower ? blocks * (first + d) / 2 : blocks * d;
    ahead = FN(pace)(ahead, steps * count * (TILE / (VECS * LANES)));
    for (ptrdiff_t i = 0; i < count * TILE; i += VECS * LANES) {
        const double *x = tiles + (i - i % TILE) * d + i % TILE;
        V sum[VECS] = {0};
        WITH_CONSTANT(HEIGHT, first, BLOCK,
                      FN(squares)(HEIGHT, x, lower ? 0 : d, z, ldz, lower, sum, &ahead))
        for (ptrdiff_t r = first; r < s; r += BLOCK)
            FN(squares)(BLOCK, x, lower ? r : d, z + r * ldz, ldz, lower, sum, &ahead);
        EACH(v, VECS) AT(out + i + v * LANES) = sum[v];
    }
}

/* A diagonal block of the moment matrix. Leaves the weighted columns in `strip`. */
INLINE void FN(corner)(int side, const double *x, ptrdiff_t count, ptrdiff_t d, const double *w,
                       V *strip, double *moment, ptrdiff_t ld, Ahead *ahead)
{
    V m[BLOCK][BLOCK] = {0};
    for (ptrdiff_t t = 0; t < count; t++, x += d * TILE, w += TILE)
        for (int i = 0; i < TILE; i += LANES, strip += BLOCK) {
            V column[BLOCK], weight = AT(w + i);
            FN(fetch)(ahead);
            EACH(r, side) {
                column[r] = AT(x + r * TILE + i);
                V weighted = strip[r] = weight * column[r];
                EACH(c, side) if (c <= r) m[r][c] += weighted * column[c];
            }
        }
    EACH(r, side) FN(add_sums)(moment + r * ld, m[r], r + 1);
}

/* A block below the diagonal: the strip against `width` columns. */
INLINE void FN(block)(int width, const double *x, ptrdiff_t count, ptrdiff_t d, const V *strip,
                      double *moment, ptrdiff_t ld, Ahead *ahead)
{
    V m[BLOCK][BLOCK] = {0};
    for (ptrdiff_t t = 0; t < count; t++, x += d * TILE)
        ROLLED for (int i = 0; i < TILE / LANES; i++) {
            V weighted[BLOCK];
            FN(fetch)(ahead);
            EACH(r, BLOCK) {
                weighted[r] = strip[r];
                KEEP(weighted[r]);
            }
            EACH(c, width) {
                V column = AT(x + c * TILE + i * LANES);
                KEEP(column);
                PREFETCH_NEAR(x + (c + d) * TILE + i * LANES);
                EACH(r, BLOCK) m[r][c] += weighted[r] * column;
            }
            strip += BLOCK;
        }
    EACH(r, BLOCK) FN(add_sums)(moment + r * ld, m[r], width);
}

/* The weighted columns, as `corner` leaves them. */
INLINE void FN(weigh)(const double *x, ptrdiff_t count, ptrdiff_t d, const double *w, V *strip)
{
    for (ptrdiff_t t = 0; t < count; t++, x += d * TILE, w += TILE)
        for (int i = 0; i < TILE; i += LANES, strip += BLOCK)
            EACH(r, BLOCK) strip[r] = AT(w + i) * AT(x + r * TILE + i);
}

/* The lower triangle of moment += sum w_i a_i a_i', for at most PANEL rows. It does one band of
 * columns that stays in cache, from `left` on, and returns where the next begins.
 */
TARGET static ptrdiff_t FN(accumulate)(const double *tiles, ptrdiff_t count, ptrdiff_t d,
                                       const double *w, double *moment, ptrdiff_t ld,
                                       ptrdiff_t left, Ahead ahead)
{
    V strip[BLOCK * PANEL / LANES];
    ptrdiff_t blocks = (d + BLOCK - 1) / BLOCK, first = d - (blocks - 1) * BLOCK;
    ptrdiff_t band = d > WIDE ? WIDE / 2 : d;
    if (d > WIDE) ahead.bytes = 0;
    ahead = FN(pace)(ahead, blocks * (blocks + 1) / 2 * count * (TILE / LANES));
    if (left == 0) {
        WITH_CONSTANT(SIDE, first, BLOCK,
                      FN(corner)(SIDE, tiles, count, d, w, strip, moment, ld, &ahead))
        left = first;
    }
    for (ptrdiff_t r = left; r < d; r += BLOCK) {
        double *rows = moment + r * ld;
        if (r >= left + band) FN(weigh)(tiles + r * TILE, count, d, w, strip);
        else FN(corner)(BLOCK, tiles + r * TILE, count, d, w, strip, rows + r, ld, &ahead);
        if (left == first)
            WITH_CONSTANT(WIDTH, first, BLOCK,
                          FN(block)(WIDTH, tiles, count, d, strip, rows, ld, &ahead))
        for (ptrdiff_t c = left; c < MIN(r, left + band); c += BLOCK) {
            EACH(k, BLOCK) PREFETCH(rows + k * ld + c + 2 * BLOCK);
            FN(block)(BLOCK, tiles + c * TILE, count, d, strip, rows + c, ld, &ahead);
        }
    }
    return left + band;
}

INLINE void FN(patch)(int height, int vecs, ptrdiff_t k, double alpha, const double *a,
                      ptrdiff_t a_row, ptrdiff_t a_col, const double *b, ptrdiff_t ldb, double *c,
                      ptrdiff_t ldc, int add)
{
    V y[BLOCK][VECS] = {0};
    for (; k > 0; k--, a += a_col, b += ldb) FN(outer)(0, height, vecs, a, a_row, b, y);
    EACH(r, height) EACH(v, vecs) {
        double *to = c + r * ldc + v * LANES;
        if (add) AT(to) += alpha * y[r][v];
        else AT(to) = alpha * y[r][v];
    }
}

/* C (m x n) = alpha A (m x k) B (k x n), with n rounded up to whole vectors. k > 0. */
TARGET static void FN(product)(ptrdiff_t m, ptrdiff_t n, ptrdiff_t k, double alpha,
                               const double *a, ptrdiff_t a_row, ptrdiff_t a_col, const double *b,
                               ptrdiff_t ldb, double *c, ptrdiff_t ldc, int flags)
{
    enum { DEPTH = 96 }; /* rows of B that stay in the first-level cache */
    for (ptrdiff_t p = 0; p < k; p += DEPTH, flags |= ADD)
        for (ptrdiff_t j = 0; j < n; j += VECS * LANES) {
            ptrdiff_t vecs = MIN(VECS, (n - j + LANES - 1) / LANES);
            ptrdiff_t end = flags & UPPER ? MIN(m, j + VECS * LANES) : m;
            for (ptrdiff_t i = flags & LOWER ? p : 0; i < end; i += BLOCK) {
                ptrdiff_t depth = MIN(DEPTH, (flags & LOWER ? MIN(k, i + BLOCK) : k) - p);
                WITH_CONSTANT(HEIGHT, MIN(BLOCK, end - i), BLOCK, WITH_CONSTANT(WIDTH, vecs, VECS,
                    FN(patch)(HEIGHT, WIDTH, depth, alpha, a + i * a_row + p * a_col, a_row,
                              a_col, b + p * ldb + j, ldb, c + i * ldc + j, ldc, flags & ADD)))
            }
        }
}

INLINE V FN(term)(const double *x, const double *y, int products)
{
    V term = AT(x);
    if (products) term *= AT(y);
    return term;
}

INLINE double FN(sum)(const double *x, const double *y, int products, ptrdiff_t n)
{
    V s[VECS] = {0}, all[BLOCK] = {0};
    double rest = 0, sum = 0;
    ptrdiff_t i = 0;
    for (; i + VECS * LANES <= n; i += VECS * LANES) EACH(v, VECS)
        s[v] += FN(term)(x + i + v * LANES, y + i + v * LANES, products);
    for (; i + LANES <= n; i += LANES) s[0] += FN(term)(x + i, y + i, products);
    for (; i < n; i++) rest += products ? x[i] * y[i] : x[i];
    if (n < LANES) return rest;
    all[0] = (s[0] + s[1]) + (s[2] + s[3]);
    EACH(lane, LANES) sum += ((const double *)all)[lane];
    return sum + rest;
}

TARGET static double FN(dot)(const double *x, const double *y, ptrdiff_t n)
{
    return FN(sum)(x, y, 1, n);
}

TARGET static double FN(total)(const double *x, ptrdiff_t n)
{
    return FN(sum)(x, x, 0, n);
}

/* The largest of 0 and the x[i]. What a NaN among them gives is unspecified. */
TARGET static double FN(largest)(const double *x, ptrdiff_t n)
{
    V top[VECS] = {0};
    double best = 0, lanes[LANES];
    ptrdiff_t i = 0;
    for (; i + VECS * LANES <= n; i += VECS * LANES) EACH(v, VECS) {
        V next = AT(x + i + v * LANES);
        top[v] = VMAX(top[v], next);
    }
    EACH(v, VECS) top[0] = VMAX(top[0], top[v]);
    memcpy(lanes, top, sizeof lanes);
    EACH(lane, LANES) best = lanes[lane] > best ? lanes[lane] : best;
    for (; i < n; i++) best = x[i] > best ? x[i] : best;
    return best;
}

TARGET static void FN(axpy)(double alpha, const double *x, double *y, ptrdiff_t n)
{
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES) AT(y + i) += alpha * AT(x + i);
    for (; i < n; i++) y[i] += alpha * x[i];
}

/* x = R^-T x, for an upper triangular R. The quotients wait for no earlier step. */
TARGET static void FN(forward)(const double *r, ptrdiff_t ld, ptrdiff_t n, double *x)
{
    for (ptrdiff_t i = 0; i < n; i++, r += ld) {
        double known = x[i] *= 1 / r[i];
        ptrdiff_t j = i + 1;
        for (; j < n && (n - j) % LANES; j++) x[j] -= known * r[j];
        for (; j < n; j += LANES) AT(x + j) -= known * AT(r + j);
    }
}

/* x = R^-1 x. The entry that was found last comes into each sum last. */
TARGET static void FN(backward)(const double *r, ptrdiff_t ld, ptrdiff_t n, double *x)
{
    for (ptrdiff_t i = n - 1; i >= 0; i--) {
        const double *entries = r + i * ld;
        ptrdiff_t near = MIN(n - 1, i + LANES + (n - 1 - i) % LANES);
        double rest = x[i] - FN(sum)(entries + near + 1, x + near + 1, 1, n - 1 - near);
        for (ptrdiff_t j = near; j > i; j--) rest -= entries[j] * x[j];
        x[i] = rest * (1 / entries[i]);
    }
}

TARGET static float FN(largest_single)(const float *x, ptrdiff_t n)
{
    float tops[16];
    ptrdiff_t i = 0;
    for (int k = 0; k < 16; k++) tops[k] = x[0];
    for (; i + 16 <= n; i += 16)
        ROLLED for (int k = 0; k < 16; k++) tops[k] = MAX(tops[k], x[i + k]);
    for (; i < n; i++) tops[0] = MAX(tops[0], x[i]);
    EACH(k, 8) tops[k] = MAX(tops[k], tops[k + 8]);
    EACH(k, 4) tops[k] = MAX(tops[k], tops[k + 4]);
    return MAX(MAX(tops[0], tops[1]), MAX(tops[2], tops[3]));
}

/* Lists the places from `first` to `stop` at which x passes a threshold, and counts them. */
TARGET static ptrdiff_t FN(above)(const float *x, ptrdiff_t first, ptrdiff_t stop, float threshold,
                                  ptrdiff_t *places)
{
    ptrdiff_t i = first, count = 0;
#ifdef PASSING
    for (; i + 64 <= stop; i += 64) {
        unsigned long long bits = 0;
        EACH(k, 32 / LANES)
            bits |= (unsigned long long)PASSING(x + i + 2 * LANES * k, threshold) << 2 * LANES * k;
        for (; bits; bits &= bits - 1) places[count++] = i + __builtin_ctzll(bits);
    }
#endif
    for (; i < stop; i++)
        if (x[i] > threshold) places[count++] = i;
    return count;
}

#include "simd_factor.h"

static const Routines FN(routines) = {
    QUOTE(ISA),   FN(transpose),      FN(widen), FN(forms),   FN(accumulate),
    FN(product),  FN(dot),            FN(total), FN(largest), FN(axpy),       FN(forward),
    FN(backward), FN(largest_single), FN(above), FN(factor),
};

#undef ISA
#undef TARGET
#undef LANES
#undef BLOCK
#undef TURN
#undef VMAX
#undef PASSING
#undef TURNS_SINGLES
