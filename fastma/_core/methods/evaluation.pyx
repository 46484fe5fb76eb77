"""The value, the sensitivities and the efficiency bound of a design that the caller gives."""

from libc.math cimport log

from ..criteria.criterion cimport Point
from ..criteria.objective cimport (
    Objective, appraise_all, assess_all, log_mean_of, log_means_of, new_point, value_of,
)
from ..criteria.terms cimport moment_matrices, sensitivities, times_each
from ..kernel.batch cimport Batch
from ..linalg.dense cimport times
from ..linalg.lapack cimport left_singular
from ..problem.run cimport batches_of, efficiency, record
from ..problem.settings cimport INFEASIBLE_START, RUNNING, SINGULAR
from ..problem.setup cimport whiten
from ..runtime.arena cimport Arena, new_vector
from ..runtime.tolerances cimport NEARLY_SINGULAR, WELL_CONDITIONED


cdef bint near_a_kink(Arena* arena, const Objective* objective, const Point* point) except -1 nogil:
    """At a singular M, or a repeated least eigenvalue for E, one gradient of many was taken."""
    cdef double* sigma = new_vector(arena, objective.s)
    if objective.black_box:
        return False
    if objective.partial and point.condition > NEARLY_SINGULAR:
        return True
    if objective.smooth:
        return False
    if objective.count > 1:
        return True
    left_singular(arena, times(arena, point.W, objective.terms.K), sigma)
    return sigma[1] > 0.99 * sigma[0]


cdef int evaluation(Run* run) except -1 nogil:
    """Evaluate the start. The status is SINGULAR near a kink of the criterion."""
    cdef Arena* arena = &run.arena
    cdef const double* weights = run.settings.start.weights
    cdef const Batch* runs = batches_of(run, arena, NULL, run.settings.source.n)
    run.status = whiten(run, runs)
    if run.status != RUNNING:
        return 0
    cdef Point* point = new_point(arena, run.objective)
    moment_matrices(arena, run.objective, runs, run.T, weights, point.M)
    if not (assess_all(arena, run.objective, point) and point.condition < WELL_CONDITIONED
            or appraise_all(arena, run.objective, runs, run.T, weights, point, False)):
        run.status = INFEASIBLE_START
        return 0
    if near_a_kink(arena, run.objective, point):
        run.status = SINGULAR
    run.solution.sensitivity = new_vector(arena, run.everything.n)
    cdef double top = sensitivities(arena, run.objective, run.everything, run.T, point.Z,
                                    run.solution.sensitivity)
    run.solution.log_mean = log_mean_of(run.objective, point.phi)
    if run.objective.means.relative:
        run.solution.log_means = log_means_of(arena, run.objective, point)
    run.solution.certificate = times_each(arena, run.objective, point.Z, run.T)
    record(run, value_of(run.objective, point.phi, top),
           efficiency(run, max(log(top), 0) + point.noise))
    return 0
