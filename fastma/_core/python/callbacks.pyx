"""The core's calls back into Python."""

from ..kernel.batch cimport Source
from ..kernel.selection cimport Subset
from ..linalg.dense cimport Matrix
from ..problem.settings cimport Remote
from .arrays cimport (
    export_design, export_matrix, export_subset, import_matrix, read_indices, read_rows,
)


cdef int observe(void* context, Py_ssize_t n_iter, const Design* design, double value,
                 double bound) except -1 with gil:
    observer = <object>context
    return observer.see(n_iter, export_design(design) if design != NULL and observer.wants_design
                        else None,
                        value, bound)


cdef int gradient(void* context, const Matrix* R, double* value, Matrix* root) except -1 with gil:
    found = (<object>context).differentiate(export_matrix(R))
    if found is None:
        return 0
    value[0] = found[0]
    import_matrix(found[1], root)
    return 1


cdef int hessian(void* context, const Matrix* R, Matrix* tensor) except -1 with gil:
    return import_matrix((<object>context).hessian(export_matrix(R)), tensor)


cdef Callbacks custom_callbacks(object calculus) noexcept:
    return Callbacks(<void*>calculus, gradient, hessian)


cdef class Link:
    """Keeps a source pointing at the rows that remote candidates have at hand."""
    cdef object remote
    cdef Source* source
    cdef list kept

    cdef int update(self) except -1:
        self.kept = []
        read_rows(self.remote.rows, None, self.source, self.kept)
        self.source.numbers = read_indices(self.remote.numbers, self.source.n, self.kept)
        return 0


cdef double scan(void* context, const Matrix* Z, const Subset* needed) except -1 with gil:
    cdef Link link = <Link>context
    cdef double top = link.remote.scan(export_matrix(Z), export_subset(needed))
    link.update()
    return top


cdef bint collect(void* context, const Matrix* Z, double margin) except -1 with gil:
    cdef Link link = <Link>context
    cdef bint all_in = link.remote.collect(export_matrix(Z), margin)
    link.update()
    return all_in


cdef int link_remote(object remote, Settings* settings, list kept) except -1:
    cdef Link link = Link()
    link.remote, link.source = remote, <Source*>settings.source
    kept.append(link)
    settings.remote = Remote(<void*>link, scan, collect)
    return link.update()
