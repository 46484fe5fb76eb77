/* Pins the C interface, and exports it for test_c_interface.py. A change that breaks this file
 * breaks users' programs.
 */
#include <fastma.h>
#include <fenv.h>

#define AT(type, field, word) _Static_assert(offsetof(fastma_##type, field) == 8 * word, #field)
AT(candidates, rows, 1); AT(candidates, n, 2); AT(candidates, d, 3); AT(candidates, row_stride, 4);
AT(candidates, column_stride, 5); AT(candidates, starts, 6);
AT(options, criterion, 1); AT(options, p, 2); AT(options, K, 3); AT(options, s, 4);
AT(options, tol, 5); AT(options, max_iter, 6); AT(options, time_limit, 7); AT(options, power, 8);
AT(options, start, 9); AT(options, callback, 10); AT(options, context, 11);
AT(result, value, 1); AT(result, efficiency_bound, 2); AT(result, n_iter, 3);
AT(result, n_passes, 4); AT(result, moment_matrix, 5); AT(result, certificate, 6);
AT(table_, message, 1); AT(table_, quadratic_forms, 2); AT(table_, multiplicative, 3);
AT(table_, solve, 4); AT(table_, exact, 5); AT(table_, workspace_new, 6);
AT(table_, workspace_free, 7);
AT(options, prior, 12); AT(options, lower, 13); AT(options, upper, 14);
AT(options, n_constraints, 15); AT(options, constraints, 16); AT(options, constraint_lower, 17);
AT(options, constraint_upper, 18); AT(options, seed, 19); AT(options, workspace, 20);

typedef int Solver(const fastma_candidates *, const fastma_options *, double *, fastma_result *);
int (*import)(void) = fastma_import;
const char *(*message)(int) = fastma_message;
int (*forms)(const fastma_candidates *, const double *, ptrdiff_t, int, double *) =
    fastma_quadratic_forms;
Solver *multiplicative = fastma_multiplicative, *solve = fastma_solve;
int (*exact)(const fastma_candidates *, const fastma_options *, ptrdiff_t, ptrdiff_t *,
             fastma_result *) = fastma_exact;
fastma_workspace *(*workspace_new)(void) = fastma_workspace_new;
void (*workspace_free)(fastma_workspace *) = fastma_workspace_free;
fastma_candidates (*rows)(const double *, ptrdiff_t, ptrdiff_t) = fastma_rows;
fastma_options (*default_options)(void) = fastma_default_options;
fastma_result (*empty_result)(void) = fastma_empty_result;

/* Whether a solve under a host's own rounding mode leaves that, and the flags, as they were. */
int keeps_arithmetic(const fastma_candidates *candidates, double *weights)
{
    fesetround(FE_UPWARD);
    feclearexcept(FE_ALL_EXCEPT);
    fastma_solve(candidates, NULL, weights, NULL);
    int kept = fegetround() == FE_UPWARD && !fetestexcept(FE_ALL_EXCEPT);
    fesetround(FE_TONEAREST);
    return kept;
}
