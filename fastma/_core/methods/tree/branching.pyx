"""One lane's work: bound a node, and split it on one count (Dakin 1965)."""

from libc.math cimport ceil, fabs, floor, round
from libc.string cimport memcpy

from ...criteria.criterion cimport Point
from ...runtime.simd cimport simd
from ...runtime.tolerances cimport CALL_WORK, DBL_TINY
from ...solvers.subproblem cimport measure_work
from ..exact.information cimport assess_counts
from ..exact.limits cimport breach_of
from .node cimport copy_node, make_consistent
from .relaxation cimport relax

# A node is pruned if its ceiling is within this of the best design.
PRUNING_GAP = 5e-7
cdef double NEARLY_WHOLE = 1e-6


cdef void set_incumbent(Lane* lane, double phi) noexcept nogil:
    lane.phi, lane.relaxation.cutoff = phi, phi + PRUNING_GAP


cdef int try_rounded(Lane* lane, const Node* node) except -1 nogil:
    """Its counts are whole numbers, but for rounding."""
    cdef Relaxation* self = &lane.relaxation
    cdef Point* point = self.problem.trial.point
    cdef double* counts = self.problem.trial.weights
    cdef Py_ssize_t i, n = self.problem.m
    for i in range(n):
        counts[i] = round(node.counts[i])
    self.work += measure_work(self.problem)
    if (simd.total(counts, n) == self.runs and breach_of(&self.limits, counts) == 0
            and assess_counts(self.run, self.problem.arena, NULL, counts, n, point)):
        lane.abandoned = max(lane.abandoned, point.phi + point.noise + self.run.objective.noise)
        if point.phi > lane.phi:
            set_incumbent(lane, point.phi)
            memcpy(lane.best, counts, n * sizeof(double))
    return 0


cdef Py_ssize_t branching_count(const Relaxation* self, const Node* node) noexcept nogil:
    """That whose rounding down would cost most, or else any that is free. -1 if none is."""
    cdef Py_ssize_t i, best = -1
    cdef double part, score, top = -1
    for i in range(self.problem.m):
        part = node.counts[i] - floor(node.counts[i] + NEARLY_WHOLE)
        score = part * self.curvature[i] if part > NEARLY_WHOLE else 0
        if node.lower[i] < node.upper[i] and score + DBL_TINY * node.counts[i] > top:
            best, top = i, score + DBL_TINY * node.counts[i]
    return best


cdef bint split(Lane* lane, Node* node, Node* sibling) except -1 nogil:
    """The node keeps the lower counts, and the sibling the higher. False if it is done with."""
    cdef Relaxation* self = &lane.relaxation
    cdef Py_ssize_t i, n = self.problem.m
    if not (node.ceiling > self.cutoff and make_consistent(node, n, self.runs)):
        return False
    if simd.total(node.lower, n) < self.runs:
        relax(self, node)
        if not (node.ceiling > self.cutoff and make_consistent(node, n, self.runs)):
            return False
    i = branching_count(self, node)
    if i < 0 or fabs(node.counts[i] - round(node.counts[i])) <= NEARLY_WHOLE:
        try_rounded(lane, node)
    if i < 0 or node.ceiling <= self.cutoff:
        return False
    if sibling == NULL:
        lane.abandoned = max(lane.abandoned, node.ceiling)
        return False
    copy_node(sibling, node, n)
    node.upper[i] = min(max(ceil(node.counts[i] - NEARLY_WHOLE) - 1, node.lower[i]),
                        node.upper[i] - 1)
    sibling.lower[i] = node.upper[i] + 1
    return True


cdef inline void swap_nodes(Lane* lane, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    lane.nodes[i], lane.nodes[j] = lane.nodes[j], lane.nodes[i]


cdef int work_through(Lane* lanes, Arena* arena, Group group) except -1 nogil:
    """Depth first, the stack grows by at most one node for each run."""
    cdef Lane* lane = lanes + group.number
    lane.relaxation.problem.arena = arena
    while lane.size > lane.passed and lane.relaxation.work < lane.until:
        lane.n_nodes, lane.relaxation.work = lane.n_nodes + 1, lane.relaxation.work + CALL_WORK
        if not split(lane, lane.nodes[lane.size - 1],
                     lane.nodes[lane.size] if lane.size < lane.capacity else NULL):
            lane.size -= 1
            continue
        lane.size += 1
        if not lane.deep:
            swap_nodes(lane, lane.passed, lane.size - 2)
            swap_nodes(lane, lane.passed + 1, lane.size - 1)
            lane.passed += 2
    return 0
