/* The vector routines' interface.
 *
 * A tile holds TILE rows of d numbers column by column, tile[j * TILE + i], so that vector lanes
 * run across rows and d = 4 is as efficient as d = 40.
 */
#ifndef FASTMA_SIMD_H
#define FASTMA_SIMD_H

#include <stddef.h>

enum { TILE = 32, PANEL = 8 * TILE };

enum {
    ADD = 1,    /* C += ..., in place of C = ... */
    UPPER = 2,  /* only the upper triangle of C is wanted */
    LOWER = 4   /* A is lower triangular */
};

/* Memory that the caller will read next, to be fetched while a routine computes. */
typedef struct {
    const char *start;
    ptrdiff_t bytes;
} Ahead;

typedef struct {
    const char *name;
    void (*transpose)(const double *const *rows, ptrdiff_t d, double *tile);
    void (*widen)(const float *const *rows, ptrdiff_t d, double *tile);
    void (*forms)(const double *tiles, ptrdiff_t count, ptrdiff_t d, const double *z,
                  ptrdiff_t ldz, ptrdiff_t s, int lower, double *out, Ahead ahead);
    ptrdiff_t (*accumulate)(const double *tiles, ptrdiff_t count, ptrdiff_t d, const double *w,
                            double *moment, ptrdiff_t ld, ptrdiff_t left, Ahead ahead);
    void (*product)(ptrdiff_t m, ptrdiff_t n, ptrdiff_t k, double alpha, const double *a,
                    ptrdiff_t a_row, ptrdiff_t a_col, const double *b, ptrdiff_t ldb, double *c,
                    ptrdiff_t ldc, int flags);
    double (*dot)(const double *x, const double *y, ptrdiff_t n);
    double (*total)(const double *x, ptrdiff_t n);
    double (*largest)(const double *x, ptrdiff_t n);
    void (*axpy)(double alpha, const double *x, double *y, ptrdiff_t n);
    void (*forward)(const double *r, ptrdiff_t ld, ptrdiff_t n, double *x);
    void (*backward)(const double *r, ptrdiff_t ld, ptrdiff_t n, double *x);
    float (*largest_single)(const float *x, ptrdiff_t n);
    ptrdiff_t (*above)(const float *x, ptrdiff_t first, ptrdiff_t stop, float threshold,
                       ptrdiff_t *places);
    void (*factor)(const double *const *matrices, ptrdiff_t d, double *factors, double *work,
                   int *ranks);
} Routines;

#endif
