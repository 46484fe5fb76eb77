/* Preloaded, this counts the process's allocations during repeated solves. It needs glibc. */
#include <fastma.h>

enum { N = 2000, D = 6 };

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
static __thread __attribute__((tls_model("initial-exec"))) long count;

void *malloc(size_t size) { return count++, __libc_malloc(size); }
void *calloc(size_t n, size_t size) { return count++, __libc_calloc(n, size); }
void *realloc(void *old, size_t size) { return count++, __libc_realloc(old, size); }

/* In all but the first of ten solves, on different rows. -1 if one fails. */
long allocations(int criterion, int capped, int with_workspace)
{
    static double rows[N * D], weights[N], caps[N];
    long first = 0;
    fastma_import();
    fastma_candidates candidates = fastma_rows(rows, N, D);
    fastma_options options = fastma_default_options();
    options.criterion = criterion, options.upper = capped ? caps : NULL;
    options.workspace = with_workspace ? fastma_workspace_new() : NULL;
    for (int k = 0; k < 10; k++) {
        for (int i = 0; i < N * D; i++) rows[i] = drand48() - 0.5, caps[i % N] = 0.01;
        if (fastma_solve(&candidates, &options, weights, NULL) != FASTMA_OK) return -1;
        first = k ? first : count;
    }
    fastma_workspace_free(options.workspace);
    return count - first;
}
