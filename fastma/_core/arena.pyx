"""Stack-like memory. A solve frees its arenas when it ends, so an error can leak nothing."""

from libc.stdlib cimport free, malloc

from .system cimport prefer_large_pages

cdef enum:
    LINE = 64
    SMALLEST_SLAB = 1 << 16


cdef int out_of_memory(size_t size) except -1 with gil:
    raise MemoryError(f"fastma could not allocate {size:,} bytes")


cdef Slab* new_slab(size_t size, Slab* following) except NULL nogil:
    cdef Slab* slab = <Slab*>malloc(size + 2 * LINE)
    if slab == NULL:
        out_of_memory(size)
    prefer_large_pages(<char*>slab, size)
    slab[0] = Slab(following, size)
    return slab


cdef int advance(Arena* arena, size_t size) except -1 nogil:
    """Move the top to the start of a slab that holds `size` bytes, reusing one if it can."""
    cdef Slab** link = &arena.top.slab.next if arena.top.slab else &arena.first
    cdef Slab* small
    while link[0] and link[0].size < size:
        small = link[0]
        link[0] = small.next
        free(small)
    if link[0] == NULL:
        link[0] = new_slab(max(size + size // 4, <size_t>SMALLEST_SLAB), NULL)
    arena.top = Mark(link[0], 0)
    return 0


cdef void* reserve(Arena* arena, size_t size) except NULL nogil:
    """Uninitialised memory that starts on a cache line."""
    size = (size + LINE - 1) // LINE * LINE
    if arena.top.slab == NULL or arena.top.used + size > arena.top.slab.size:
        advance(arena, size)
    cdef size_t start = (<size_t>(arena.top.slab + 1) + LINE - 1) // LINE * LINE
    arena.top.used += size
    return <void*>(start + arena.top.used - size)


cdef void free_arena(Arena* arena) noexcept nogil:
    cdef Slab* slab
    while arena.first:
        slab = arena.first
        arena.first = slab.next
        free(slab)
    reset(arena)
