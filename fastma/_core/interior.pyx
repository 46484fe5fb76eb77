"""Runs an interior method on a working set, and turns its answer into a design and a dual."""

from libc.math cimport exp, fabs, sqrt
from libc.string cimport memcpy

from .arena cimport Mark, new_vector, release
from .barrier cimport barrier
from .criterion cimport Point
from .dense cimport normalise
from .elfving cimport elfving
from .holdings cimport free_members, held_design
from .polytope cimport Polytope, member_box, new_polytope, read_weights, reduced_prices, violation
from .projection cimport project
from .restricted cimport hold
from .run cimport Design, batches_of
from .scenarios cimport assign_each, dual_ceiling, duplicate_each, scale_each, sensitivities
from .semidefinite cimport semidefinite
from .sparsity cimport is_shaky, settle

# A solve to this accuracy tells dust from support.
cdef double TIGHT = 1e-9

cdef struct Answer:
    Run* run
    const Subset* members
    Holdings* holdings
    const Proxies* proxies
    Polytope* polytope
    double* weights
    Point* point


cdef bint adopt_weights(Answer* answer) except -1 nogil:
    """Fill in the point, for the members' weights and all that is held. False outside the cone."""
    cdef const Subset* members = answer.members
    cdef Design design = Design(members.size, members.index, answer.weights, 1)
    cdef Py_ssize_t i
    if answer.holdings == NULL:
        return settle(answer.run, &design, answer.point)
    for i in range(members.size):
        answer.holdings.weights[members.index[i]] = answer.weights[i]
    cdef Mark mark = answer.run.round_arena.top
    cdef bint finite = settle(answer.run, held_design(answer.run, answer.holdings), answer.point)
    release(&answer.run.round_arena, mark)
    return finite


cdef bint adopt_projection(Answer* answer, double dust) except -1 nogil:
    if not project(answer.polytope, dust, answer.weights):
        return False
    answer.holdings.met = True
    return adopt_weights(answer)


cdef bint sweep_dust(Answer* answer, double accuracy) except -1 nogil:
    """Move as many weights to their bounds as can go for next to nothing."""
    cdef const Point* point = answer.point
    cdef bint custom = answer.run.criterion.custom != NULL
    cdef double noise = 4 * point.noise + 2 * answer.run.criterion.noise
    cdef double least = point.merit - (10 * accuracy + noise) * point.slope
    cdef double dust = 1e-7 if custom else 1e-3  # its own gradient, its proof, moves at first order
    while dust > 1e-10:
        if (adopt_projection(answer, dust) and point.merit >= least
                and not ((custom or is_shaky(answer.run)) and point.condition > 1e6)):
            return True
        dust /= 100
    return adopt_projection(answer, 0)


cdef bint meet_constraints(Answer* answer, double accuracy) except -1 nogil:
    """Take feasible weights if the members have any, and otherwise those that paid the penalty."""
    cdef Holdings* holdings = answer.holdings
    holdings.shortfall = holdings.penalty * violation(answer.polytope)
    holdings.feasible = adopt_projection(answer, 0)
    if holdings.feasible:
        return accuracy > TIGHT or sweep_dust(answer, accuracy)
    read_weights(answer.polytope, NULL, 0, answer.weights)
    return adopt_weights(answer)


cdef int keep_multipliers(Answer* answer, double scale, double* g) except -1 nogil:
    """g becomes 1 less the size of each member's reduced price."""
    cdef Holdings* holdings = answer.holdings
    cdef Py_ssize_t i
    holdings.scale = scale
    for i in range(answer.polytope.B.rows):
        holdings.y[i] = scale * answer.polytope.y[i]
    cdef const double* prices = reduced_prices(answer.polytope, g, holdings.y, 0)
    for i in range(answer.members.size):
        g[i] = 1 - fabs(prices[i])
    return 0


cdef bint follow_path(Answer* answer, Restricted* problem, bint conic, double accuracy,
                      Matrix* Z) except -1 nogil:
    cdef Run* run = answer.run
    cdef Design held
    if answer.holdings:
        answer.polytope = free_members(run, answer.holdings, answer.members, answer.proxies, &held)
        hold(problem, batches_of(run, problem.arena, held.index, held.size), held.weights)
    elif conic and run.criterion.s == 1 and not (problem.batch.starts or run.criterion.prior
                                                 or problem.proximal.ridge):
        return elfving(problem, accuracy, answer.weights, Z)
    else:
        answer.polytope = new_polytope(problem.arena, NULL, answer.members,
                                       member_box(problem.arena, NULL, answer.members), NULL, 1)
    answer.polytope.proximal = problem.proximal
    cdef bint solved = (semidefinite(problem, answer.polytope, accuracy, Z) if conic
                        else barrier(problem, answer.polytope, accuracy, Z))
    read_weights(answer.polytope, NULL, 0, answer.weights)
    if answer.holdings == NULL:
        normalise(answer.weights, problem.m)
    return solved


cdef bint rough_dual(Run* run, Restricted* problem, const Subset* members, Holdings* holdings,
                     const Proxies* proxies, bint conic, double accuracy,
                     Matrix* Z) except -1 nogil:
    """Set Z and the multipliers, and make no design. False if there are none."""
    cdef Answer answer = Answer(run, members, holdings, proxies, NULL,
                                new_vector(problem.arena, problem.m), NULL)
    if not follow_path(&answer, problem, conic, accuracy, Z):
        return False
    memcpy(holdings.y, answer.polytope.y, answer.polytope.B.rows * sizeof(double))
    return True


cdef bint solve_interior(Run* run, Restricted* problem, const Subset* members, Holdings* holdings,
                         bint conic, double accuracy) except -1 nogil:
    """Leave the answer in `problem.now`, with the dual in place of the gradient. False if none."""
    cdef Py_ssize_t count = run.criterion.count
    cdef Matrix* Z = duplicate_each(problem.arena, count, problem.now.point.Z)
    cdef Answer answer = Answer(run, members, holdings, NULL, NULL,
                                new_vector(problem.arena, problem.m), problem.now.point)
    cdef double scale = 1
    if not (follow_path(&answer, problem, conic, accuracy, Z)
            and (meet_constraints(&answer, accuracy) if holdings else adopt_weights(&answer))):
        return False
    if not run.criterion.custom:
        scale = exp(dual_ceiling(problem.arena, run.criterion, Z) - answer.point.merit)
        scale_each(count, Z, sqrt(scale))
    if not (run.criterion.custom and holdings):
        assign_each(count, answer.point.Z, Z)
    problem.now.weights, problem.now.point = answer.weights, answer.point
    sensitivities(problem.arena, run.criterion, problem.batch, NULL, answer.point.Z, problem.now.g)
    if holdings:
        keep_multipliers(&answer, scale, problem.now.g)
    return True
