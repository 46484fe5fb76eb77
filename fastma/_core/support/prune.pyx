"""Designs with small supports and exact zeros."""

from libc.math cimport sqrt

from ..criteria.objective cimport appraise_all, assess_all, new_point
from ..criteria.terms cimport moment_matrices, sensitivities
from ..kernel.batch cimport Batch
from ..kernel.selection cimport descending, design_on, merged, seek, support_of
from ..linalg.dense cimport inner, normalise
from ..problem.run cimport batches_of
from ..runtime.arena cimport Arena, Mark, new_indices, new_vector, release, reserve
from ..runtime.threads cimport can_spend
from ..runtime.tolerances cimport WELL_CONDITIONED
from .caratheodory cimport independent_weights, subsystem_limit, support_limit

# No heavier weight can go for nothing.
cdef double LIGHT = 1e-2


cdef Design* positive_part(Run* run, const Design* design, double floor,
                           bint normalised=True) except NULL nogil:
    """A copy of the weights above `floor`."""
    cdef Py_ssize_t i, size = 0
    for i in range(design.size):
        size += design.weights[i] > floor
    cdef Design* part = <Design*>reserve(&run.arena, sizeof(Design))
    cdef Py_ssize_t* index = new_indices(&run.arena, size)
    cdef double* weights = new_vector(&run.arena, size)
    part[0] = Design(0, index, weights, 1)
    for i in range(design.size):
        if design.weights[i] > floor:
            index[part.size] = design.index[i] if design.index else i
            weights[part.size] = design.weights[i]
            part.size += 1
    if normalised:
        normalise(weights, size)
    return part


cdef bint assess_design(Run* run, const Design* design, Point* point) except -1 nogil:
    """Fill in the point of a normalised design, singular or not. False if it is infeasible."""
    cdef Mark mark = run.arena.top
    cdef Batch* batch = batches_of(run, &run.arena, design.index, design.size)
    moment_matrices(&run.arena, run.objective, batch, run.T, design.weights, point.M)
    cdef bint feasible = (
        assess_all(&run.arena, run.objective, point) and point.condition < WELL_CONDITIONED
        or appraise_all(&run.arena, run.objective, batch, run.T, design.weights, point, True))
    release(&run.arena, mark)
    return feasible


cdef bint can_afford(Run* run, double size) except -1 nogil:
    """Whether there is time to factor a matrix of this size."""
    return can_spend(&run.team, size * size * size)


cdef Py_ssize_t steepest_drop(const Design* design, const Py_ssize_t* order) noexcept nogil:
    """How many of the largest weights come before the greatest ratio to a light one."""
    cdef Py_ssize_t k, count = design.size
    cdef double ratio, steepest = 1
    for k in range(1, design.size):
        ratio = design.weights[order[k - 1]] / design.weights[order[k]]
        if ratio > steepest and design.weights[order[k]] < LIGHT:
            count, steepest = k, ratio
    return count


cdef const Design* heaviest_part(Run* run, const Design* design, double least) except NULL nogil:
    """The fewest of the largest weights that a search finds to keep phi at `least`.

    It tries the steepest drop, then one weight fewer, and then bisects.
    """
    cdef Py_ssize_t* order = descending(&run.arena, design.weights, design.size)
    cdef Point* point = new_point(&run.arena, run.objective)
    cdef Py_ssize_t count = steepest_drop(design, order), too_few = 0, enough = design.size
    cdef const Design* best = design
    cdef const Design* part
    cdef bint first = True
    while too_few < count < enough and can_afford(run, run.objective.d):
        part = positive_part(run, design, design.weights[order[count]])
        if (part.size and design.weights[order[count]] < LIGHT and assess_design(run, part, point)
                and point.phi >= least):
            best, enough = part, part.size
        else:
            too_few = count
        count, first = enough - 1 if first and not too_few else (too_few + enough) // 2, False
    return best


cdef const Design* reweighted(Run* run, const Design* design, const double* weights, Point* point,
                              double least) except NULL nogil:
    """The design with new weights, unless phi is then below `least`. Keeps `point` true."""
    cdef Design moved = Design(design.size, design.index, weights, 1)
    cdef const Design* part = positive_part(run, &moved, 0)
    if assess_design(run, part, point) and point.phi >= least:
        return part
    assess_design(run, design, point)
    return design


cdef const Design* reduced(Run* run, const Design* design, Point* point, bint whole,
                           double least) except NULL nogil:
    if not can_afford(run, design.size):
        return design
    return reweighted(run, design, independent_weights(run, design, point, whole), point, least)


cdef const Design* sharpened(Run* run, const Design* design, Point* point) except NULL nogil:
    """For one parameter on independent rows, a step at power 1/2 lands on the best weights."""
    cdef Arena* arena = &run.arena
    cdef double* weights = new_vector(arena, design.size)
    cdef Py_ssize_t i
    sensitivities(arena, run.objective, batches_of(run, arena, design.index, design.size), run.T,
                  point.Z, weights)
    for i in range(design.size):
        weights[i] = design.weights[i] * sqrt(weights[i])
    return reweighted(run, design, weights, point, point.phi - point.noise)


cdef const Design* sparse_design(Run* run, const Design* design, double least, bint keep_moments,
                                 Point* point) except NULL nogil:
    """A design with a small support and phi at `least`, and its point."""
    cdef Py_ssize_t limit = support_limit(run.objective.d)
    design = positive_part(run, design, 0)
    if not keep_moments:
        design = heaviest_part(run, design, least)
    assess_design(run, design, point)
    if run.objective.count > 1:
        return design
    if not keep_moments and subsystem_limit(run.objective) < min(design.size, limit):
        design = heaviest_part(run, reduced(run, design, point, False, least), least)
        assess_design(run, design, point)
    if not keep_moments and run.objective.s == 1:
        design = sharpened(run, design, point)
    return reduced(run, design, point, True, least) if design.size > limit else design


cdef const Design* blended(Run* run, const Design* design, const Subset* others,
                           double share) except NULL nogil:
    """The design, with a share of the weight spread evenly over it and some others."""
    cdef Subset support = support_of(design)
    cdef Subset* both = merged(&run.arena, &support, others)
    cdef double* weights = new_vector(&run.arena, both.size)
    cdef Design blend = design_on(both, weights)
    cdef Py_ssize_t i, k = 0
    for i in range(both.size):
        weights[i] = share / both.size
        if seek(design.index, design.size, &k, both.index[i]):
            weights[i] += design.weights[k]
    return positive_part(run, &blend, 0)


cdef const Design* regularised(Run* run, const Design* design, const Subset* spanning,
                               Point* point) except NULL nogil:
    """On ill-conditioned rows, a design that no rounding can put outside the feasibility cone.

    An error e in K costs e^2 / v in a direction of M with the eigenvalue v. A trace of weight on
    rows that span the space keeps v near e. What is left of that cost joins the noise.
    """
    cdef double noise = run.objective.noise, weakest = 0
    cdef Py_ssize_t k
    if not run.settings.constraints and not point.condition * noise < 0.1:
        design = blended(run, design, spanning, 2 * noise)
        assess_design(run, design, point)
        if design.size > support_limit(run.objective.d) and run.objective.count == 1:
            design = reduced(run, design, point, True, point.phi - noise)
    for k in range(run.objective.count):
        weakest = max(weakest, inner(point.W + k, point.W + k))
    point.noise += noise * noise * weakest / 8
    return design
