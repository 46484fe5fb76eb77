"""The working set: the members of the restricted problem, and its solution."""

from libc.math cimport INFINITY, exp, sqrt

from ...constraints.polytope cimport new_simplex
from ...criteria.objective cimport Objective, assign_point, dual_level, new_point
from ...criteria.terms cimport assign_each, scale_each, sensitivities
from ...kernel.batch cimport Batch
from ...kernel.selection cimport design_on, merged, seek, support_of
from ...linalg.dense cimport normalise
from ...problem.run cimport batches_of
from ...runtime.arena cimport Arena, copy_vector, reset
from ...runtime.simd cimport TILE, simd
from ...solvers.lbfgs cimport LBFGS, MANY_MEMBERS
from ...solvers.newton cimport NEWTON
from ...solvers.subproblem cimport measure_start, new_subproblem
from ...solvers.table cimport find_solver, first_solver, suited
from ...support.prune cimport positive_part

# A whitened row this long, or a mean this large, means that a sample misjudged the scale.
cdef double OUTSIZE = 1e7, OUTSIZE_MEAN = 1e3


cdef Subproblem* restrict_to(Run* run, const Subset* members) except NULL nogil:
    cdef Arena* arena = &run.round_arena
    reset(arena)
    return new_subproblem(arena, run.objective, run.T,
                          batches_of(run, arena, members.index, members.size))


cdef bint suits_basis(const Run* run, const Subproblem* problem) noexcept nogil:
    cdef const Batch* batch
    cdef Py_ssize_t k, size
    for k in range(run.objective.count if run.sampled else 0):
        batch = problem.batch + k
        size = batch.panels[batch.n_panels].tile * TILE * batch.d
        if not simd.dot(batch.tiles, batch.tiles, size) < OUTSIZE * batch.d + OUTSIZE_MEAN * size:
            return False
    return True


cdef void start_from(const Design* design, const Subset* members,
                     Subproblem* problem) noexcept nogil:
    """Give each member its weight in the design, if it has one. Both lists ascend."""
    cdef Py_ssize_t i, k = 0
    for i in range(members.size):
        if seek(design.index, design.size, &k, members.index[i]):
            problem.now.weights[i] = design.weights[k]
    normalise(problem.now.weights, members.size)
    problem.warm = True


cdef int take_answer(WorkingSet* ws, const Subset* members,
                     const Subproblem* problem) except -1 nogil:
    assign_point(ws.run.objective, ws.point, problem.now.point)
    ws.members = members
    ws.weights = copy_vector(&ws.run.arena, problem.now.weights, members.size)
    ws.g = copy_vector(&ws.run.arena, problem.now.g, members.size)
    return 0


cdef bint open_set(WorkingSet* ws, FeasibleSet* feasible_set, const Subset* members,
                   const Design* start) except -1 nogil:
    """Begin with members that span the space: at `start` if that is regular, else uniform."""
    cdef Run* run = feasible_set.run
    cdef Subproblem* problem = restrict_to(run, members)
    if not suits_basis(run, problem):
        return False
    ws[0] = WorkingSet(run, feasible_set,
                       first_solver(run.objective, feasible_set.constraints != NULL), members,
                       members, NULL, NULL, new_point(&run.arena, run.objective), INFINITY,
                       Proximal(0, NULL))
    if run.settings.solver:
        ws.solver = find_solver(run.settings.solver)
        if not ws.solver.accepts(problem) or (feasible_set.constraints and not ws.solver.interior):
            return False
    if start:
        start_from(start, members, problem)
        problem.warm = measure_start(problem)
    if not (problem.warm or measure_start(problem)):
        return False
    take_answer(ws, members, problem)
    return True


cdef bint solve_regular(WorkingSet* ws, Subproblem* problem) except -1 nogil:
    """False if the optimum looks singular."""
    if ws.run.settings.solver:
        ws.solver.solve(problem, ws.accuracy)
        return True
    if suited(ws.solver, problem) == &LBFGS:
        if LBFGS.solve(problem, ws.accuracy):
            return True
        ws.solver = LBFGS.fallback
    return problem.m <= MANY_MEMBERS and NEWTON.solve(problem, ws.accuracy)


cdef bint solve_interior(WorkingSet* ws, Subproblem* problem,
                         const Subset* members) except -1 nogil:
    """The point gets the dual in place of its gradient, scaled so that ln max g is the gap."""
    cdef FeasibleSet* feasible_set = ws.feasible_set
    cdef const Objective* objective = problem.objective
    cdef double scale = 1
    feasible_set.confine(feasible_set, problem, members)
    if ws.proximal.ridge:
        problem.polytope = problem.polytope if problem.polytope else new_simplex(problem.arena,
                                                                                 problem.m)
        problem.polytope.proximal = ws.proximal
    if not (suited(ws.solver, problem).solve(problem, ws.accuracy)
            and feasible_set.adopt(feasible_set, problem, members, ws.accuracy)):
        return False
    if not objective.black_box:
        scale = exp(dual_level(problem.arena, objective, problem.dual) - problem.now.point.phi)
        scale_each(objective, problem.dual, sqrt(scale))
    if not (objective.black_box and feasible_set.constraints):
        assign_each(objective, problem.now.point.Z, problem.dual)
    sensitivities(problem.arena, objective, problem.batch, NULL, problem.now.point.Z, problem.now.g)
    feasible_set.adopt_dual(feasible_set, problem, scale)
    return True


cdef bint solve_set(WorkingSet* ws, const Subset* members, double accuracy) except -1 nogil:
    """Move to new members, and solve on them. False, with the old answer intact, if it cannot."""
    cdef Design design = design_on(ws.members, ws.weights)
    cdef bint solved, interior = ws.solver.interior
    if interior:
        members = merged(&ws.run.arena, members, ws.spanning)
    cdef Subproblem* problem = restrict_to(ws.run, members)
    ws.accuracy = accuracy
    if not suits_basis(ws.run, problem):
        return False
    if not interior:
        start_from(&design, members, problem)
    solved = solve_interior(ws, problem, members) if interior else solve_regular(ws, problem)
    ws.run.solution.n_newton_steps += problem.n_newton_steps
    if solved:
        take_answer(ws, members, problem)
    elif not interior:
        ws.solver = NEWTON.fallback
        return solve_set(ws, members, accuracy)
    return solved


cdef Design* refined(Run* run, const Design* design, double accuracy) except NULL nogil:
    """A regular design, improved on its own support as far as that is easy."""
    cdef Subset support = support_of(design)
    cdef Subproblem* problem = restrict_to(run, &support)
    cdef WorkingSet ws
    ws.run, ws.solver, ws.accuracy = run, &LBFGS, accuracy
    start_from(design, &support, problem)
    solve_regular(&ws, problem)
    run.solution.n_newton_steps += problem.n_newton_steps
    cdef Design found = design_on(&support, problem.now.weights)
    return positive_part(run, &found, 0)
