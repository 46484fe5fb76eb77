from ..criteria.objective cimport Objective
from ..runtime.arena cimport Arena
from .subproblem cimport Centre, Solver

cdef Solver MULTIPLIERS


cdef Centre* new_centre(Arena* arena, const Objective* objective, double goal) except NULL nogil
cdef void steer(Centre* centre, double gap) noexcept nogil
cdef bint needs_smoothing(const Objective* objective, double gap) noexcept nogil


cdef inline bint is_smoothing_gap(const Centre* centre, double gap) noexcept nogil:
    """Whether the members' own gap explains most of one over more candidates."""
    return centre.settled and gap < centre.gap + max(centre.gap, centre.aim / 2)
