from ...constraints.polytope cimport Polytope
from ...runtime.arena cimport Arena
from ..subproblem cimport Subproblem
from .orthant cimport Step

cdef double TO_BOUNDARY

# What an interior method adds to the loop. Each takes its own struct, which begins with a Path.
cdef struct Cone:
    # The gap at the iterate. It also sets `upper`.
    double (*gap)(Path*) except -9e99 nogil
    # Make the iterate the problem's answer.
    int (*keep)(Path*) except -1 nogil
    # Factor the Newton system. False if it has no factor.
    bint (*factor)(Path*) except -1 nogil
    # The direction to the point mu of the path, with second-order terms from any guess.
    Step* (*direction)(Path*, double mu, const Step* guess) except NULL nogil
    # Now, or after as much of a step as is feasible.
    double (*complementarity)(const Path*, const Step*) except -9e99 nogil
    # False if no length will do.
    bint (*take)(Path*, double mu, Step*) except -1 nogil
    # Between steps, change coordinates if they have become lopsided. May be NULL.
    bint (*refresh)(Path*) except -1 nogil

cdef struct Path:
    const Cone* cone
    Subproblem* problem
    Arena* arena
    double degree        # how many products make up the complementarity
    double exponent      # the factor on mu is this power of the share that the predictor leaves
    double least_factor  # on mu
    int patience         # steps without a smaller gap
    double nonlinear     # the gap, where the complementarity may understate it; otherwise 0
    double* weights      # of the answer
    double upper         # what the iterate's dual says that phi cannot exceed


cdef Polytope* starting_point(Subproblem* problem) except NULL nogil
cdef bint solve_by(Subproblem* problem, double accuracy,
                   Path* (*begin)(Subproblem*, double accuracy) except? NULL nogil) except -1 nogil
cdef void keep_point(Path* path, const Polytope* polytope) noexcept nogil
