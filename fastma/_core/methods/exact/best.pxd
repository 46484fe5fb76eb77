from libc.math cimport exp

from ...criteria.objective cimport log_mean_of
from ...problem.run cimport Run
from ...problem.settings cimport STOPPED
from .walk cimport is_minimax

# The best exact design so far. Its plan is that of the settings.
cdef struct Best:
    Run* run
    double phi  # minus infinity until one is feasible
    unsigned long long seed
    int n_searches
    bint finished


cdef inline double scaled(const Run* run, double phi) noexcept nogil:
    """As the target is."""
    return phi if is_minimax(run.objective) else log_mean_of(run.objective, phi)


cdef inline bint show(const Best* best, double ceiling) except -1 nogil:
    """Tell the observer of the best design's log_mean, and of a ceiling on it. Whether to stop."""
    cdef Run* run = best.run
    cdef double log_mean = scaled(run, best.phi)
    run.solution.n_iter += 1
    cdef double bound = exp(min(log_mean - ceiling, 0))
    if run.settings.observer and run.settings.observer(run.settings.context, run.solution.n_iter,
                                                       NULL, log_mean, bound):
        run.status = STOPPED
    return run.status == STOPPED
