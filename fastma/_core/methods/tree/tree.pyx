"""The search tree (Land and Doig 1960): best first while there is room, and then depth first.

The lanes share nodes and designs only at the pauses, so no answer depends on timing.
"""

from libc.math cimport INFINITY
from libc.string cimport memmove

from ...criteria.objective cimport log_mean_of
from ...kernel.selection cimport Subset, append, new_subset
from ...problem.run cimport Run
from ...runtime.arena cimport Arena, new_vector, reserve, zeroed
from ...runtime.task_groups cimport GroupTask, side_by_side
from ...runtime.threads cimport out_of_time
from ...solvers.subproblem cimport new_subproblem
from ..exact.best cimport show
from ..exact.limits cimport open_limits
from .branching cimport PRUNING_GAP, set_incumbent, work_through
from .node cimport Relaxation, new_node

# The open nodes may take so many bytes, and a lane's stack a quarter of that again.
cdef double MEMORY = 1.28e8
# A lane takes so many nodes at a pause.
cdef Py_ssize_t SHARE = 128
# The most work between pauses. One spell in so many goes depth first, to find designs.
cdef double LONGEST_SPELL = 1e8
cdef Py_ssize_t DIVING = 16


cdef Node* spare_node(Tree* tree) except NULL nogil:
    cdef Run* run = tree.best.run
    if tree.made == tree.size:
        tree.heap[tree.made], tree.made = new_node(&run.pass_arena, run.everything.n), tree.made + 1
    return tree.heap[tree.size]


cdef int push(Tree* tree, Node** node) except -1 nogil:
    """It is swapped for a spare one."""
    cdef Node* pushed = node[0]
    cdef Py_ssize_t i = tree.size
    node[0], tree.size = spare_node(tree), i + 1
    while i and tree.heap[(i - 1) // 2].ceiling < pushed.ceiling:
        tree.heap[i], i = tree.heap[(i - 1) // 2], (i - 1) // 2
    tree.heap[i] = pushed
    return 0


cdef void pop(Tree* tree, Node** spare) noexcept nogil:
    """A spare node is swapped for that with the highest ceiling."""
    cdef Py_ssize_t child = 1, i = 0
    cdef Node* top = tree.heap[0]
    tree.size -= 1
    cdef Node* last = tree.heap[tree.size]
    while child < tree.size:
        child += child + 1 < tree.size and tree.heap[child + 1].ceiling > tree.heap[child].ceiling
        if tree.heap[child].ceiling <= last.ceiling:
            break
        tree.heap[i], i, child = tree.heap[child], child, 2 * child + 1
    tree.heap[i] = last
    tree.heap[tree.size], spare[0] = spare[0], top


cdef int open_lane(Run* run, Lane* lane, Py_ssize_t most) except -1 nogil:
    cdef Arena* arena = &run.pass_arena
    cdef Py_ssize_t i, n = run.everything.n, runs = run.settings.exact.runs
    cdef Subset* all = new_subset(arena, n)
    cdef Relaxation* relaxation = &lane.relaxation
    relaxation.run, relaxation.runs, relaxation.curvature = run, runs, new_vector(arena, n)
    relaxation.problem = new_subproblem(arena, run.objective, run.T, run.everything)
    for i in range(n):
        append(all, i, True)
        relaxation.curvature[i] = 1
    open_limits(arena, run.settings, all, &relaxation.limits)
    lane.capacity, lane.abandoned = max(min(2 * SHARE + runs + 2, most), 8), -INFINITY
    lane.nodes, lane.best = <Node**>reserve(arena, lane.capacity * sizeof(Node*)), new_vector(arena,
                                                                                              n)
    for i in range(lane.capacity):
        lane.nodes[i] = new_node(arena, n)
    return 0


cdef Tree* new_tree(Best* best) except NULL nogil:
    cdef Run* run = best.run
    cdef Tree* tree = <Tree*>zeroed(&run.pass_arena, sizeof(Tree))
    cdef Py_ssize_t i, n = run.everything.n, most = <Py_ssize_t>(MEMORY / (24 * n + 100))
    cdef Lane* first = tree.lanes
    for i in range(LANES):
        open_lane(run, tree.lanes + i, most // 4)
    tree.best, tree.capacity = best, max(most, 4 * first.capacity)
    tree.heap = <Node**>reserve(&run.pass_arena, (tree.capacity + 1) * sizeof(Node*))
    cdef Node* root = first.nodes[0]
    for i in range(n):
        root.lower[i], root.counts[i] = first.relaxation.limits.lower[i], 0
        root.upper[i] = first.relaxation.limits.upper[i]
    for i in run.settings.exact.plan[:run.settings.exact.runs]:
        root.counts[i] += 1
    root.ceiling = INFINITY
    push(tree, first.nodes)
    return tree


cdef double ceiling_of(const Tree* tree) noexcept nogil:
    """On the phi of every design."""
    cdef double ceiling = max(tree.best.phi + PRUNING_GAP, tree.heap[0].ceiling if tree.size
                              else -INFINITY)
    cdef Py_ssize_t i, k
    for k in range(LANES):
        ceiling = max(ceiling, tree.lanes[k].abandoned)
        for i in range(tree.lanes[k].size):
            ceiling = max(ceiling, tree.lanes[k].nodes[i].ceiling)
    return ceiling


cdef void share_best(Tree* tree) noexcept nogil:
    cdef Best* best = tree.best
    cdef Py_ssize_t* plan = best.run.settings.exact.plan
    cdef Py_ssize_t _, i, k, place
    for k in range(LANES):
        if tree.spells and tree.lanes[k].phi > best.phi:
            best.phi, place = tree.lanes[k].phi, 0
            for i in range(best.run.everything.n):
                for _ in range(<Py_ssize_t>tree.lanes[k].best[i]):
                    plan[place], place = i, place + 1
    for k in range(LANES):
        set_incumbent(tree.lanes + k, best.phi)


cdef bint deal(Tree* tree) except -1 nogil:
    """Gather the lanes' nodes if there is room, and deal out the best. False if none is left."""
    cdef bint roomy = tree.size + 2 * LANES * tree.lanes[0].capacity <= tree.capacity
    cdef Py_ssize_t i, k, left = 0, share = min(SHARE, tree.lanes[0].capacity // 3)
    cdef Lane* lane
    for k in range(LANES):
        lane = tree.lanes + k
        while roomy and lane.size:
            lane.size -= 1
            push(tree, lane.nodes + lane.size)
        lane.passed, lane.deep = 0, not roomy or tree.spells % DIVING == DIVING - 1
    for i in range(LANES * share):
        lane = tree.lanes + i % LANES
        if tree.size and lane.size < share:
            pop(tree, lane.nodes + lane.size)
            lane.size += 1
            sink(lane)
    for k in range(LANES):
        left += tree.lanes[k].size
    return left > 0


cdef void sink(Lane* lane) noexcept nogil:
    """The newest node goes to the bottom of the stack, since it is the least promising."""
    cdef Node* newest = lane.nodes[lane.size - 1]
    memmove(lane.nodes + 1, lane.nodes, (lane.size - 1) * sizeof(Node*))
    lane.nodes[0] = newest


cdef bint grow(Tree* tree, double work) except -1 nogil:
    """For about so much work. Returns whether it has ended, with a proof or at a limit."""
    cdef Run* run = tree.best.run
    cdef Py_ssize_t k
    cdef double before, ceiling
    share_best(tree)
    while deal(tree):
        if tree.work > work:
            return False
        before = tree.lanes[0].relaxation.work
        for k in range(LANES):
            tree.lanes[k].until = tree.lanes[k].relaxation.work + min(LONGEST_SPELL,
                                                                      1e6 + tree.work / 4)
        side_by_side(&run.pass_arena, <GroupTask>work_through, tree.lanes, tree.work)
        tree.work, tree.spells = tree.work + tree.lanes[0].relaxation.work - before, tree.spells + 1
        run.solution.n_passes = tree.lanes[0].n_nodes + tree.lanes[1].n_nodes
        share_best(tree)
        ceiling = min(log_mean_of(run.objective, ceiling_of(tree)), run.settings.exact.target)
        if out_of_time(&run.team) or show(tree.best, ceiling):
            break
    return True
