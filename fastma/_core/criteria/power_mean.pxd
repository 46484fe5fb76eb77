from ..runtime.arena cimport Arena
from .criterion cimport Criterion, Point, Term

cdef Criterion P_CRITERION


cdef int by_singular_values(Arena* arena, const Term* term, Point* point) except -1 nogil
cdef bint needs_spectrum(const Term* term) noexcept nogil
