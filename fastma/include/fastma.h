/* fastma's C interface. fastma.get_include() gives this file's folder.
 *
 * The host needs an initialised Python interpreter, because LAPACK comes from SciPy. Call
 * fastma_import() with the GIL, once in each source file that uses this header. Nothing else here
 * ever takes the GIL, and any number of threads may call it at once.
 *
 * Each struct starts with its own size. Make one with its function below, and then set fields:
 * later versions add fields at the end only, and give them defaults for older programs.
 */
#ifndef FASTMA_H
#define FASTMA_H

#include <Python.h>
#include <math.h>
#include <stddef.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Return codes. From 0 up there is a design with a true bound. Below 0, no design is written. */
enum {
    FASTMA_OK = 0, /* from a solver: the efficiency bound reached 1 - tol */
    FASTMA_MAX_ITER = 1,
    FASTMA_TIME_LIMIT = 2,
    FASTMA_STALLED = 3,
    FASTMA_SINGULAR = 4,
    FASTMA_STOPPED = 5,
    FASTMA_NOT_IMPORTED = -1,
    FASTMA_NO_MEMORY = -2,
    FASTMA_LAPACK_FAILED = -3,
    FASTMA_BAD_ARGUMENT = -4,
    FASTMA_BAD_CANDIDATES = -5,
    FASTMA_BAD_CRITERION = -6,
    FASTMA_BAD_SUBSYSTEM = -7,
    FASTMA_BAD_LIMIT = -8,
    FASTMA_BAD_POWER = -9,
    FASTMA_BAD_START = -10,
    FASTMA_NOT_FINITE = -11,
    FASTMA_NOT_ESTIMABLE = -12,
    FASTMA_INFEASIBLE = -13,
    FASTMA_BAD_PRIOR = -14,
    FASTMA_BAD_CONSTRAINTS = -15,
    FASTMA_BAD_RUNS = -16,
    FASTMA_NONE_FOUND = -17
};

/* Criteria. c-optimality is FASTMA_A with K = c. */
enum { FASTMA_D, FASTMA_A, FASTMA_P_MEAN, FASTMA_E, FASTMA_I, FASTMA_G };

/* A_i is the sum of a a' over the rows a of candidate i. */
typedef struct {
    size_t size;
    const double *rows;
    ptrdiff_t n, d;                      /* candidates and columns */
    ptrdiff_t row_stride, column_stride; /* in doubles */
    const ptrdiff_t *starts;             /* n + 1 rising row numbers from 0; NULL for a row each */
} fastma_candidates;

/* Memory that is kept between calls, for one thread at a time. */
typedef struct fastma_workspace fastma_workspace;

typedef struct {
    size_t size;
    int criterion;
    int n_threads;       /* 1 keeps the work on the caller's thread */
    double p;            /* for FASTMA_P_MEAN */
    const double *K;     /* d x s, row-major, of full column rank; NULL for all the parameters */
    ptrdiff_t s;
    double tol;
    ptrdiff_t max_iter;  /* -1 for the method's default */
    double time_limit;   /* seconds */
    double power;        /* of the multiplicative update; 0 for the default */
    const double *start; /* n weights, or NULL. It may be the array for the answer. */
    /* Runs on the caller's thread after every update. Anything but 0 stops the run. */
    int (*callback)(void *context, ptrdiff_t n_iter, double value, double efficiency_bound);
    void *context;
    const double *prior; /* d x d, positive semidefinite; NULL for none */
    /* Limits on the weights w, or for fastma_exact on the counts. NULL is no limit. */
    const double *lower, *upper; /* n each */
    ptrdiff_t n_constraints;
    const double *constraints; /* B, with a row of n for each, row-major */
    const double *constraint_lower, *constraint_upper; /* on B w; they may be infinite */
    unsigned long long seed;     /* for fastma_exact */
    fastma_workspace *workspace; /* NULL to allocate for each call */
} fastma_options;

typedef struct {
    size_t size;
    double value, efficiency_bound;
    ptrdiff_t n_iter, n_passes;
    /* The caller may point these at room for d x d numbers each, row-major. */
    double *moment_matrix;
    double *certificate; /* Z, filled up to d columns with zeros */
} fastma_result;

/* C-ordered rows, one for each candidate. */
static inline fastma_candidates fastma_rows(const double *rows, ptrdiff_t n, ptrdiff_t d)
{
    fastma_candidates candidates = {sizeof(fastma_candidates), rows, n, d, d, 1, NULL};
    return candidates;
}

/* D-optimality to 1e-6, on one thread. */
static inline fastma_options fastma_default_options(void)
{
    fastma_options options;
    memset(&options, 0, sizeof options);
    options.size = sizeof options;
    options.n_threads = 1;
    options.tol = 1e-6;
    options.max_iter = -1;
    options.time_limit = HUGE_VAL;
    return options;
}

static inline fastma_result fastma_empty_result(void)
{
    fastma_result result;
    memset(&result, 0, sizeof result);
    result.size = sizeof result;
    return result;
}

/* Private: the functions that the package exports. */
typedef struct {
    size_t size;
    const char *(*message)(int);
    int (*quadratic_forms)(const fastma_candidates *, const double *, ptrdiff_t, int, double *);
    int (*multiplicative)(const fastma_candidates *, const fastma_options *, double *,
                          fastma_result *);
    int (*solve)(const fastma_candidates *, const fastma_options *, double *, fastma_result *);
    int (*exact)(const fastma_candidates *, const fastma_options *, ptrdiff_t, ptrdiff_t *,
                 fastma_result *);
    fastma_workspace *(*workspace_new)(void);
    void (*workspace_free)(fastma_workspace *);
} fastma_table_;

static const fastma_table_ *fastma_exports_;

/* Needs the GIL. Returns 0, or -1 with a Python exception set. */
static inline int fastma_import(void)
{
    const fastma_table_ *table =
        (const fastma_table_ *)PyCapsule_Import("fastma._core.exports.table", 0);
    if (table && table->size < sizeof *table)
        PyErr_SetString(PyExc_ImportError, "this program needs a newer version of fastma");
    else if (table) {
        fastma_exports_ = table;
        return 0;
    }
    return -1;
}

/* A constant sentence for a return code. */
static inline const char *fastma_message(int code)
{
    if (!fastma_exports_) return "fastma_import() has not been called in this source file";
    return fastma_exports_->message(code);
}

/* g[i] = <Z Z', A_i>, for Z of shape d x s, row-major. */
static inline int fastma_quadratic_forms(const fastma_candidates *candidates, const double *Z,
                                         ptrdiff_t s, int n_threads, double *g)
{
    if (!fastma_exports_) return FASTMA_NOT_IMPORTED;
    return fastma_exports_->quadratic_forms(candidates, Z, s, n_threads, g);
}

/* The multiplicative algorithm. With tol = 0, it makes max_iter steps or finds a fixed point.
 * `weights` has room for n numbers. `options` and `result` may be NULL.
 */
static inline int fastma_multiplicative(const fastma_candidates *candidates,
                                        const fastma_options *options, double *weights,
                                        fastma_result *result)
{
    if (!fastma_exports_) return FASTMA_NOT_IMPORTED;
    return fastma_exports_->multiplicative(candidates, options, weights, result);
}

/* The default solver, with the same arguments. */
static inline int fastma_solve(const fastma_candidates *candidates, const fastma_options *options,
                               double *weights, fastma_result *result)
{
    if (!fastma_exports_) return FASTMA_NOT_IMPORTED;
    return fastma_exports_->solve(candidates, options, weights, result);
}

/* An exact design of so many runs. `counts` has room for n numbers.
 *
 * The prior is information in hand, where one run adds A_i. The result's value and moment matrix
 * are for the total information over `runs`, and its bound is against the approximate optimum,
 * whose certificate it has. `start` and `callback` are for that optimum.
 */
static inline int fastma_exact(const fastma_candidates *candidates, const fastma_options *options,
                               ptrdiff_t runs, ptrdiff_t *counts, fastma_result *result)
{
    if (!fastma_exports_) return FASTMA_NOT_IMPORTED;
    return fastma_exports_->exact(candidates, options, runs, counts, result);
}

/* With one in the options, a solve allocates only if it needs more than any before it did.
 * NULL if there is no memory, or before fastma_import().
 */
static inline fastma_workspace *fastma_workspace_new(void)
{
    return fastma_exports_ ? fastma_exports_->workspace_new() : NULL;
}

/* It takes NULL too. */
static inline void fastma_workspace_free(fastma_workspace *workspace)
{
    if (fastma_exports_) fastma_exports_->workspace_free(workspace);
}

#ifdef __cplusplus
}
#endif
#endif
