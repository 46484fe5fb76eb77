cdef extern from "system.h" nogil:
    ctypedef struct Thread:
        pass
    ctypedef struct Bell:
        pass
    ctypedef struct Escape:
        pass
    ctypedef struct fenv_t:
        pass

    const bint SANITIZED
    void forbid(const void* start, size_t bytes)
    void allow(const void* start, size_t bytes)

    void use_default_arithmetic(fenv_t* saved)
    int fesetenv(const fenv_t* saved)
    int guarded(Escape* escape, void* body, void* argument)
    void flee(Escape* escape, int failure)

    double now()
    void prefer_large_pages(char* start, size_t bytes)
    void prefetch(const void* address)

    long shared_load(long* word)
    long shared_swap(long* word, long value)
    long shared_add(long* word, long value)

    bint thread_start(Thread* thread, void* (*body)(void*) noexcept nogil, void* argument)
    void thread_join(Thread thread)
    void thread_yield()

    void bell_init(Bell* bell)
    void bell_destroy(Bell* bell)
    void bell_wait(Bell* bell, long* word, long seen)
    void bell_ring(Bell* bell)
