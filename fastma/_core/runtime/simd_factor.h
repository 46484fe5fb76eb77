/* Pivoted Cholesky factors of TILE small matrices at once, with a lane for each matrix. */
#define LANE(i) ROLLED for (int i = 0; i < TILE; i++)

/* tile -= sum_q by[q] * factors[q], over the first `rank` rows of the factors. */
INLINE void FN(eliminate)(double *restrict tile, const double *restrict factors, ptrdiff_t d,
                          const double *restrict by, ptrdiff_t step, ptrdiff_t rank)
{
    for (ptrdiff_t j = 0; j < d; j++) {
        V rest[TILE / LANES];
        EACH(v, TILE / LANES) rest[v] = AT(tile + j * TILE + v * LANES);
        for (ptrdiff_t q = 0; q < rank; q++) EACH(v, TILE / LANES)
            rest[v] -= AT(by + q * step + v * LANES) * AT(factors + (q * d + j) * TILE + v * LANES);
        EACH(v, TILE / LANES) AT(tile + j * TILE + v * LANES) = rest[v];
    }
}

/* The column with the largest share of its diagonal left, or -1 if only rounding is left. */
INLINE int FN(pivots)(const double *restrict left, const double *restrict inverse, ptrdiff_t d,
                      double *restrict pivot)
{
    double best[TILE], last = -1;
    LANE(i) best[i] = (double)(d + 2) * DBL_EPSILON, pivot[i] = -1;
    for (ptrdiff_t j = 0; j < d; j++) LANE(i) {
        double share = left[j * TILE + i] * inverse[j * TILE + i] * inverse[j * TILE + i];
        pivot[i] = share > best[i] ? (double)j : pivot[i];
        best[i] = share > best[i] ? share : best[i];
    }
    LANE(i) last = MAX(last, pivot[i]);
    return last >= 0;
}

/* Row q of a matrix's factor is in tile q of `factors`. `work` has room for four tiles. The rank is
 * -1 unless the factor gives the whole matrix back, which is then finite and symmetric too.
 */
TARGET static void FN(factor)(const double *const *matrices, ptrdiff_t d, double *factors,
                              double *work, int *ranks)
{
    double *restrict size = work, *restrict inverse = size + d * TILE;
    double *restrict left = inverse + d * TILE, *restrict spare = left + d * TILE;
    double pivot[TILE], scale[TILE];
    V misses[TILE / LANES] = {0}, zero = {0};
    const double *next_tile = matrices[TILE - 1] + d * d;
    const double *rows[TILE];
    ptrdiff_t rank = 0;
    LANE(i) for (ptrdiff_t j = 0; j < d; j++) left[j * TILE + i] = matrices[i][j * (d + 1)];
    for (ptrdiff_t e = 0; e < d * TILE; e++) {
        size[e] = sqrt(left[e]);
        inverse[e] = size[e] > 0 ? 1 / size[e] : 0;
    }
    memset(ranks, 0, TILE * sizeof *ranks);
    for (; rank < d && FN(pivots)(left, inverse, d, pivot); rank++) {
        double *restrict next = factors + rank * d * TILE;
        LANE(i) {
            ptrdiff_t j = MAX((ptrdiff_t)pivot[i], 0);
            rows[i] = matrices[i] + j * d, scale[i] = left[j * TILE + i], ranks[i] += pivot[i] >= 0;
            for (ptrdiff_t q = 0; q < rank; q++) spare[q * TILE + i] = factors[(q * d + j) * TILE + i];
        }
        LANE(i) scale[i] = pivot[i] >= 0 ? 1 / sqrt(scale[i]) : 0;
        FN(transpose)(rows, d, next);
        FN(eliminate)(next, factors, d, spare, TILE, rank);
        for (ptrdiff_t j = 0; j < d; j++) LANE(i) {
            double entry = next[j * TILE + i] *= scale[i];
            left[j * TILE + i] -= entry * entry;
        }
    }
    for (ptrdiff_t j = 0; j < d; j++) {
        LANE(i) rows[i] = matrices[i] + j * d;
        LANE(i) scale[i] = 4 * (double)(d + 2) * DBL_EPSILON * size[j * TILE + i];
        FN(transpose)(rows, d, spare);
        FN(eliminate)(spare, factors, d, factors + j * TILE, d * TILE, rank);
        for (ptrdiff_t k = 0; k < d; k++) EACH(v, TILE / LANES) {
            V entry = AT(spare + k * TILE + v * LANES);
            V allowed = AT(scale + v * LANES) * AT(size + k * TILE + v * LANES);
            V minus = -entry, miss = VMAX(entry, minus) - allowed;
            misses[v] += VMAX(miss, zero) + (miss - miss); /* NaN unless it is finite */
            PREFETCH(next_tile);
            next_tile += LANES;
        }
    }
    memcpy(scale, misses, sizeof scale);
    LANE(i) ranks[i] = scale[i] == 0 ? ranks[i] : -1;
}

#undef LANE
