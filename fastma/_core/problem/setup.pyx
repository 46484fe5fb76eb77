"""Sets a run's problem up in whitened coordinates, or refuses it."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, sqrt

from ..criteria.criterion cimport PREDICTIONS, SPAN, Goal, Term, set_prior
from ..criteria.objective cimport new_objective, open_term
from ..criteria.terms cimport new_stack
from ..kernel.basis cimport Basis, estimable, find_basis
from ..kernel.passes cimport moments, price
from ..linalg.dense cimport (
    Matrix, duplicate, new_matrix, norm, rescale, row, row_range, scale, times, trace, transposed,
)
from ..linalg.factorize cimport cholesky
from ..linalg.lapack cimport eigen
from ..runtime.arena cimport Arena, new_vector, reserve
from ..runtime.tolerances cimport ROUNDING_LEVEL
from .settings cimport NOT_ESTIMABLE, NOT_FINITE, RUNNING, TOO_SMALL, Settings

# A certificate is some multiples of the whitening map, and must not overflow.
cdef double LARGEST_MAP = 1e306
# A sample's basis will not do if the candidates' mean matrix is so many times the sample's.
cdef double MISJUDGED = 1e3


cdef Matrix* mean_root(Run* run, const Batch* everything, const Basis* basis) except NULL nogil:
    """K for I: K K' is the whitened mean of the A_i. Empty if a sample misjudged that."""
    cdef Arena* arena = &run.arena
    cdef Py_ssize_t j, d = basis.rank
    cdef Matrix* mean = new_matrix(arena, d, d)
    cdef double* values = new_vector(arena, d)
    moments(arena, everything, basis.T, NULL, mean)
    scale(mean, 1. / everything.n)
    if not trace(mean) < (MISJUDGED * d if run.sampled else INFINITY):
        return new_matrix(arena, d, 0)
    cdef Matrix* R = duplicate(arena, mean)
    if not (run.settings.prior or run.settings.unlisted) and cholesky(arena, R):
        return transposed(arena, R)
    eigen(arena, mean, values, True)
    for j in range(d):
        rescale(row(mean, j), d, sqrt(max(values[j], 0)))
    j = 0
    while j < d and values[j] <= 4 * d * DBL_EPSILON * values[d - 1]:
        j += 1
    mean[0] = row_range(mean, j, d)
    return transposed(arena, mean)


cdef bint spans_everything(Run* run, const Batch* everything, const Basis* basis) except -1 nogil:
    """Whether a basis from some of the candidates leaves out nothing of the others."""
    if basis.null == NULL or run.settings.constraints == NULL:
        return True
    cdef Matrix* null = duplicate(&run.arena, basis.null)
    cdef Py_ssize_t i, j
    for i in range(null.rows):
        for j in range(null.cols):
            row(null, i)[j] /= basis.scales[j]
    return price(&run.arena, everything, null, NULL) < ROUNDING_LEVEL


cdef Status whiten_scenario(Run* run, const Batch* batch, Py_ssize_t k,
                            Term* term) except UNSET nogil:
    cdef Arena* arena = &run.arena
    cdef const Settings* settings = run.settings
    cdef const Goal* goal = settings.goal + k
    cdef const Matrix* K = duplicate(arena, &goal.K) if goal.K.at else NULL
    cdef const Matrix* root = NULL
    if settings.prior and settings.prior[k].at:
        root = transposed(arena, settings.prior + k)
    cdef Basis* basis = find_basis(arena, batch, root)
    run.refusal.scenario, run.refusal.null = k, basis.null
    if not basis.finite:
        return NOT_FINITE
    if basis.rank == 0 or (basis.null and run.sampled):
        return NOT_ESTIMABLE
    if not norm(basis.T.at, basis.T.rows * basis.T.ld, 1) < LARGEST_MAP:
        return TOO_SMALL
    if goal.criterion.target == PREDICTIONS:
        K = mean_root(run, run.everything + k, basis)
        if K.cols == 0:
            return NOT_FINITE
        if not spans_everything(run, run.everything + k, basis):
            return NOT_ESTIMABLE
    elif not (goal.criterion.target == SPAN or estimable(arena, basis, K)):
        return NOT_ESTIMABLE
    elif K:
        K = times(arena, basis.T, K)
    run.T[k], run.back[k] = basis.T[0], basis.back[0]
    open_term(arena, term, goal, basis, K, settings.count == 1)
    if root:
        set_prior(arena, term, times(arena, basis.T, root))
    return RUNNING


cdef Status whiten(Run* run, const Batch* batch) except UNSET nogil:
    """Set the basis from a batch, and the objective in it. RUNNING, or a refusal.

    A refusal is not final if the batch is a sample, which must span the whole space.
    """
    cdef Py_ssize_t k, count = run.settings.count
    cdef Status status
    run.T, run.back = new_stack(&run.arena, count), new_stack(&run.arena, count)
    cdef Term* terms = <Term*>reserve(&run.arena, count * sizeof(Term))
    for k in range(count):
        status = whiten_scenario(run, batch + k, k, terms + k)
        if status != RUNNING:
            return status
    run.objective = new_objective(&run.arena, terms, count, &run.settings.means)
    return RUNNING
