/* Warm-started solves through the C interface, as a sequential experiment makes them. */
#include <fastma.h>

enum { N = 100, D = 5 };

int open_fastma(void) { return fastma_import(); }

/* After each solve, the heaviest candidate joins the prior. Returns how many fell short. */
int solve_in_turn(const double *rows, int count, int with_workspace)
{
    double weights[N], prior[D][D] = {{0}};
    fastma_candidates candidates = fastma_rows(rows, N, D);
    fastma_options options = fastma_default_options();
    int failures = 0;
    options.prior = &prior[0][0];
    options.workspace = with_workspace ? fastma_workspace_new() : NULL;
    for (int k = 0; k < count; k++) {
        int best = 0;
        failures += fastma_solve(&candidates, &options, weights, NULL) != FASTMA_OK;
        options.start = weights;
        for (int i = 1; i < N; i++)
            if (weights[i] > weights[best]) best = i;
        for (int i = 0; i < D; i++)
            for (int j = 0; j < D; j++)
                prior[i][j] = 0.98 * prior[i][j] + 0.02 * (rows[best * D + i] * rows[best * D + j]);
    }
    fastma_workspace_free(options.workspace);
    return failures;
}
