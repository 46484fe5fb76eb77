"""Newton's method on a working set whose optimum is regular. It leaves exact zeros."""

from .arena cimport Arena, Mark, new_vector, release
from .curvature cimport curvature
from .quadratic cimport solve_quadratic
from .restricted cimport line_search
from .team cimport out_of_time

cdef enum:
    MOST_STEPS = 60
    # Steps in a row that may be cut short. More mean that the model wants a singular M.
    MOST_SHORT_STEPS = 6

cdef double NEARLY_SINGULAR = 1e9


cdef double take_step(Restricted* problem, double accuracy) except -1 nogil:
    """The share of Newton's step that was taken."""
    cdef Arena* arena = problem.arena
    cdef Mark mark = arena.top
    cdef double* direction = new_vector(arena, problem.m)
    cdef double length = 0, gap = problem.now.top - 1
    if solve_quadratic(arena, curvature(problem), problem.now.g,
                       problem.now.weights, max(accuracy / 4, min(gap, 0.05) * gap), direction):
        length = line_search(problem, direction)
    release(arena, mark)
    return length


cdef bint newton(Restricted* problem, double accuracy) except -1 nogil:
    """Whether max g came within `accuracy` of 1."""
    cdef int _, short_steps = 0
    cdef double length
    for _ in range(<int>MOST_STEPS):
        if problem.now.top <= 1 + accuracy and short_steps == 0:
            break
        length = 0 if out_of_time(problem.arena.team) else take_step(problem, accuracy)
        short_steps = short_steps + 1 if length < 1 else 0
        if (length == 0 or short_steps > MOST_SHORT_STEPS
                or problem.now.point.condition > NEARLY_SINGULAR):
            break
    return problem.now.top <= 1 + accuracy and short_steps <= MOST_SHORT_STEPS
