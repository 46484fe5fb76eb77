from ..criteria.criterion cimport Point
from ..criteria.objective cimport Objective
from ..runtime.arena cimport Arena

cdef Objective* softened(Arena* arena, const Objective* objective, const Objective* current,
                         const Point* point, double p) except NULL nogil
cdef double softening_gap(const Objective* objective, const Objective* current,
                          const Point* point) noexcept nogil
