/* Compiles simd_routines.h once for each instruction set.
 *
 * A target gives its vector width (LANES), the side of its register block (BLOCK), and the few
 * operations that C's vector operators cannot spell.
 */
#include <float.h>
#include <math.h>
#include <string.h>

#include "simd.h"

#undef MIN
#undef MAX
#define JOIN_(a, b) a##_##b
#define JOIN(a, b) JOIN_(a, b)
#define QUOTE_(a) #a
#define QUOTE(a) QUOTE_(a)
#define FN(name) JOIN(name, ISA)
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLL _Pragma("GCC unroll 8")
#define ROLLED _Pragma("GCC unroll 1")
#define PREFETCH(p) __builtin_prefetch(p, 0, 2)
#define PREFETCH_NEAR(p) __builtin_prefetch(p, 0, 3)
#else
#define restrict __restrict
#define INLINE static __forceinline
#define UNROLL
#define ROLLED
#define PREFETCH(p) ((void)0)
#define PREFETCH_NEAR(p) ((void)0)
#endif

#if defined(__GNUC__) && defined(__x86_64__)
#define HAVE_X86 1
#include <immintrin.h>

/* Holds a vector in a register. Left alone, the compiler loads it again for each product. */
#define KEEP(v) __asm__("" : "+v"(v))

#define ISA avx512
#define TARGET __attribute__((target("avx512f,avx2,fma")))
#define LANES 8
#define BLOCK 5
#define TURN 4
#define VMAX _mm512_max_pd
#define PASSING(p, t) _mm512_cmp_ps_mask(_mm512_loadu_ps(p), _mm512_set1_ps(t), _CMP_GT_OQ)

/* Columns j .. j + TURN of LANES rows, as TURN vectors. */
INLINE void turn_avx512(const double *const *rows, ptrdiff_t j, double *out)
{
    const __m512i low = _mm512_setr_epi64(0, 1, 8, 9, 4, 5, 12, 13);
    const __m512i high = _mm512_setr_epi64(2, 3, 10, 11, 6, 7, 14, 15);
    __m512d r[4];
    UNROLL for (int i = 0; i < 4; i++)
        r[i] = _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(rows[i] + j)),
                                  _mm256_loadu_pd(rows[i + 4] + j), 1);
    __m512d even0 = _mm512_unpacklo_pd(r[0], r[1]), odd0 = _mm512_unpackhi_pd(r[0], r[1]);
    __m512d even1 = _mm512_unpacklo_pd(r[2], r[3]), odd1 = _mm512_unpackhi_pd(r[2], r[3]);
    _mm512_storeu_pd(out, _mm512_permutex2var_pd(even0, low, even1));
    _mm512_storeu_pd(out + TILE, _mm512_permutex2var_pd(odd0, low, odd1));
    _mm512_storeu_pd(out + 2 * TILE, _mm512_permutex2var_pd(even0, high, even1));
    _mm512_storeu_pd(out + 3 * TILE, _mm512_permutex2var_pd(odd0, high, odd1));
}

/* The same for four columns of floats. */
#define TURNS_SINGLES
INLINE void turn_singles_avx512(const float *const *rows, ptrdiff_t j, double *out)
{
    __m256 r[4];
    UNROLL for (int i = 0; i < 4; i++)
        r[i] = _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(rows[i] + j)),
                                    _mm_loadu_ps(rows[i + 4] + j), 1);
    __m256 low0 = _mm256_unpacklo_ps(r[0], r[1]), high0 = _mm256_unpackhi_ps(r[0], r[1]);
    __m256 low1 = _mm256_unpacklo_ps(r[2], r[3]), high1 = _mm256_unpackhi_ps(r[2], r[3]);
    _mm512_storeu_pd(out, _mm512_cvtps_pd(_mm256_shuffle_ps(low0, low1, 0x44)));
    _mm512_storeu_pd(out + TILE, _mm512_cvtps_pd(_mm256_shuffle_ps(low0, low1, 0xEE)));
    _mm512_storeu_pd(out + 2 * TILE, _mm512_cvtps_pd(_mm256_shuffle_ps(high0, high1, 0x44)));
    _mm512_storeu_pd(out + 3 * TILE, _mm512_cvtps_pd(_mm256_shuffle_ps(high0, high1, 0xEE)));
}

INLINE __m512d pair_avx512(__m512d a, __m512d b)
{
    return _mm512_mask_blend_pd(0xAA, a, b) + _mm512_shuffle_pd(a, b, 0x55);
}

INLINE __m512d fold_avx512(__m512d a, __m512d b)
{
    return _mm512_shuffle_f64x2(a, b, 0x88) + _mm512_shuffle_f64x2(a, b, 0xDD);
}

/* out[i] += the sum of the lanes of v[i], for i < count <= BLOCK. */
INLINE void add_sums_avx512(double *out, const __m512d *v, int count)
{
    __m512d sums = pair_avx512(v[0], v[1]);
    sums = fold_avx512(sums, count > 2 ? pair_avx512(v[2], v[3]) : sums);
    __m512d fifth = pair_avx512(v[4], v[4]);
    sums = fold_avx512(sums, count > 4 ? fold_avx512(fifth, fifth) : sums);
    __mmask8 mask = (__mmask8)((1 << count) - 1);
    _mm512_mask_storeu_pd(out, mask, _mm512_maskz_loadu_pd(mask, out) + sums);
}

#include "simd_routines.h"

#define ISA avx2
#define TARGET __attribute__((target("avx2,fma")))
#define LANES 4
#define BLOCK 3
#define TURN 2
#define VMAX _mm256_max_pd
#define PASSING(p, t) \
    _mm256_movemask_ps(_mm256_cmp_ps(_mm256_loadu_ps(p), _mm256_set1_ps(t), _CMP_GT_OQ))

/* Two pairs in one vector. GCC has _mm256_loadu2_m128d only from version 10. */
INLINE __m256d halves_avx2(const double *low, const double *high)
{
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(low)), _mm_loadu_pd(high), 1);
}

INLINE void turn_avx2(const double *const *rows, ptrdiff_t j, double *out)
{
    __m256d a = halves_avx2(rows[0] + j, rows[2] + j);
    __m256d b = halves_avx2(rows[1] + j, rows[3] + j);
    _mm256_storeu_pd(out, _mm256_unpacklo_pd(a, b));
    _mm256_storeu_pd(out + TILE, _mm256_unpackhi_pd(a, b));
}

#define TURNS_SINGLES
INLINE void turn_singles_avx2(const float *const *rows, ptrdiff_t j, double *out)
{
    __m128 r[4];
    UNROLL for (int i = 0; i < 4; i++) r[i] = _mm_loadu_ps(rows[i] + j);
    _MM_TRANSPOSE4_PS(r[0], r[1], r[2], r[3]);
    UNROLL for (int k = 0; k < 4; k++) _mm256_storeu_pd(out + k * TILE, _mm256_cvtps_pd(r[k]));
}

INLINE void add_sums_avx2(double *out, const __m256d *v, int count)
{
    __m256d a = _mm256_hadd_pd(v[0], v[1]), b = _mm256_hadd_pd(v[2], v[2]);
    __m256d sums = _mm256_blend_pd(a, b, 0xC) + _mm256_permute2f128_pd(a, b, 0x21);
    UNROLL for (int i = 0; i < count; i++) out[i] += sums[i];
}

#include "simd_routines.h"
#undef KEEP
#endif

/* Portable: two lanes where the compiler has vector types (SSE2, NEON), else plain doubles. */
#define ISA portable
#define KEEP(v) ((void)0)
#define TARGET
#define BLOCK 3
#define TURN 1

#ifdef __GNUC__
#define LANES 2
typedef double Lanes __attribute__((vector_size(16)));
#define VMAX(a, b) ((Lanes){a[0] > b[0] ? a[0] : b[0], a[1] > b[1] ? a[1] : b[1]})
#define LANE_SUM(v) (v[0] + v[1])
#else
#define LANES 1
typedef double Lanes;
#define VMAX(a, b) (a > b ? a : b)
#define LANE_SUM(v) (v)
#endif

INLINE void turn_portable(const double *const *rows, ptrdiff_t j, double *out)
{
    UNROLL for (int i = 0; i < LANES; i++) out[i] = rows[i][j];
}

INLINE void add_sums_portable(double *out, const Lanes *v, int count)
{
    UNROLL for (int i = 0; i < count; i++) out[i] += LANE_SUM(v[i]);
}

#include "simd_routines.h"

/* Fills `found` with the tables that this processor can run, fastest first. */
static int supported_routines(const Routines **found)
{
    int count = 0;
#ifdef HAVE_X86
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        if (__builtin_cpu_supports("avx512f")) found[count++] = &routines_avx512;
        found[count++] = &routines_avx2;
    }
#endif
    found[count++] = &routines_portable;
    return count;
}
