"""The strategy for exact designs: tabu search (Glover 1989) along a walk, with restarts."""

from libc.math cimport INFINITY
from libc.string cimport memcmp, memcpy

from ...problem.settings cimport Blocks, Exact
from ...runtime.arena cimport Arena, Mark, new_indices, release, reserve
from ...runtime.tolerances cimport CALL_WORK
from .walk cimport block_of, draw, levels_of

# A design whose phi is higher by no more than this is a tie.
cdef double TIED_PHI = 1e-12
# Of a hard axis with more levels, only so many are tried for each block.
cdef Py_ssize_t PLOT_LEVELS = 12


cdef inline size_t plan_size(const Exact* exact) noexcept nogil:
    return exact.runs * exact.axes * sizeof(Py_ssize_t)


cdef int open_chain(Chain* chain, Run* run, Walk* walk, const Py_ssize_t* plan,
                    unsigned long long seed) except -1 nogil:
    cdef Arena* arena = &run.round_arena
    cdef size_t size = plan_size(&run.settings.exact)
    walk.run, walk.exact, walk.arena = run, &run.settings.exact, arena
    walk.seed, walk.moves = seed, 1
    walk.plan = <Py_ssize_t*>memcpy(reserve(arena, size), plan, size)
    chain[0] = Chain(walk, <Py_ssize_t*>memcpy(reserve(arena, size), plan, size), -INFINITY,
                     <Py_ssize_t*>memcpy(reserve(arena, size), plan, size), -INFINITY, 0, 0, 0)
    return note(chain, walk.load(walk))


cdef int note(Chain* chain, double phi) except -1 nogil:
    """Keep the walk's design if it is the best. Its true phi decides that."""
    cdef Walk* walk = chain.walk
    chain.idle += 1
    if not phi > chain.highest + TIED_PHI:
        return 0
    chain.highest, chain.idle = phi, 0
    if walk.exact.blocks.count:
        memcpy(chain.peak, walk.plan, plan_size(walk.exact))
    phi = walk.confirm(walk) if phi > chain.phi + TIED_PHI else -INFINITY
    if phi > chain.phi + TIED_PHI:
        chain.phi, chain.last_gain = phi, walk.moves
        memcpy(chain.best, walk.plan, plan_size(walk.exact))
    return 0


cdef int set_level(Walk* walk, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t axis,
                   Py_ssize_t level) except -1 nogil:
    """In all these runs, or if one may not have it, in none."""
    cdef Mark mark = walk.arena.top
    cdef Py_ssize_t* levels = new_indices(walk.arena, walk.exact.axes)
    cdef Py_ssize_t i, old = levels_of(walk, first)[axis]
    for i in range(first, stop):
        memcpy(levels, levels_of(walk, i), walk.exact.axes * sizeof(Py_ssize_t))
        levels[axis] = level
        if not walk.set_run(walk, i, levels):
            set_level(walk, first, i, axis, old)
            break
    release(walk.arena, mark)
    return 0


cdef int redraw_plot(Walk* walk, Py_ssize_t b) except -1 nogil:
    cdef const Py_ssize_t* starts = walk.exact.blocks.starts + b
    cdef Py_ssize_t axis
    for axis in range(walk.exact.hard):
        set_level(walk, starts[0], starts[1], axis, draw(walk, walk.sizes[axis]))
    return 0


cdef int redraw_run(Walk* walk, Py_ssize_t i) except -1 nogil:
    cdef Py_ssize_t axis
    for axis in range(walk.exact.hard, walk.exact.axes):
        set_level(walk, i, i + 1, axis, draw(walk, walk.sizes[axis]))
    return 0


cdef int restart(Chain* chain, bint afresh) except -1 nogil:
    """Disturb the best design a little, or replace all of it."""
    cdef Walk* walk = chain.walk
    cdef Py_ssize_t k, runs = walk.exact.runs, plots = walk.exact.blocks.count * (walk.exact.hard
                                                                                  > 0)
    memcpy(walk.plan, chain.best, plan_size(walk.exact))
    walk.load(walk)
    for k in range(plots if afresh else min(plots, draw(walk, 3))):
        redraw_plot(walk, k if afresh else draw(walk, plots))
    for k in range(runs if afresh
                   else 2 + draw(walk, min(runs, 2 * walk.run.objective.d) // 3 + 1)):
        redraw_run(walk, k if afresh else draw(walk, runs))
    chain.highest, chain.idle = -INFINITY, 0
    return note(chain, walk.load(walk))


cdef bint gains(Chain* chain) except -1 nogil:
    """Whether a change to the peak has raised it. If not, it is undone."""
    cdef Walk* walk = chain.walk
    if memcmp(walk.plan, chain.peak, plan_size(walk.exact)) == 0:
        return False
    note(chain, walk.load(walk))
    memcpy(walk.plan, chain.peak, plan_size(walk.exact))
    return chain.idle == 0


cdef bint rearrange(Chain* chain) except -1 nogil:
    """At the peak, move whole plots, and swap runs between blocks. Whether that gained."""
    cdef Walk* walk = chain.walk
    cdef const Exact* exact = walk.exact
    cdef const Blocks* blocks = &exact.blocks
    cdef Py_ssize_t _, axis, b, i, j, size, count = 0
    memcpy(walk.plan, chain.peak, plan_size(exact))
    for b in range(blocks.count):
        for axis in range(exact.hard):
            size = walk.sizes[axis]
            for j in range(min(size, PLOT_LEVELS)):
                set_level(walk, blocks.starts[b], blocks.starts[b + 1], axis,
                          j if size <= PLOT_LEVELS else draw(walk, size))
                count += gains(chain)
    for _ in range(min(exact.runs * (4 if walk.run.settings.constraints else 1), 400)):
        i, j = draw(walk, exact.runs), draw(walk, exact.runs)
        if block_of(blocks, i) != block_of(blocks, j) and memcmp(
                levels_of(walk, i), levels_of(walk, j), exact.hard * sizeof(Py_ssize_t)) == 0:
            for axis in range(exact.axes):
                levels_of(walk, i)[axis], levels_of(walk, j)[axis] = (levels_of(walk, j)[axis],
                                                                      levels_of(walk, i)[axis])
            count += gains(chain)
    walk.load(walk)
    chain.idle = 0
    return count > 0


cdef bint climb(Chain* chain) except -1 nogil:
    """One move. False once the climb is over."""
    cdef Walk* walk = chain.walk
    cdef double phi = walk.step(walk, chain.idle == 0)
    walk.moves += 1
    note(chain, phi)
    return phi == phi and chain.idle <= walk.patience


cdef int advance_chain(Chain* chain) except -1 nogil:
    """Until the pause."""
    cdef Walk* walk = chain.walk
    cdef bint small = walk.exact.runs <= 4 * walk.run.objective.d + 20
    while walk.work < chain.until:
        walk.work += CALL_WORK / 4
        if not (climb(chain) or (walk.exact.blocks.count and chain.highest > -INFINITY
                                 and rearrange(chain))):
            restart(chain, small and draw(walk, 3) == 0)
    return 0
