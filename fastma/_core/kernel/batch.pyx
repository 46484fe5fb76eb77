"""Storage: from the caller's array, whatever its strides, to the tiles that the kernel reads."""

from libc.string cimport memcpy, memset

from ..linalg.dense cimport is_lower
from ..runtime.arena cimport new_indices, new_vector, reserve, zeroed
from ..runtime.simd cimport LOWER, PANEL, simd
from ..runtime.system cimport prefetch
from ..runtime.threads cimport halted


cdef Source source_of_doubles(const double* data, Py_ssize_t n, Py_ssize_t d, Py_ssize_t down,
                              Py_ssize_t across) noexcept nogil:
    """With strides in doubles."""
    return Source(DOUBLES, <const char*>data, n, d, 8 * down, 8 * across, NULL, NULL, NULL, False,
                  False, NULL)


cdef const Py_ssize_t* local_starts(Arena* arena, const Batch* batch) except NULL nogil:
    cdef const Py_ssize_t* whole = batch.source.starts
    if batch.index == NULL:
        return whole
    cdef Py_ssize_t* starts = new_indices(arena, batch.n + 1)
    cdef Py_ssize_t i
    starts[0] = 0
    for i in range(batch.n):
        starts[i + 1] = starts[i] + whole[batch.index[i] + 1] - whole[batch.index[i]]
    return starts


cdef Py_ssize_t panel_end(const Batch* batch, Py_ssize_t first) noexcept nogil:
    cdef Py_ssize_t stop = first + 1, most = min(batch.n, first + PANEL)
    if batch.starts == NULL:
        return most
    while stop < most and batch.starts[stop + 1] - batch.starts[first] <= PANEL:
        stop += 1
    return stop


cdef Batch* new_batch(Arena* arena, const Source* source, const Py_ssize_t* numbers,
                      Py_ssize_t n) except NULL nogil:
    """The n candidates with these numbers, or without any the first n, read in place."""
    cdef Batch* batch = <Batch*>zeroed(arena, sizeof(Batch))
    cdef Py_ssize_t* places = new_indices(arena, n) if numbers and source.numbers else NULL
    cdef Py_ssize_t i
    batch.source, batch.n, batch.d = source, source.n, source.d
    for i in range(n if places else 0):
        places[i] = place_of(batch, numbers[i])
    batch.index, batch.n = <const Py_ssize_t*>places if places else numbers, n
    batch.zeros = <const char*>new_vector(arena, source.d + 1)
    if source.starts:
        batch.starts = local_starts(arena, batch)
    # Two panels in a row hold more than PANEL rows, and every candidate has a row.
    cdef Panel* panel = <Panel*>reserve(
        arena, (2 * first_row(batch, n) // PANEL + 2) * sizeof(Panel))
    batch.panels, panel[0] = panel, Panel(0, 0)
    while panel.first < n:
        panel[1].first = panel_end(batch, panel.first)
        panel[1].tile = panel.tile + (row_count(batch, panel) + TILE - 1) // TILE
        batch.widest = max(batch.widest, tile_count(panel))
        panel += 1
    batch.n_panels = panel - batch.panels
    return batch


cdef void list_rows(const Batch* batch, const Panel* panel, const char** rows) noexcept nogil:
    """The address of each row of a panel, padded to whole tiles."""
    cdef const Source* source = batch.source
    cdef const char* data = source.data
    cdef Py_ssize_t i, r, count = row_count(batch, panel), stride = source.row_stride
    if batch.index == NULL:
        data += first_row(batch, panel.first) * stride
        for i in range(count):
            rows[i] = data
            data += stride
    else:
        count = 0
        for i in range(panel.first, panel[1].first):
            data = source.data + stride * (
                source.starts[batch.index[i]] if source.starts else batch.index[i])
            for r in range(first_row(batch, i + 1) - first_row(batch, i)):
                rows[count] = data + r * stride
                count += 1
        prefetch_rows(source, rows, count)
    for i in range(count, tile_count(panel) * TILE):
        rows[i] = batch.zeros


cdef void prefetch_rows(const Source* source, const char** rows, Py_ssize_t n) noexcept nogil:
    """Scattered rows defeat the processor's own prefetching."""
    cdef Py_ssize_t i, j
    for i in range(n if source.storage < SPARSE else 0):
        for j in range(0, min(source.d, 32) + 7, 8):
            prefetch(rows[i] + min(j, source.d - 1) * source.column_stride)


cdef void scatter_tile(const Source* source, const char** rows, double* tile) noexcept nogil:
    cdef Py_ssize_t i, e
    cdef const Py_ssize_t* ends
    memset(tile, 0, source.d * TILE * sizeof(double))
    for i in range(TILE):
        ends = <const Py_ssize_t*>rows[i]
        for e in range(ends[0], ends[1]):
            tile[source.columns[e] * TILE + i] += source.entries[e]


cdef void copy_columns(const Source* source, const char* first, double* tile) noexcept nogil:
    """For rows in Fortran order."""
    cdef Py_ssize_t i, j
    cdef const char* column
    for j in range(source.d):
        column = first + j * source.column_stride
        for i in range(0, TILE, 8):
            prefetch(column + (2 * TILE + i) * source.row_stride)
        if source.storage == DOUBLES:
            memcpy(tile + j * TILE, column, TILE * sizeof(double))
        for i in range(TILE if source.storage == SINGLES else 0):
            tile[j * TILE + i] = (<const float*>column)[i]


cdef void gather_tile(const Batch* batch, const char** rows, double* tile) noexcept nogil:
    cdef const Source* source = batch.source
    cdef bint single = source.storage == SINGLES
    cdef Py_ssize_t i, j, step, width = sizeof(float) if single else sizeof(double)
    if source.storage >= SPARSE:
        scatter_tile(source, rows, tile)
    elif source.column_stride == width and single:
        simd.widen(<const float**>rows, source.d, tile)
    elif source.column_stride == width:
        simd.transpose(<const double**>rows, source.d, tile)
    elif source.row_stride == width and batch.index == NULL and rows[TILE - 1] != batch.zeros:
        copy_columns(source, rows[0], tile)
    else:
        for i in range(TILE):
            step = 0 if rows[i] == batch.zeros else source.column_stride
            for j in range(source.d):
                tile[j * TILE + i] = ((<const float*>(rows[i] + j * step))[0] if single
                                      else (<const double*>(rows[i] + j * step))[0])


cdef void read_panel(const Batch* batch, const Panel* panel, const Matrix* T, double* tiles,
                     const char** rows, double* spare, Lookout lookout) noexcept nogil:
    """Tiles of the rows T a, or without T of the rows a. `rows` and `spare` are scratch."""
    cdef Py_ssize_t t
    cdef int flags = LOWER if T and is_lower(T) else 0
    list_rows(batch, panel, rows)
    for t in range(tile_count(panel)):
        if halted(lookout):
            break
        if T:
            gather_tile(batch, rows + t * TILE, spare)
            simd.product(T.rows, TILE, T.cols, 1, T.at, T.ld, 1, spare, TILE,
                         tiles + t * T.rows * TILE, TILE, flags)
        else:
            gather_tile(batch, rows + t * TILE, tiles + t * batch.d * TILE)


cdef void sum_rows(const Batch* batch, const Panel* panel, const double* by_row,
                   double* by_candidate) noexcept nogil:
    """Add up each candidate's rows. The two arrays may be the same."""
    cdef const Py_ssize_t* starts = batch.starts + panel.first
    cdef Py_ssize_t i, r
    cdef double total
    for i in range(panel[1].first - panel.first):
        total = 0
        for r in range(starts[i] - starts[0], starts[i + 1] - starts[0]):
            total += by_row[r]
        by_candidate[i] = total


cdef void spread(const Batch* batch, const Panel* panel, const double* by_candidate,
                 double* by_row) noexcept nogil:
    """Give each row its candidate's number, or 1 without any, and each padding row 0."""
    cdef Py_ssize_t i, r, base = first_row(batch, panel.first), count = row_count(batch, panel)
    if by_candidate == NULL:
        for r in range(count):
            by_row[r] = 1
    elif batch.starts == NULL:
        memcpy(by_row, by_candidate + panel.first, count * sizeof(double))
    else:
        for i in range(panel.first, panel[1].first):
            for r in range(batch.starts[i] - base, batch.starts[i + 1] - base):
                by_row[r] = by_candidate[i]
    for r in range(count, tile_count(panel) * TILE):
        by_row[r] = 0
