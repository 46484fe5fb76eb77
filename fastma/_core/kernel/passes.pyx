"""The passes over candidates: the only code whose cost grows with n.

A criterion's gradient arrives as Z'Z, with Z of shape (s, d), so the sensitivity of a candidate
is g_i = |Z a|^2 summed over its rows a, plus a floor for the prior. A pass is cut into chunks by
its size alone, and their sums are added in order, so the number of threads never changes a bit.
"""

from libc.math cimport INFINITY, isfinite, pow, sqrt
from libc.string cimport memcpy, memset

from ..linalg.dense cimport clear_unless_halted, is_lower, mirror_lower, new_matrix, row
from ..linalg.factorize cimport lower_form
from ..linalg.lapack cimport stack_rows
from ..runtime.arena cimport Mark, release, reserve, zeroed
from ..runtime.simd cimport LOWER, PANEL, TILE, Ahead, simd
from ..runtime.threads cimport MAX_CHUNKS, Lookout, halted, out_of_time, share
from .batch cimport (
    Panel, Source, first_row, gather_tile, is_thin, list_rows, new_batch, packed_tiles, read_panel,
    row_count, source_of_doubles, spread, sum_rows, tile_count,
)
from .thin cimport ThinGradient, thin_forms, thin_gradient, thin_images, thin_moments, thin_work

# Smaller weights become zero, before arithmetic on subnormal numbers can slow a pass.
cdef double NEGLIGIBLE = 1e-280
# The root of a smaller weight is lost in the rounding of any other row's.
cdef double INVISIBLE = 1e-50
# Multiply-adds that make a chunk worth handing to another thread.
cdef double CHUNK_WORK = 2.5e5
# A longer chunk looks for Ctrl-C as it goes, and beyond so many columns after every tile.
cdef double LONG_CHUNK = 2e8
cdef Py_ssize_t LONG_TILE = 1000

cdef struct Scratch:
    const char** rows
    double* tiles
    double* spare   # one tile
    double* by_row
    Lookout lookout

cdef struct Chunk:
    Tally tally
    Matrix moment

ctypedef void (*Visit)(const Sweep*, const Panel*, Scratch*, Chunk*) noexcept nogil

cdef struct Sweep:
    const Batch* batch
    Visit visit
    const Matrix* Z
    bint lower
    const ThinGradient* thin
    const Matrix* T
    const double* weights
    double floor, power, factor
    double* out
    float* excess
    Py_ssize_t n_chunks
    Chunk* chunks
    Scratch* scratch  # one for each thread


# One panel

cdef inline Ahead next_panel(const Batch* batch, const Panel* panel, int part,
                             int parts) noexcept nogil:
    """One of some equal parts of the packed panel that follows."""
    cdef Py_ssize_t size = tile_count(panel) * TILE * batch.d * sizeof(double) // parts
    if batch.tiles == NULL:
        return Ahead(batch.zeros, 0)
    return Ahead(<const char*>packed_tiles(batch, panel + 1) + part * size, size)


cdef double* panel_tiles(const Sweep* sweep, const Panel* panel, Scratch* scratch) noexcept nogil:
    if sweep.batch.tiles:
        return packed_tiles(sweep.batch, panel)
    read_panel(sweep.batch, panel, sweep.T, scratch.tiles, scratch.rows, scratch.spare,
               scratch.lookout)
    return scratch.tiles


cdef void stream_forms(const Sweep* sweep, const Panel* panel, Scratch* scratch) noexcept nogil:
    """The quadratic forms of rows read in place, each tile turned while it is in cache."""
    cdef const Batch* batch = sweep.batch
    cdef Py_ssize_t t, size = TILE * batch.source.row_stride
    cdef bint contiguous = (batch.index == NULL
                            and 0 < batch.source.row_stride == batch.d * batch.source.column_stride)
    list_rows(batch, panel, scratch.rows)
    if sweep.thin:
        thin_forms(batch.source, scratch.rows, row_count(batch, panel), sweep.thin, scratch.spare,
                   scratch.by_row)
        return
    for t in range(tile_count(panel)):
        if halted(scratch.lookout):
            break
        gather_tile(batch, scratch.rows + t * TILE, scratch.spare)
        simd.forms(scratch.spare, 1, batch.d, sweep.Z.at, sweep.Z.ld, sweep.Z.rows, sweep.lower,
                   scratch.by_row + t * TILE,
                   Ahead(scratch.rows[t * TILE] + size + 4096, size * contiguous))


cdef void tile_forms(const Sweep* sweep, const double* tiles, Py_ssize_t count, Scratch* scratch,
                     Ahead ahead) noexcept nogil:
    cdef const Matrix* Z = sweep.Z
    cdef Py_ssize_t t = 0, step = 1 if Z.cols > LONG_TILE else count
    while t < count and not halted(scratch.lookout):
        simd.forms(tiles + t * TILE * Z.cols, step, Z.cols, Z.at, Z.ld, Z.rows, sweep.lower,
                   scratch.by_row + t * TILE, ahead)
        t += step


cdef double* panel_prices(const Sweep* sweep, const Panel* panel, const double* tiles,
                          Scratch* scratch, Tally* tally, int parts) noexcept nogil:
    """g_i for the candidates of a panel. Without tiles, its rows are read in place."""
    cdef const Batch* batch = sweep.batch
    cdef double* g = scratch.by_row
    cdef double floor = sweep.floor
    cdef Py_ssize_t i
    if tiles:
        tile_forms(sweep, tiles, tile_count(panel), scratch, next_panel(batch, panel, 0, parts))
    else:
        stream_forms(sweep, panel, scratch)
    if batch.starts:
        sum_rows(batch, panel, g, g)
    for i in range(panel[1].first - panel.first if floor else 0):
        g[i] += floor
    tally.top = max(tally.top, simd.largest(g, panel[1].first - panel.first))
    return g


cdef void accumulate(const double* tiles, Py_ssize_t count, const double* w, Matrix* M,
                     Lookout lookout, Ahead ahead) noexcept nogil:
    cdef Py_ssize_t t, left, most = PANEL // TILE
    for t in range((count + most - 1) // most):
        left = 0
        while left < M.rows and not halted(lookout):
            left = simd.accumulate(tiles + t * PANEL * M.rows, min(most, count - t * most), M.rows,
                                   w + t * PANEL, M.at, M.ld, left, ahead)


cdef void reweight(const double* w, const double* g, double power, double factor, double* u,
                   Py_ssize_t n) noexcept nogil:
    """u = factor * w * g^power, with no `pow` for the usual powers."""
    cdef Py_ssize_t i
    cdef double floor = NEGLIGIBLE
    if power == 1:
        for i in range(n):
            u[i] = unless_below(floor, factor * g[i] * w[i])
    elif power == 0.5:
        for i in range(n):
            u[i] = unless_below(floor, factor * sqrt(g[i]) * w[i])
    else:
        for i in range(n):
            u[i] = unless_below(floor, factor * pow(g[i], power) * w[i]) if w[i] else 0


cdef inline double unless_below(double floor, double x) noexcept nogil:
    return 0 if x < floor else x


cdef void visit_fused(const Sweep* sweep, const Panel* panel, Scratch* scratch,
                      Chunk* chunk) noexcept nogil:
    cdef const Batch* batch = sweep.batch
    cdef Py_ssize_t n = panel[1].first - panel.first
    cdef double* tiles = panel_tiles(sweep, panel, scratch)
    cdef double* g = panel_prices(sweep, panel, tiles, scratch, &chunk.tally, 2)
    cdef double* u = sweep.out + panel.first
    reweight(sweep.weights + panel.first, g, sweep.power, sweep.factor, u, n)
    chunk.tally.total += simd.total(u, n)
    chunk.tally.ascent += simd.dot(u, g, n)
    if batch.starts or n % TILE:
        u = scratch.by_row
        spread(batch, panel, sweep.out, u)
    accumulate(tiles, tile_count(panel), u, &chunk.moment, scratch.lookout,
               next_panel(batch, panel, 1, 2))


cdef void visit_price(const Sweep* sweep, const Panel* panel, Scratch* scratch,
                      Chunk* chunk) noexcept nogil:
    cdef Py_ssize_t i, n = panel[1].first - panel.first
    cdef double* tiles = packed_tiles(sweep.batch, panel) if sweep.batch.tiles else NULL
    cdef double* g = panel_prices(sweep, panel, tiles, scratch, &chunk.tally, 1)
    cdef float* excess
    if not isfinite(simd.total(g, n)):
        chunk.tally.top = INFINITY
    if sweep.out:
        memcpy(sweep.out + panel.first, g, n * sizeof(double))
    if sweep.excess:
        excess = sweep.excess + panel.first
        for i in range(n):
            excess[i] = <float>(g[i] - 1)


cdef void visit_moments(const Sweep* sweep, const Panel* panel, Scratch* scratch,
                        Chunk* chunk) noexcept nogil:
    cdef const Batch* batch = sweep.batch
    cdef double* tiles = panel_tiles(sweep, panel, scratch)
    spread(batch, panel, sweep.weights, scratch.by_row)
    accumulate(tiles, tile_count(panel), scratch.by_row, &chunk.moment, scratch.lookout,
               next_panel(batch, panel, 0, 1))


cdef void visit_pack(const Sweep* sweep, const Panel* panel, Scratch* scratch,
                     Chunk* chunk) noexcept nogil:
    cdef Py_ssize_t d = sweep.T.rows if sweep.T else sweep.batch.d
    read_panel(sweep.batch, panel, sweep.T, sweep.out + panel.tile * d * TILE, scratch.rows,
               scratch.spare, scratch.lookout)


# All panels

cdef void run_chunk(void* job, Py_ssize_t number, int thread) noexcept nogil:
    cdef const Sweep* sweep = <const Sweep*>job
    cdef Chunk chunk = sweep.chunks[number]
    cdef Scratch* scratch = sweep.scratch + thread
    cdef Py_ssize_t p, n = sweep.batch.n_panels
    if chunk.moment.at:
        clear_unless_halted(&chunk.moment, scratch.lookout)
    for p in range(n * number // sweep.n_chunks, n * (number + 1) // sweep.n_chunks):
        if halted(scratch.lookout):
            break
        sweep.visit(sweep, &sweep.batch.panels[p], scratch, &chunk)
    sweep.chunks[number].tally = chunk.tally


cdef Scratch* new_scratch(Arena* arena, const Batch* batch, int threads,
                          bint lengthy) except NULL nogil:
    cdef Scratch* scratch = <Scratch*>zeroed(arena, threads * sizeof(Scratch))
    cdef Py_ssize_t rows = batch.widest * TILE
    cdef int i
    for i in range(threads):
        scratch[i].by_row = <double*>reserve(arena, rows * sizeof(double))
        scratch[i].lookout = Lookout(arena.team, i)
        if not lengthy:
            scratch[i].lookout.team = NULL
        if batch.tiles == NULL:
            scratch[i].rows = <const char**>reserve(arena, rows * sizeof(char*))
            scratch[i].spare = <double*>reserve(arena, TILE * batch.d * sizeof(double))
            scratch[i].tiles = <double*>reserve(arena, rows * batch.d * sizeof(double))
    return scratch


cdef double pass_work(const Batch* batch) noexcept nogil:
    """Its time, in multiply-adds."""
    if is_thin(batch):
        return thin_work(batch)
    return <double>first_row(batch, batch.n) * (batch.d + 4) * (batch.d + 12)


cdef Py_ssize_t count_chunks(const Batch* batch, double work, bint sums) noexcept nogil:
    """Few where each has a moment matrix to clear and add."""
    cdef double count = min(work / CHUNK_WORK, <double>batch.n_panels)
    if sums:
        count = min(count, max(min(work / (8 * CHUNK_WORK), batch.n_panels / 8.), 8.))
    count = min(count, <double>MAX_CHUNKS)
    return <Py_ssize_t>count // 2 * 2 if count >= 2 else 1


cdef int run(Arena* arena, Sweep* sweep, Matrix* M, Tally* tally) except -1 nogil:
    """Visit every panel, and add up the chunks' tallies and, if M is given, their moments."""
    cdef const Batch* batch = sweep.batch
    cdef Mark mark = arena.top
    cdef double work = pass_work(batch)
    cdef Py_ssize_t c, n = count_chunks(batch, work, M != NULL)
    cdef Chunk* chunks = <Chunk*>zeroed(arena, n * sizeof(Chunk))
    for c in range(n if M else 0):
        chunks[c].moment = M[0]
        if c:
            chunks[c].moment.at = <double*>reserve(arena, M.rows * M.ld * sizeof(double))
    sweep.n_chunks, sweep.chunks = n, chunks
    sweep.scratch = new_scratch(arena, batch, arena.team.size if n > 1 else 1,
                                work > n * LONG_CHUNK)
    share(arena.team, run_chunk, sweep, n, work)
    tally[0] = chunks[0].tally
    for c in range(1, n):
        tally.top = max(tally.top, chunks[c].tally.top)
        tally.total += chunks[c].tally.total
        tally.ascent += chunks[c].tally.ascent
        if M:
            add_lower(M, &chunks[c].moment)
            if M.rows > LONG_TILE:
                out_of_time(arena.team)
    if M:
        mirror_lower(M)
    release(arena, mark)
    return 0


cdef void add_lower(Matrix* M, const Matrix* part) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(M.rows):
        simd.axpy(1, row(part, i), row(M, i), i // 8 * 8 + 8)


cdef Sweep new_sweep(const Batch* batch, Visit visit) noexcept nogil:
    cdef Sweep sweep
    memset(&sweep, 0, sizeof(Sweep))
    sweep.batch, sweep.visit = batch, visit
    return sweep


cdef int set_gradient(Arena* arena, Sweep* sweep, const Matrix* Z) except -1 nogil:
    """A triangular Z halves the work, which repays a QR factorisation if there are many rows."""
    sweep.Z, sweep.lower = Z, is_lower(Z)
    if is_thin(sweep.batch):
        sweep.thin = thin_gradient(arena, sweep.batch, Z)
    elif (not sweep.lower and Z.rows == Z.cols
            and first_row(sweep.batch, sweep.batch.n) > 1500 + 30 * Z.cols):
        sweep.Z, sweep.lower = lower_form(arena, Z), True
    return 0


# The passes

cdef Batch* room_to_pack(Arena* arena, const Batch* batch, const Matrix* T) except NULL nogil:
    cdef Batch* packed = <Batch*>reserve(arena, sizeof(Batch))
    packed[0] = batch[0]
    packed.d = T.rows if T else batch.d
    if is_thin(batch):
        packed.T = T
        return packed
    packed.tiles = <double*>reserve(
        arena, batch.panels[batch.n_panels].tile * TILE * packed.d * sizeof(double))
    return packed


cdef int pack_into(Arena* arena, const Batch* batch, const Matrix* T,
                   Batch* packed) except -1 nogil:
    cdef Sweep sweep = new_sweep(batch, visit_pack)
    cdef Tally tally
    sweep.T, sweep.out = T, packed.tiles
    return run(arena, &sweep, NULL, &tally) if packed.tiles else 0


cdef Batch* pack(Arena* arena, const Batch* batch, const Matrix* T) except NULL nogil:
    """A copy in tiles, of the rows T a if T is given."""
    cdef Batch* packed = room_to_pack(arena, batch, T)
    pack_into(arena, batch, T, packed)
    return packed


cdef int moments(Arena* arena, const Batch* batch, const Matrix* T, const double* weights,
                 Matrix* M) except -1 nogil:
    """M = sum w_i A_i, with w_i = 1 if no weights are given. T maps rows that are not packed."""
    if is_thin(batch):
        return thin_moments(arena, batch, T, weights, M)
    cdef Sweep sweep = new_sweep(batch, visit_moments)
    cdef Tally tally
    sweep.T, sweep.weights = T, weights
    return run(arena, &sweep, M, &tally)


cdef Matrix* weighted_gram(Arena* arena, const Matrix* A, const double* weights) except NULL nogil:
    """A diag(weights) A'. To the kernel, A's columns are rows in Fortran order."""
    cdef Source columns = source_of_doubles(A.at, A.cols, A.rows, 1, A.ld)
    cdef Matrix* gram = new_matrix(arena, A.rows, A.rows)
    moments(arena, new_batch(arena, &columns, NULL, A.cols), NULL, weights, gram)
    return gram


cdef double price(Arena* arena, const Batch* batch, const Matrix* Z, double* g, double floor=0,
                  float* excess=NULL) except -1 nogil:
    """max g_i, or infinity if any is not finite. Stores g_i and g_i - 1 where asked."""
    cdef Mark mark = arena.top
    cdef Sweep sweep = new_sweep(batch, visit_price)
    cdef Tally tally
    set_gradient(arena, &sweep, Z)
    sweep.out, sweep.floor, sweep.excess = g, floor, excess
    run(arena, &sweep, NULL, &tally)
    release(arena, mark)
    return tally.top


cdef int fused_pass(Arena* arena, const Batch* batch, const Matrix* T, const Matrix* Z,
                    double floor, double power, double factor, const double* weights,
                    double* updated, Matrix* M, Tally* tally) except -1 nogil:
    """g, then u = factor * w * g^power, then M = sum u_i A_i, in one read of dense rows."""
    cdef Mark mark = arena.top
    cdef Sweep sweep = new_sweep(batch, visit_fused)
    set_gradient(arena, &sweep, Z)
    sweep.power, sweep.factor, sweep.weights, sweep.out = power, factor, weights, updated
    sweep.T, sweep.floor = T, floor
    run(arena, &sweep, M, tally)
    release(arena, mark)
    return 0


cdef Matrix* mapped_rows(Arena* arena, const Batch* batch, const Matrix* F) except NULL nogil:
    """The matrix with a column F a for each row a of a packed batch, or without F a column a."""
    if is_thin(batch):
        return thin_images(arena, batch, F)
    cdef Py_ssize_t p, t, j, rows = first_row(batch, batch.n)
    cdef Matrix* Y = new_matrix(arena, F.rows if F else batch.d, rows + TILE)
    cdef const Panel* panel
    cdef const double* tile
    cdef double* out
    cdef int flags = LOWER if F and is_lower(F) else 0
    for p in range(batch.n_panels):
        panel = &batch.panels[p]
        for t in range(tile_count(panel)):
            tile = packed_tiles(batch, panel) + t * batch.d * TILE
            out = Y.at + first_row(batch, panel.first) + t * TILE
            if F:
                simd.product(F.rows, TILE, F.cols, 1, F.at, F.ld, 1, tile, TILE, out, Y.ld, flags)
            for j in range(0 if F else batch.d):
                memcpy(out + j * Y.ld, tile + j * TILE, TILE * sizeof(double))
            if batch.d > LONG_TILE // 10:
                out_of_time(arena.team)
    Y.cols = rows
    return Y


cdef void weighted_columns(const Scratch* scratch, Py_ssize_t count,
                           Matrix* columns) noexcept nogil:
    """A column sqrt(w) a for each row of a panel whose weight can show in double precision."""
    cdef Py_ssize_t i, j, d = columns.rows
    cdef const double* entries
    cdef double root
    columns.cols = 0
    for i in range(count):
        if scratch.by_row[i] > INVISIBLE:
            root, entries = sqrt(scratch.by_row[i]), scratch.tiles + i // TILE * d * TILE + i % TILE
            for j in range(d):
                row(columns, j)[columns.cols] = root * entries[j * TILE]
            columns.cols += 1


cdef Matrix* row_triangle(Arena* arena, const Batch* batch, const Matrix* T,
                          const double* weights) except NULL nogil:
    """Lower triangular L with L L' = sum w_i A_i, by QR: slow, but it squares nothing."""
    cdef Py_ssize_t p, d = T.rows if T else batch.d
    cdef Matrix* L = new_matrix(arena, d, d)
    cdef Mark mark = arena.top
    cdef Matrix* columns = new_matrix(arena, d, batch.widest * TILE)
    cdef Batch in_place = batch[0]
    in_place.tiles, in_place.d = NULL, batch.source.d
    batch = &in_place
    cdef Scratch* scratch = new_scratch(arena, batch, 1, False)
    for p in range(batch.n_panels):
        read_panel(batch, &batch.panels[p], T, scratch.tiles, scratch.rows, scratch.spare,
                   scratch.lookout)
        spread(batch, &batch.panels[p], weights, scratch.by_row)
        weighted_columns(scratch, row_count(batch, &batch.panels[p]), columns)
        stack_rows(arena, L, columns)
        out_of_time(arena.team)
    release(arena, mark)
    return L
