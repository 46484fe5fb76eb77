"""The value, the sensitivities and the efficiency bound of a design that the caller gives."""

from libc.math cimport log

from .appraisal cimport appraise
from .arena cimport Arena, new_vector
from .criterion cimport Point, assess, new_point, value_of
from .dense cimport times
from .kernel cimport moments, price
from .run cimport INFEASIBLE_START, RUNNING, SINGULAR, efficiency, record, whiten


cdef int evaluation(Run* run) except -1 nogil:
    """Evaluate the request's start. The status is SINGULAR if a pseudo-inverse gave the bound."""
    cdef Arena* arena = &run.arena
    cdef const double* weights = run.request.start
    run.outcome.status = whiten(run, run.everything)
    if run.outcome.status != RUNNING:
        return 0
    cdef Point* point = new_point(arena, run.criterion)
    moments(arena, run.everything, run.basis.T, weights, point.M)
    if not (assess(arena, run.criterion, point) and point.condition < 1e4
            or appraise(arena, run.criterion, run.basis, run.everything, weights, point)):
        run.outcome.status = INFEASIBLE_START
        return 0
    if point.condition > 1e12 and run.criterion.s < run.criterion.d:
        run.outcome.status = SINGULAR
    run.outcome.sensitivity = new_vector(arena, run.everything.n)
    cdef double top = price(arena, run.everything, times(arena, point.Z, run.basis.T),
                            run.outcome.sensitivity)
    record(run, value_of(run.criterion, point.merit, top),
           efficiency(run, max(log(top), 0) + point.noise))
    return 0
