"""The value, the sensitivities and the efficiency bound of a design that the caller gives."""

from libc.math cimport INFINITY, log

from .arena cimport Arena, new_vector
from .batch cimport Batch
from .criterion cimport Criterion, Point, log_mean_of, value_of
from .dense cimport times
from .lapack cimport left_singular
from .run cimport INFEASIBLE_START, RUNNING, SINGULAR, batches_of, efficiency, record
from .scenarios cimport appraise_all, assess_all, moment_matrices, new_point, sensitivities
from .whitening cimport whiten


cdef bint near_a_kink(Arena* arena, const Criterion* criterion, const Point* point) except -1 nogil:
    """At a singular M, or a repeated least eigenvalue for E, one gradient of many was taken."""
    cdef double* sigma = new_vector(arena, criterion.s)
    if criterion.custom:
        return False
    if criterion.s < criterion.d and point.condition > 1e6:
        return True
    if criterion.p < INFINITY or criterion.s == 1:
        return False
    left_singular(arena, times(arena, point.W, criterion.K), sigma)
    return sigma[1] > 0.99 * sigma[0]


cdef int evaluation(Run* run) except -1 nogil:
    """Evaluate the request's start. The status is SINGULAR near a kink of the criterion."""
    cdef Arena* arena = &run.arena
    cdef const double* weights = run.request.start
    cdef const Batch* runs = batches_of(run, arena, NULL, run.request.source.n)
    run.outcome.status = whiten(run, runs)
    if run.outcome.status != RUNNING:
        return 0
    cdef Point* point = new_point(arena, run.criterion)
    moment_matrices(arena, run.criterion, runs, run.T, weights, point.M)
    if not (assess_all(arena, run.criterion, point) and point.condition < 1e4
            or appraise_all(arena, run.criterion, runs, run.T, weights, point, False)):
        run.outcome.status = INFEASIBLE_START
        return 0
    if near_a_kink(arena, run.criterion, point):
        run.outcome.status = SINGULAR
    run.outcome.sensitivity = new_vector(arena, run.everything.n)
    cdef double top = sensitivities(arena, run.criterion, run.everything, run.T, point.Z,
                                    run.outcome.sensitivity)
    run.outcome.log_mean = log_mean_of(run.criterion, point.merit)
    record(run, value_of(run.criterion, point.merit, top),
           efficiency(run, max(log(top), 0) + point.noise))
    return 0
