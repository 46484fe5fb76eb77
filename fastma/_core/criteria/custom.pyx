"""The caller's own criterion: phi is its value, and callbacks give its derivatives."""

from libc.math cimport INFINITY, sqrt

from ..linalg.dense cimport Matrix, duplicate, inner, multiply, new_matrix, row, times
from ..linalg.lapack cimport eigen
from ..runtime.arena cimport Arena, new_vector
from .criterion cimport SUBSYSTEM, Callbacks, Point, Term, split_frame, subsystem_of
from .features cimport Features, add_whole_feature, triangle_features


cdef int prepare(Arena* arena, Term* term) except -1 nogil:
    term.K = subsystem_of(term)
    return 0


cdef int gradient(Arena* arena, const Term* term, Point* point) except -1 nogil:
    cdef const Callbacks* callbacks = &term.goal.callbacks
    cdef Matrix* F = duplicate(arena, point.W)
    cdef Matrix* root = new_matrix(arena, term.s, term.s)
    if not callbacks.gradient(callbacks.context, split_frame(arena, term.K, F), &point.phi, root):
        point.phi = -INFINITY
        return 0
    F.rows, point.slope = term.s, inner(root, root)
    return multiply(arena, point.Z, 1 / sqrt(point.slope), root, F, 0)


cdef int curvature(Features* features, const Term* term, const Point* point, const Matrix* R,
                   const Matrix* U) except -1 nogil:
    """The Hessian's eigenvectors, less any curvature of the wrong sign."""
    cdef Matrix* plain = triangle_features(features.arena, features.batch, U)
    cdef Matrix* tensor = new_matrix(features.arena, plain.rows, plain.rows)
    cdef double* values = new_vector(features.arena, plain.rows)
    cdef Py_ssize_t j
    cdef double share = term.weight / (point.slope * features.share)
    term.goal.callbacks.hessian(term.goal.callbacks.context, R, tensor)
    eigen(features.arena, tensor, values, True)
    cdef Matrix* turned = times(features.arena, tensor, plain)
    for j in range(plain.rows):
        add_whole_feature(features, row(turned, j), max(values[j], 0) * share)
    return 0


cdef double as_it_is(const Term* term, double phi, double top) noexcept nogil:
    return phi


CUSTOM_CRITERION = Criterion(
    name=b"custom", target=SUBSYSTEM, smooth=True, by_gradient=True, prepare=prepare,
    differentiate=gradient, log_polar=NULL, curvature=curvature, row_curvature=NULL, value=as_it_is)
