"""The criteria, by name."""

from libc.string cimport strcmp

from .custom cimport CUSTOM_CRITERION
from .determinant cimport D_CRITERION, G_CRITERION
from .eigenvalue cimport E_CRITERION
from .power_mean cimport P_CRITERION
from .trace cimport A_CRITERION, I_CRITERION

cdef const Criterion* TABLE[8]
TABLE[:] = [&D_CRITERION, &A_CRITERION, &P_CRITERION, &E_CRITERION, &I_CRITERION, &G_CRITERION,
            &CUSTOM_CRITERION, NULL]


cdef const Criterion* find_criterion(const char* name) noexcept nogil:
    """NULL if there is none."""
    cdef const Criterion** entry = TABLE
    while entry[0] and strcmp(entry[0].name, name):
        entry += 1
    return entry[0]
