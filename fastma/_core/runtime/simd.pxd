cdef extern from "simd.h" nogil:
    enum:
        TILE, PANEL, ADD, UPPER, LOWER

    ctypedef struct Ahead:
        const char* start
        ptrdiff_t bytes

    ctypedef struct Routines:
        const char* name
        void transpose(const double** rows, ptrdiff_t d, double* tile) noexcept nogil
        void widen(const float** rows, ptrdiff_t d, double* tile) noexcept nogil
        void forms(const double* tiles, ptrdiff_t count, ptrdiff_t d, const double* z,
                   ptrdiff_t ldz, ptrdiff_t s, int lower, double* out, Ahead ahead) noexcept nogil
        ptrdiff_t accumulate(const double* tiles, ptrdiff_t count, ptrdiff_t d, const double* w,
                             double* moment, ptrdiff_t ld, ptrdiff_t left,
                             Ahead ahead) noexcept nogil
        void product(ptrdiff_t m, ptrdiff_t n, ptrdiff_t k, double alpha, const double* a,
                     ptrdiff_t a_row, ptrdiff_t a_col, const double* b, ptrdiff_t ldb,
                     double* c, ptrdiff_t ldc, int flags) noexcept nogil
        double dot(const double* x, const double* y, ptrdiff_t n) noexcept nogil
        double total(const double* x, ptrdiff_t n) noexcept nogil
        double largest(const double* x, ptrdiff_t n) noexcept nogil
        void axpy(double alpha, const double* x, double* y, ptrdiff_t n) noexcept nogil
        void forward(const double* r, ptrdiff_t ld, ptrdiff_t n, double* x) noexcept nogil
        void backward(const double* r, ptrdiff_t ld, ptrdiff_t n, double* x) noexcept nogil
        float largest_single(const float* x, ptrdiff_t n) noexcept nogil
        ptrdiff_t above(const float* x, ptrdiff_t first, ptrdiff_t stop, float threshold,
                        Py_ssize_t* places) noexcept nogil
        void factor(const double** matrices, ptrdiff_t d, double* factors, double* work,
                    int* ranks) noexcept nogil


cdef const Routines* simd
