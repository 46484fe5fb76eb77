/* What the core needs from the operating system: a clock, threads, atomics, large pages and jumps.
 * Without POSIX threads no thread starts, and the caller does all the work.
 */
#ifndef FASTMA_SYSTEM_H
#define FASTMA_SYSTEM_H

#include <fenv.h>
#include <setjmp.h>
#include <stddef.h>
#include <time.h>

#ifndef _WIN32
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>

typedef pthread_t Thread;
typedef struct {
    pthread_mutex_t mutex;
    pthread_cond_t condition;
} Bell;

#define read_clock(t) clock_gettime(CLOCK_MONOTONIC, t)
#define shared_load(p) __atomic_load_n(p, __ATOMIC_SEQ_CST)
#define shared_swap(p, value) __atomic_exchange_n(p, value, __ATOMIC_SEQ_CST)
#define shared_add(p, value) __atomic_add_fetch(p, value, __ATOMIC_SEQ_CST)
#define thread_join(thread) pthread_join(thread, NULL)
#define thread_yield() sched_yield()

/* The thread blocks every signal, so that the host's own threads get them. */
static inline int thread_start(Thread *thread, void *(*body)(void *), void *argument)
{
    sigset_t all, old;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &old);
    int error = pthread_create(thread, NULL, body, argument);
    pthread_sigmask(SIG_SETMASK, &old, NULL);
    return error == 0;
}

static inline void bell_init(Bell *bell)
{
    *bell = (Bell){PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};
}

static inline void bell_destroy(Bell *bell)
{
    pthread_cond_destroy(&bell->condition);
    pthread_mutex_destroy(&bell->mutex);
}

/* Sleeps until *word differs from `seen`. Whoever changes it rings the bell. */
static inline void bell_wait(Bell *bell, long *word, long seen)
{
    pthread_mutex_lock(&bell->mutex);
    while (shared_load(word) == seen) pthread_cond_wait(&bell->condition, &bell->mutex);
    pthread_mutex_unlock(&bell->mutex);
}

static inline void bell_ring(Bell *bell)
{
    pthread_mutex_lock(&bell->mutex);
    pthread_mutex_unlock(&bell->mutex);
    pthread_cond_broadcast(&bell->condition);
}
#else
typedef int Thread;
typedef int Bell;

static inline long shared_swap(long *p, long value)
{
    long old = *p;
    *p = value;
    return old;
}

#define read_clock(t) timespec_get(t, TIME_UTC)
#define shared_load(p) (*(p))
#define shared_add(p, value) (*(p) += (value))
#define thread_start(thread, body, argument) 0
#define thread_join(thread) ((void)0)
#define thread_yield() ((void)0)
#define bell_init(bell) ((void)0)
#define bell_destroy(bell) ((void)0)
#define bell_wait(bell, word, seen) ((void)0)
#define bell_ring(bell) ((void)0)
#endif

static inline double now(void)
{
    struct timespec t;
    read_clock(&t);
    return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

/* Page faults on a large fresh block cost more than a pass over it, unless its pages are large. */
static inline void prefer_large_pages(char *start, size_t bytes)
{
#ifdef MADV_HUGEPAGE
    size_t skip = -(size_t)start % 4096;
    if (bytes >= (4u << 20)) madvise(start + skip, bytes - skip, MADV_HUGEPAGE);
#endif
}

/* The proofs assume the default rounding, with subnormal numbers and without traps. */
static inline void use_default_arithmetic(fenv_t *saved)
{
    fegetenv(saved);
    fesetenv(FE_DFL_ENV);
}

typedef struct {
    jmp_buf place;
    volatile int failure;
} Escape;

/* Runs `int body(void *)`. Returns 0, or the failure with which it fled. */
static inline int guarded(Escape *escape, void *body, void *argument)
{
    escape->failure = 0;
    if (setjmp(escape->place) == 0) ((int (*)(void *))body)(argument);
    return escape->failure;
}

static inline void flee(Escape *escape, int failure)
{
    escape->failure = failure;
    longjmp(escape->place, 1);
}

/* Under AddressSanitizer, an arena's free memory is out of bounds. */
#ifdef FASTMA_SANITIZE
#include <sanitizer/asan_interface.h>
#define SANITIZED 1
#define forbid(start, bytes) ASAN_POISON_MEMORY_REGION(start, bytes)
#define allow(start, bytes) ASAN_UNPOISON_MEMORY_REGION(start, bytes)
#else
#define SANITIZED 0
#define forbid(start, bytes) ((void)(start), (void)(bytes))
#define allow(start, bytes) ((void)0)
#endif

#ifdef __GNUC__
#define prefetch(p) __builtin_prefetch(p, 0, 2)
#else
#define prefetch(p) ((void)0)
#endif

#endif
