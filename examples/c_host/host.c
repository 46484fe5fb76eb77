/* A C program that starts Python, and then solves on a thread that Python knows nothing about. */
#include <fastma.h>
#include <pthread.h>
#include <stdio.h>

enum { N = 201, D = 3 };

static void *design(void *status)
{
    double rows[N][D], weights[N];
    for (int i = 0; i < N; i++) {
        double x = -1 + 2. * i / (N - 1);
        rows[i][0] = 1, rows[i][1] = x, rows[i][2] = x * x;
    }
    fastma_candidates candidates = fastma_rows(&rows[0][0], N, D);
    fastma_options options = fastma_default_options();
    fastma_result result = fastma_empty_result();
    options.criterion = FASTMA_A;

    int code = *(int *)status = fastma_solve(&candidates, &options, weights, &result);
    printf("%s\n", fastma_message(code));
    if (code < 0) return NULL;
    printf("value %.4f, efficiency at least %.8f\n", result.value, result.efficiency_bound);
    for (int i = 0; i < N; i++)
        if (weights[i] > 0) printf("x = %5.2f  weight %.3f\n", rows[i][1], weights[i]);
    return NULL;
}

int main(void)
{
    int status;
    pthread_t thread;
    Py_Initialize();
    if (fastma_import() < 0) {
        PyErr_Print();
        return 1;
    }
    /* This thread keeps the GIL. The solver never asks for it. */
    if (pthread_create(&thread, NULL, design, &status) != 0) return 1;
    pthread_join(thread, NULL);
    return Py_FinalizeEx() < 0 || status != FASTMA_OK;
}
