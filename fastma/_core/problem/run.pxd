from ..criteria.criterion cimport Point
from ..criteria.objective cimport Objective
from ..kernel.batch cimport Batch
from ..kernel.selection cimport Design
from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena
from ..runtime.system cimport fenv_t
from ..runtime.threads cimport Team
from .settings cimport UNSET, Refusal, Settings, Solution, Status

cdef struct Run:
    const Settings* settings
    Arena arena                  # results at the bottom, scratch on top
    Arena round_arena            # what lasts for one round of column generation
    Arena pass_arena             # what lasts from one of its passes to the next
    Arena notes                  # the history
    Py_ssize_t history_capacity
    Py_ssize_t default_max_iter  # the method's
    double tol                   # that it aims for: the caller's, or less
    Team team
    fenv_t arithmetic            # the caller's, to be restored
    Batch* everything
    bint sampled                 # the basis comes from a sample
    Matrix* T                    # whitens the rows
    Matrix* back                 # its transpose takes them back
    Objective* objective
    Status status
    Solution solution
    Refusal refusal

ctypedef int (*Method)(Run* run) except -1 nogil


cdef int carry_out(Run* run, const Settings* settings, Method method) except -1 nogil
cdef void free_run(Run* run) noexcept nogil
cdef Batch* batches_of(const Run* run, Arena* arena, const Py_ssize_t* index,
                       Py_ssize_t n) except NULL nogil
cdef double efficiency(const Run* run, double gap) noexcept nogil
cdef void record(Run* run, double value, double bound) noexcept nogil
cdef Status review(Run* run, const Design* design, double value, double bound) except UNSET nogil
cdef int conclude(Run* run, const Design* design, const Point* point,
                  const Matrix* Z) except -1 nogil
