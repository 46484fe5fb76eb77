"""The value, the sensitivities and the efficiency bound of a design that the caller gives."""

from libc.math cimport INFINITY, log

from .appraisal cimport appraise
from .arena cimport Arena, new_vector
from .criterion cimport Criterion, Point, assess, new_point, value_of
from .dense cimport times
from .kernel cimport moments, price
from .lapack cimport left_singular
from .run cimport INFEASIBLE_START, RUNNING, SINGULAR, efficiency, record, whiten


cdef bint near_a_kink(Arena* arena, const Criterion* criterion, const Point* point) except -1 nogil:
    """At a singular M, or a repeated least eigenvalue for E, one gradient of many was taken."""
    cdef double* sigma = new_vector(arena, criterion.s)
    if criterion.custom:
        return False
    if criterion.s < criterion.d and point.condition > 1e6:
        return True
    if criterion.p < INFINITY:
        return False
    left_singular(arena, times(arena, point.W, criterion.K), sigma)
    return sigma[1] > 0.99 * sigma[0]


cdef int evaluation(Run* run) except -1 nogil:
    """Evaluate the request's start. The status is SINGULAR near a kink of the criterion."""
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
    if near_a_kink(arena, run.criterion, point):
        run.outcome.status = SINGULAR
    run.outcome.sensitivity = new_vector(arena, run.everything.n)
    cdef double top = price(arena, run.everything, times(arena, point.Z, run.basis.T),
                            run.outcome.sensitivity)
    record(run, value_of(run.criterion, point.merit, top),
           efficiency(run, max(log(top), 0) + point.noise))
    return 0
