"""E: phi = ln of the least eigenvalue of C (Ehrenfeld 1955). Where that repeats, it has a kink."""

from libc.math cimport exp

from .criterion cimport SUBSYSTEM, Term, mean_polar, standardise
from .power_mean cimport by_singular_values


cdef double least_eigenvalue(const Term* term, double phi, double top) noexcept nogil:
    return exp(phi)


E_CRITERION = Criterion(
    name=b"E", target=SUBSYSTEM, smooth=False, by_gradient=False, prepare=standardise,
    differentiate=by_singular_values, log_polar=mean_polar, curvature=NULL, row_curvature=NULL,
    value=least_eigenvalue)
