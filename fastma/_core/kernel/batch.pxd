from ..linalg.dense cimport Matrix
from ..runtime.arena cimport Arena
from ..runtime.simd cimport TILE
from ..runtime.threads cimport Lookout

cdef enum Storage:
    DOUBLES
    SINGLES
    SPARSE  # compressed rows, which are spread out into tiles
    THIN    # the same, with so few entries that it pays to read only those

# The caller's candidates: A_i is the sum of a a' over the rows a of candidate i.
cdef struct Source:
    Storage storage
    const char* data                      # the rows, or if compressed their offsets
    Py_ssize_t n, d
    Py_ssize_t row_stride, column_stride  # in bytes
    const int* columns                    # of compressed rows
    const double* entries
    const Py_ssize_t* starts              # n + 1 row offsets; NULL for one row each
    bint squared                          # the rows are factors of matrices that were given whole
    bint copied                           # the rows are a copy of the caller's data already
    const Py_ssize_t* numbers             # ascending, if these are only some of the candidates

# Whole candidates with at most PANEL rows between them, unless one alone has more.
cdef struct Panel:
    Py_ssize_t first, tile

# Some or all of the candidates, as the kernel reads them.
cdef struct Batch:
    const Source* source
    Py_ssize_t n, d
    const Py_ssize_t* index   # into the source; NULL for all of it
    const Py_ssize_t* starts  # as in Source, counted within the batch
    Panel* panels             # n_panels + 1 entries
    Py_ssize_t n_panels
    Py_ssize_t widest         # tiles in the largest panel
    double* tiles             # the packed copy; NULL to read the source
    const Matrix* T           # thin rows stay in place when packed, and this maps them
    const char* zeros         # a row to pad tiles with


cdef Batch* new_batch(Arena* arena, const Source* source, const Py_ssize_t* numbers,
                      Py_ssize_t n) except NULL nogil
cdef void list_rows(const Batch* batch, const Panel* panel, const char** rows) noexcept nogil
cdef void gather_tile(const Batch* batch, const char** rows, double* tile) noexcept nogil
cdef void read_panel(const Batch* batch, const Panel* panel, const Matrix* T, double* tiles,
                     const char** rows, double* spare, Lookout lookout) noexcept nogil
cdef void sum_rows(const Batch* batch, const Panel* panel, const double* by_row,
                   double* by_candidate) noexcept nogil
cdef void spread(const Batch* batch, const Panel* panel, const double* by_candidate,
                 double* by_row) noexcept nogil
cdef Source source_of_doubles(const double* data, Py_ssize_t n, Py_ssize_t d, Py_ssize_t down,
                              Py_ssize_t across) noexcept nogil


cdef inline Py_ssize_t first_row(const Batch* batch, Py_ssize_t i) noexcept nogil:
    return batch.starts[i] if batch.starts else i


cdef inline Py_ssize_t number_of(const Batch* batch, Py_ssize_t i) noexcept nogil:
    i = batch.index[i] if batch.index else i
    return batch.source.numbers[i] if batch.source.numbers else i


cdef inline Py_ssize_t place_of(const Batch* batch, Py_ssize_t number) noexcept nogil:
    """The first place with this number or a higher one, in a batch that ascends."""
    cdef Py_ssize_t middle, low = 0, high = batch.n
    while low < high:
        middle = (low + high) // 2
        if number_of(batch, middle) < number:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline Py_ssize_t tile_count(const Panel* panel) noexcept nogil:
    return panel[1].tile - panel.tile


cdef inline Py_ssize_t row_count(const Batch* batch, const Panel* panel) noexcept nogil:
    return first_row(batch, panel[1].first) - first_row(batch, panel.first)


cdef inline double* packed_tiles(const Batch* batch, const Panel* panel) noexcept nogil:
    return batch.tiles + panel.tile * batch.d * TILE


cdef inline bint is_thin(const Batch* batch) noexcept nogil:
    return batch.source.storage == THIN
