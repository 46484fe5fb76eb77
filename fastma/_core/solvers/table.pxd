from ..criteria.objective cimport Objective
from .subproblem cimport Solver, Subproblem

cdef const Solver* find_solver(const char* name) noexcept nogil
cdef const Solver* first_solver(const Objective* objective, bint constrained) noexcept nogil
cdef const Solver* suited(const Solver* solver, const Subproblem* problem) noexcept nogil
