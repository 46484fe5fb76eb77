from ..criteria.objective cimport Objective
from .subproblem cimport Solver, Subproblem

cdef const Solver* find_solver(const char* name) noexcept nogil
cdef const Solver* first_solver(const Objective* objective, bint constrained) noexcept nogil
cdef const Solver* suited(const Solver* solver, const Subproblem* problem) noexcept nogil
cdef const Solver* interior_solver(const Objective* objective) noexcept nogil
cdef const Solver* next_solver(const Solver* solver, const Subproblem* problem) noexcept nogil
