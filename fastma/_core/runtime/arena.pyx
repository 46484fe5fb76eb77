"""Stack-like memory. A solve frees its arenas when it ends, so an error can leak nothing."""

from libc.stdlib cimport free, malloc

from .system cimport allow, forbid, prefer_large_pages
from .threads cimport NO_MEMORY, fail, out_of_time

cdef enum:
    LINE = 64
    SMALLEST_SLAB = 1 << 16
    LARGE_BLOCK = 1 << 20

cdef size_t LARGEST_SLAB = <size_t>-1 // 4


cdef Slab* try_slab(size_t size) noexcept nogil:
    cdef Slab* slab = <Slab*>malloc(size + 2 * LINE) if size < LARGEST_SLAB else NULL
    if slab:
        prefer_large_pages(<char*>slab, size)
        forbid(slab + 1, size + 2 * LINE - sizeof(Slab))
        slab[0] = Slab(NULL, size)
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
        link[0] = try_slab(max(size, size + size // 4, <size_t>SMALLEST_SLAB))
    if link[0] == NULL:
        fail(arena.team, NO_MEMORY, "fastma could not allocate %d bytes", size)
    arena.top = Mark(link[0], 0)
    return 0


cdef void* reserve(Arena* arena, size_t size) except NULL nogil:
    """Uninitialised memory that starts on a cache line."""
    cdef size_t room = (min(size, LARGEST_SLAB) + LINE - 1) // LINE * LINE + SANITIZED * LINE
    if size > LARGE_BLOCK:  # long work is ahead, so look for Ctrl-C
        out_of_time(arena.team)
    if arena.top.slab == NULL or arena.top.used + room > arena.top.slab.size:
        advance(arena, room)
    cdef char* start = first_line(arena.top.slab) + arena.top.used
    arena.top.used += room
    allow(start, size)
    return start


cdef inline char* first_line(Slab* slab) noexcept nogil:
    return <char*>((<size_t>(slab + 1) + LINE - 1) // LINE * LINE)


cdef void forbid_above(Arena* arena, Mark mark) noexcept nogil:
    cdef Slab* slab = mark.slab if mark.slab else arena.first
    cdef size_t used = mark.used
    while slab and arena.top.slab:
        if slab == arena.top.slab:
            forbid(first_line(slab) + used, arena.top.used - used)
            break
        forbid(first_line(slab) + used, slab.size - used)
        slab, used = slab.next, 0


cdef void consolidate(Arena* arena) noexcept nogil:
    """Empty it into one slab with room to spare, so that like work will not need another."""
    cdef Slab* slab = arena.first
    cdef size_t size = 8 * SMALLEST_SLAB
    reset(arena)
    if slab and slab.next == NULL and slab.size >= size:
        return
    while slab:
        size, slab = size + 4 * slab.size, slab.next
    free_arena(arena)
    arena.first = try_slab(size)


cdef void free_arena(Arena* arena) noexcept nogil:
    cdef Slab* slab
    while arena.first:
        slab = arena.first
        arena.first = slab.next
        free(slab)
    arena.top = Mark(NULL, 0)
