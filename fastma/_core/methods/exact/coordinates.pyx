"""Coordinate exchange (Meyer and Nachtsheim 1995): a move changes one factor in one run.

It takes D on all the parameters, and traces. A change touches few columns, so it is cheap to score.
"""

from libc.math cimport INFINITY, NAN, log
from libc.string cimport memcmp, memcpy, memset

from ...criteria.criterion cimport Point
from ...criteria.objective cimport new_point
from ...kernel.selection cimport place_of_largest
from ...linalg.dense cimport (
    TRANSPOSED, Matrix, add_to, multiply, new_matrix, row, times, transposed,
)
from ...problem.settings cimport Blocks, Exact
from ...runtime.arena cimport Arena, Mark, new_indices, new_vector, release, reserve, zeroed
from ...runtime.simd cimport ADD, simd
from ...runtime.tolerances cimport CALL_WORK, ROOT_ROUNDING_LEVEL, WELL_CONDITIONED
from .information cimport assess_ridged, moments_of_runs
from .tabulation cimport Axis, fill_row, note_changes, open_axis
from .walk cimport Change, determinant_ratio, draw, levels_of, variance_ratio

# The inverse is made afresh after so many updates.
cdef Py_ssize_t MOST_UPDATES = 50
# A change stays for about so many moves. No number suits all models, so each climb draws one.
cdef Py_ssize_t SHORTEST_TENURE = 4, TENURES = 10

cdef struct Coordinates:
    Walk walk
    Axis* axes
    Py_ssize_t d
    Py_ssize_t* seen    # the plan that the rows are for
    Matrix* X           # with the limits' columns beyond its own
    Matrix* Y           # a column for each run: its row, less its block's share of their sum
    Matrix* sums
    double* own         # for each run, 1 less that share
    Matrix* P           # the inverse of the total information
    Matrix* Q           # for a trace, P K K'P over tr K'P K
    Point* point
    double* spare
    double* tabu        # the move until which each axis of each run stays as it is
    Py_ssize_t updates, tenure
    double phi

# A matrix F, with F y and y'F y for each run.
cdef struct Form:
    const Matrix* F
    Matrix* images
    double* yy

cdef struct Flip:
    Py_ssize_t axis, place
    double score


cdef void update_run(Coordinates* self, Py_ssize_t run) noexcept nogil:
    cdef const Exact* exact = self.walk.exact
    cdef Py_ssize_t* levels = levels_of(&self.walk, run)
    cdef Py_ssize_t a, j
    fill_row(exact, levels, self.d, row(self.X, run))
    for a in range(exact.hard, exact.axes):
        note_changes(exact, self.axes + a, a, run, levels, row(self.X, run), self.d, self.spare)
        self.walk.work += 200 * self.axes[a].effects.size * (exact.sizes[a] - 1)
    for j in range(self.d):
        row(self.Y, j)[run] = row(self.X, run)[j]
    memcpy(self.seen + run * exact.axes, levels, exact.axes * sizeof(Py_ssize_t))


cdef void centre_blocks(Coordinates* self) noexcept nogil:
    cdef const Blocks* blocks = &self.walk.exact.blocks
    cdef Py_ssize_t b, i, j
    for b in range(blocks.count):
        for i in range(blocks.starts[b], blocks.starts[b + 1]):
            self.own[i] = 1 - blocks.shrink[b]
            for j in range(self.d):
                row(self.Y, j)[i] = row(self.X, i)[j] - blocks.shrink[b] * row(self.sums, b)[j]


cdef int set_gram(Coordinates* self, const Matrix* F, Matrix* gram) except -1 nogil:
    """From a root in whitened coordinates."""
    F = times(self.walk.arena, F, self.walk.run.T)
    return multiply(self.walk.arena, gram, 1. / self.walk.exact.runs, F, F, TRANSPOSED)


cdef double refresh(Coordinates* self) except -9e9 nogil:
    cdef Arena* arena = self.walk.arena
    cdef const Run* run = self.walk.run
    cdef Mark mark = arena.top
    cdef Matrix* M = new_matrix(arena, self.d, self.d)
    moments_of_runs(arena, self.walk.exact, self.X, self.sums, M)
    centre_blocks(self)
    multiply(arena, self.point.M, 1, run.T, transposed(arena, times(arena, run.T, M)), 0)
    if run.objective.has_prior:
        add_to(self.point.M, 1, run.objective.terms.prior)
    self.phi, self.updates = -INFINITY, 0
    if assess_ridged(arena, run.objective, self.point):
        self.phi = self.point.phi
        set_gram(self, self.point.W, self.P)
        if self.Q:
            set_gram(self, self.point.Z, self.Q)
    self.walk.work += (10. * self.d + self.X.rows + 100) * self.d * self.d + 2 * CALL_WORK
    release(arena, mark)
    return self.phi


cdef double load(Walk* walk) except -9e9 nogil:
    cdef Coordinates* self = <Coordinates*>walk
    cdef Py_ssize_t i, axes = walk.exact.axes
    for i in range(walk.exact.runs):
        if memcmp(levels_of(walk, i), self.seen + i * axes, axes * sizeof(Py_ssize_t)):
            update_run(self, i)
    memset(self.tabu, 0, axes * self.Y.ld * sizeof(double))
    self.tenure = min(SHORTEST_TENURE + draw(walk, TENURES),
                      walk.exact.runs * (axes - walk.exact.hard) // 5 + 1)
    return refresh(self)


cdef bint set_run(Walk* walk, Py_ssize_t run, const Py_ssize_t* levels) noexcept nogil:
    cdef Coordinates* self = <Coordinates*>walk
    cdef Py_ssize_t limits = walk.exact.model.n_limits
    cdef bint allowed = limits == 0 or fill_row(walk.exact, levels, self.d, self.spare)
    memset(self.spare, 0, (self.d + limits) * sizeof(double))
    if allowed:
        memcpy(levels_of(walk, run), levels, walk.exact.axes * sizeof(Py_ssize_t))
    return allowed


cdef inline void add_products(const double* x, const double* y, double* total,
                              Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        total[i] += x[i] * y[i]


cdef int form_of(Coordinates* self, const Matrix* F, Form* form) except -1 nogil:
    cdef Arena* arena = self.walk.arena
    cdef Py_ssize_t j
    form[0] = Form(F, new_matrix(arena, self.d, self.Y.cols), new_vector(arena, self.Y.ld))
    multiply(arena, form.images, 1, F, self.Y, 0)
    for j in range(self.d):
        add_products(row(self.Y, j), row(form.images, j), form.yy, self.Y.ld)
    self.walk.work += (self.d + 12.) * self.d * self.Y.ld
    return 0


cdef void forms_along(const Axis* axis, const Form* form, Py_ssize_t first, double* ee, double* ey,
                      double* spare) noexcept nogil:
    """e'F e and e'F y, for the changes e to one level, which start at `first`."""
    cdef const Py_ssize_t* columns = axis.columns.index
    cdef Py_ssize_t i, j, n = axis.stride, w = axis.columns.size
    cdef double* image = spare + w
    cdef const double* e
    memset(ee, 0, n * sizeof(double))
    memset(ey, 0, n * sizeof(double))
    for j in range(w):
        e = row(axis.changes, j) + first
        for i in range(j + 1):
            spare[i] = (2 - (i == j)) * row(form.F, columns[j])[columns[i]]
        simd.product(1, n, j + 1, 1, spare, 0, 1, axis.changes.at + first, axis.changes.ld, image,
                     0, 0)
        add_products(e, image, ee, n)
        add_products(e, row(form.images, columns[j]), ey, n)


cdef void score_level(Coordinates* self, Py_ssize_t a, Py_ssize_t first, const Form* P,
                      const Form* Q, double* room, Flip* best) noexcept nogil:
    """`room` has space for six rows of runs, and one of the model."""
    cdef const Axis* axis = self.axes + a
    cdef Py_ssize_t i, n = axis.stride
    cdef const double* tabu = self.tabu + a * n
    cdef const double* open = axis.open + first
    cdef double* scores = room + 4 * n
    cdef double now = self.walk.moves
    forms_along(axis, P, first, room, room + n, room + 5 * n)
    if self.Q:
        forms_along(axis, Q, first, room + 2 * n, room + 3 * n, room + 5 * n)
        for i in range(n):
            scores[i] = variance_ratio(Change(room[i], 1 + room[n + i], P.yy[i] - self.own[i]),
                                       room[2 * n + i], room[3 * n + i], Q.yy[i])
    for i in range(0 if self.Q else n):
        scores[i] = determinant_ratio(Change(room[i], 1 + room[n + i], P.yy[i] - self.own[i]))
    for i in range(n):
        scores[i] *= open[i] if tabu[i] <= now else 0
    if simd.largest(scores, n) > best.score:
        i = place_of_largest(scores, n)
        best[0] = Flip(a, first + i, scores[i])


cdef int update_inverse(Coordinates* self, const Form* P, Flip flip) except -1 nogil:
    """By Woodbury's identity."""
    cdef const Axis* axis = self.axes + flip.axis
    cdef Py_ssize_t j, d = self.d, run = flip.place % axis.stride
    cdef Matrix* U = new_matrix(self.walk.arena, 2, d)
    cdef Matrix* V = new_matrix(self.walk.arena, 2, d)
    cdef double* e = row(U, 0)
    cdef double* y = row(U, 1)
    cdef Change c = Change(0, 1, P.yy[run] - self.own[run])
    for j in range(axis.columns.size):
        simd.axpy(row(axis.changes, j)[flip.place], row(self.P, axis.columns.index[j]), e, d)
    for j in range(d):
        y[j] = row(P.images, j)[run]
    for j in range(axis.columns.size):
        c.ee += row(axis.changes, j)[flip.place] * e[axis.columns.index[j]]
        c.ey += row(axis.changes, j)[flip.place] * y[axis.columns.index[j]]
    for j in range(d):
        row(V, 0)[j], row(V, 1)[j] = c.yy * e[j] - c.ey * y[j], c.ee * y[j] - c.ey * e[j]
    self.phi, self.updates = self.phi + log(flip.score) / d, self.updates + 1
    return multiply(self.walk.arena, self.P, 1 / flip.score, U, V, TRANSPOSED | ADD)


cdef int make_flip(Coordinates* self, const Form* P, Flip flip) except -1 nogil:
    cdef Walk* walk = &self.walk
    cdef Py_ssize_t n = self.Y.ld, run = flip.place % n
    cdef Py_ssize_t* level = levels_of(walk, run) + flip.axis
    cdef bint afresh = (self.Q != NULL or walk.exact.blocks.count or self.updates >= MOST_UPDATES
                        or self.point.condition > WELL_CONDITIONED or flip.score < 0.1)
    if not afresh:
        update_inverse(self, P, flip)
    level[0] = (level[0] + flip.place // n + 1) % walk.sizes[flip.axis]
    self.tabu[flip.axis * n + run] = walk.moves + 2 + self.tenure // 2 + draw(walk, self.tenure)
    update_run(self, run)
    if afresh:
        refresh(self)
    return 0


cdef double step(Walk* walk, bint forget) except -9e9 nogil:
    cdef Coordinates* self = <Coordinates*>walk
    cdef Mark mark = walk.arena.top
    cdef double* room = new_vector(walk.arena, 6 * self.Y.ld + self.d + 16)
    cdef Flip best = Flip(-1, -1, ROOT_ROUNDING_LEVEL)
    cdef Py_ssize_t a, other, w
    cdef Form P, Q
    form_of(self, self.P, &P)
    if self.Q:
        form_of(self, self.Q, &Q)
    for a in range(walk.exact.hard, walk.exact.axes if self.phi > -INFINITY else 0):
        w = self.axes[a].columns.size
        for other in range(walk.sizes[a] - 1):
            score_level(self, a, other * self.Y.ld, &P, &Q, room, &best)
            walk.work += (2 if self.Q else 1) * (self.Y.ld + 20.) * (w * (w + 14) + 16)
    if best.axis >= 0:
        make_flip(self, &P, best)
    release(walk.arena, mark)
    return self.phi if best.axis >= 0 else NAN


cdef double confirm(Walk* walk) except -9e9 nogil:
    cdef Coordinates* self = <Coordinates*>walk
    return refresh(self) if self.updates else self.phi


cdef Walk* new_coordinates(Run* run) except NULL nogil:
    cdef Arena* arena = &run.round_arena
    cdef Coordinates* self = <Coordinates*>zeroed(arena, sizeof(Coordinates))
    cdef const Exact* exact = &run.settings.exact
    cdef Py_ssize_t i, moves = 0, n = exact.runs, d = run.everything.d
    cdef Walk* walk = &self.walk
    self.d, self.axes = d, <Axis*>reserve(arena, exact.axes * sizeof(Axis))
    for i in range(exact.hard, exact.axes):
        open_axis(arena, exact, i, d, self.axes + i)
        moves += n * (exact.sizes[i] - 1)
    self.seen = <Py_ssize_t*>memset(new_indices(arena, n * exact.axes), -1,
                                    n * exact.axes * sizeof(Py_ssize_t))
    self.X, self.Y = new_matrix(arena, n, d + exact.model.n_limits), new_matrix(arena, d, n)
    self.sums, self.P = new_matrix(arena, exact.blocks.count, d), new_matrix(arena, d, d)
    self.Q, self.X.cols = new_matrix(arena, d, d) if run.objective.terms.K else NULL, d
    self.point, self.spare = new_point(arena, run.objective), new_vector(arena, self.X.ld)
    self.tabu, self.own = new_vector(arena, exact.axes * self.Y.ld), new_vector(arena, self.Y.ld)
    for i in range(n):
        self.own[i] = 1
    walk.sizes, walk.idle_moves = exact.sizes, 0.8 * moves * moves + 3e3
    walk.patience = 20 if exact.hard else moves
    walk.load, walk.set_run, walk.step, walk.confirm = load, set_run, step, confirm
    return walk
