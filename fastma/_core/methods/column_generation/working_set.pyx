"""The working set: the members of the restricted problem, and its solution."""

from libc.math cimport INFINITY, exp, sqrt

from ...constraints.polytope cimport new_simplex
from ...criteria.objective cimport Objective, assign_point, dual_level, is_sharp, new_point
from ...criteria.terms cimport assign_each, scale_each, sensitivities
from ...kernel.batch cimport Batch
from ...kernel.selection cimport (
    append, design_on, kth_largest, merged, new_subset, seek, support_of,
)
from ...linalg.dense cimport normalise
from ...problem.run cimport batches_of
from ...runtime.arena cimport Arena, copy_vector, reset
from ...runtime.simd cimport TILE, simd
from ...runtime.tolerances cimport ROUNDING_LEVEL, TIGHT_GAP
from ...solvers.lbfgs cimport FEW_MEMBERS, LBFGS
from ...solvers.multipliers cimport needs_smoothing, new_centre, steer
from ...solvers.subproblem cimport measure_start, new_subproblem
from ...solvers.table cimport find_solver, first_solver, interior_solver, next_solver, suited
from ...support.caratheodory cimport support_limit
from ...support.prune cimport positive_part

# To this gap, a few L-BFGS steps cost less than Newton's, even on few members.
cdef double LOOSE_ACCURACY = 0.02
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
        if batch.tiles and not (simd.dot(batch.tiles, batch.tiles, size)
                                < OUTSIZE * batch.d + OUTSIZE_MEAN * size):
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
                       Proximal(0, NULL), NULL, 0)
    if start and start.size <= 2 * support_limit(run.objective.d) and not run.objective.smooth:
        # The start has most likely found the members that matter.
        ws.solver = interior_solver(run.objective)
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
    """False, with a solver that has a dual in its place, if the optimum looks singular."""
    if ws.run.settings.solver:
        ws.solver.solve(problem, ws.accuracy)
        return True
    cdef const Solver* solver = suited(ws.solver, problem)
    if (ws.solver == &LBFGS and ws.accuracy > LOOSE_ACCURACY and problem.m > FEW_MEMBERS // 2
            and not is_sharp(problem.objective)):
        solver = &LBFGS
    while not solver.has_dual:
        if solver.solve(problem, ws.accuracy):
            return True
        solver = ws.solver = next_solver(solver, problem)
    return False


cdef bint solve_with_dual(WorkingSet* ws, Subproblem* problem,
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


cdef const Subset* likely_support(Run* run, const Subproblem* problem,
                                  const Subset* members) except NULL nogil:
    """Those with weight after an unfinished solve, and the dearest of the rest."""
    cdef Py_ssize_t i, count = 0, m = members.size
    cdef Subset* kept = new_subset(&run.arena, m)
    for i in range(m):
        count += problem.now.weights[i] > 0
    count += count // 3 + 60
    if count >= m or not problem.now.top < INFINITY:
        return members
    cdef double least = kth_largest(copy_vector(&run.arena, problem.now.g, m), m, count)
    for i in range(m):
        append(kept, members.index[i], problem.now.weights[i] > 0 or problem.now.g[i] > least)
    return kept


cdef Centre* first_centre(const WorkingSet* ws) except NULL nogil:
    cdef Centre* centre = new_centre(&ws.run.arena, ws.run.objective,
                                     max(ws.run.tol / 2, ROUNDING_LEVEL))
    if ws.work and ws.run.objective.smooth:  # L-BFGS has come this far already
        centre.aim = min(centre.aim, max(ws.accuracy, 0.001))
    return centre


cdef void note_gap_of_all(WorkingSet* ws, double gap, bint stalling) noexcept nogil:
    """The method of multipliers steers by it, and leaves a sharp mean once it has reached its p."""
    cdef const Objective* objective = ws.run.objective
    if is_smoothing(ws):
        steer(ws.centre, gap)
        if stalling:
            ws.solver = interior_solver(objective)
        elif not (objective.partial or needs_smoothing(objective, ws.centre.aim)
                  or ws.run.settings.solver):
            ws.solver = &LBFGS


cdef bint solve_set(WorkingSet* ws, const Subset* members, double accuracy) except -1 nogil:
    """Move to new members, and solve on them. False, with the old answer intact, if it cannot."""
    cdef Design design = design_on(ws.members, ws.weights)
    cdef const Solver* solver = ws.solver
    if solver.interior:
        members = merged(&ws.run.arena, members, ws.spanning)
    cdef Subproblem* problem = restrict_to(ws.run, members)
    ws.accuracy = accuracy
    if not suits_basis(ws.run, problem):
        return False
    if not solver.interior:
        start_from(&design, members, problem)
    if solver == &MULTIPLIERS:
        problem.centre = ws.centre = ws.centre or first_centre(ws)
    cdef bint solved = (solve_with_dual(ws, problem, members) if solver.has_dual
                        else solve_regular(ws, problem))
    ws.work += problem.work
    ws.run.solution.n_newton_steps += problem.n_newton_steps
    if solved:
        take_answer(ws, members, problem)
    elif solver == &MULTIPLIERS:  # it has most likely found the members that matter
        ws.solver = next_solver(solver, problem)
        return solve_set(ws, likely_support(ws.run, problem, members),
                         min(accuracy, TIGHT_GAP) if ws.solver.interior else accuracy)
    elif not solver.interior:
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
