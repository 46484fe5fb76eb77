"""The core's linear algebra, for the Python layer. Unlike NumPy's, it heeds Ctrl-C."""

from libc.math cimport INFINITY
from libc.string cimport memset

from ..kernel.basis cimport Basis, find_basis
from ..kernel.batch cimport Source
from ..kernel.passes cimport price, row_triangle
from ..linalg.dense cimport Matrix, duplicate, transposed
from ..linalg.lapack cimport eigen
from ..problem.run cimport Run, carry_out, free_run
from ..problem.settings cimport Settings
from ..runtime.arena cimport new_vector
from .arrays cimport export_matrix, export_vector, read_matrix, read_rows, room_in

ctypedef object (*Work)(Run* run, tuple arguments)


cdef int stand_by(Run* run) except -1 nogil:
    return 0


cdef object on_rows(object rows, int threads, Work work, tuple arguments):
    cdef Settings settings
    cdef Source source
    cdef Run run
    memset(&settings, 0, sizeof(Settings))
    memset(&source, 0, sizeof(Source))
    cdef list kept = []
    read_rows(rows, None, &source, kept)
    settings.source, settings.count = &source, 1
    settings.threads, settings.time_limit = threads, INFINITY
    try:
        carry_out(&run, &settings, stand_by)
        return work(&run, arguments)
    finally:
        free_run(&run)


cdef object price_rows(Run* run, tuple arguments):
    cdef list kept = []
    cdef Matrix Z = read_matrix(arguments[0], -1, run.everything.d, kept)
    cdef double* g = room_in(arguments[1], run.everything.n)
    cdef double top
    with nogil:
        top = price(&run.arena, run.everything, duplicate(&run.arena, &Z), g)
    return top


def quadratic_forms(rows, Z, g, int threads):
    """Set g_i = |Z a_i|^2. Returns the largest, or infinity if any is not finite."""
    return on_rows(rows, threads, price_rows, (Z, g))


cdef object factor_rows(Run* run, tuple arguments):
    cdef Matrix* R
    with nogil:
        R = transposed(&run.arena, row_triangle(&run.arena, run.everything, NULL, NULL))
    return export_matrix(R)


def triangle(rows):
    """The square, upper triangular R with R'R = rows' rows."""
    return on_rows(rows, 1, factor_rows, ())


cdef object span_rows(Run* run, tuple arguments):
    cdef list kept = []
    cdef Matrix known
    cdef Matrix* root = NULL
    cdef Basis* basis
    if arguments[0] is not None:
        known = read_matrix(arguments[0], -1, run.everything.d, kept)
        root = transposed(&run.arena, &known)
    with nogil:
        basis = find_basis(&run.arena, run.everything, root)
    if not basis.finite:
        raise ValueError("candidates has entries too large to add up in double precision")
    null, scales = export_matrix(basis.null), export_vector(basis.scales, run.everything.d)
    return export_matrix(basis.back), None if null is None else null / scales


def span(rows, known, int threads):
    """Independent rows F with F'F = known' known + the mean matrix, and any that F annihilates.

    The rank is the one that a solve finds.
    """
    return on_rows(rows, threads, span_rows, (known,))


cdef object decompose(Run* run, tuple arguments):
    cdef list kept = []
    cdef Matrix given = read_matrix(arguments[0], run.everything.d, -1, kept)
    cdef Matrix* A = duplicate(&run.arena, &given)
    cdef double* values = new_vector(&run.arena, A.rows)
    with nogil:
        eigen(&run.arena, A, values, True)
    return export_vector(values, A.rows), export_matrix(A).T


def eigh(matrix):
    """As NumPy's, for one matrix."""
    return on_rows(matrix, 1, decompose, (matrix,))
