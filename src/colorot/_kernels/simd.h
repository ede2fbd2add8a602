/* The vector type of the kernels, and the few operations on it that Cython cannot spell.
 *
 * The build sets REAL_BYTES (4 or 8) and VECTOR_BYTES (16, 32 or 64). Arithmetic on `vec` uses
 * the compiler's own vector operators, so one source serves every instruction set.
 */
#ifndef COLOROT_SIMD_H
#define COLOROT_SIMD_H

#include <float.h>
#include <math.h>
#include <stdint.h>
#if defined(__SSE2__)
#include <immintrin.h>
#endif

#if REAL_BYTES == 4
typedef float real;
typedef int32_t real_bits;
#define REAL_EPSILON FLT_EPSILON
#define MANTISSA_BITS 23
#define EXPONENT_BIAS 127
#define LOG_TERMS 5
#define EXP_TERMS 7
#else
typedef double real;
typedef int64_t real_bits;
#define REAL_EPSILON DBL_EPSILON
#define MANTISSA_BITS 52
#define EXPONENT_BIAS 1023
#define LOG_TERMS 11
#define EXP_TERMS 13
#endif

#if !defined(__GNUC__) && !defined(__clang__)
#error "colorot's kernels need GCC or Clang (on Windows, clang-cl or MinGW)"
#endif

#define LANES (VECTOR_BYTES / REAL_BYTES)
/* Element alignment lets a `vec*` point at a row shifted by one cell. */
typedef real vec __attribute__((vector_size(VECTOR_BYTES), aligned(REAL_BYTES), may_alias));
typedef real_bits vec_bits __attribute__((vector_size(VECTOR_BYTES)));

#define LANES_2(f, i) f((i)), f(((i) + 1))
#define LANES_4(f, i) LANES_2(f, i), LANES_2(f, (i) + 2)
#define LANES_8(f, i) LANES_4(f, i), LANES_4(f, (i) + 4)
#if LANES == 2
#define EACH_LANE(f) LANES_2(f, 0)
#elif LANES == 4
#define EACH_LANE(f) LANES_4(f, 0)
#elif LANES == 8
#define EACH_LANE(f) LANES_8(f, 0)
#else
#define EACH_LANE(f) LANES_8(f, 0), LANES_8(f, 8)
#endif

#if defined(__clang__)
#define SHUFFLE(a, b, f) __builtin_shufflevector(a, b, EACH_LANE(f))
#else
#define SHUFFLE(a, b, f) __builtin_shuffle(a, b, (vec_bits){EACH_LANE(f)})
#endif

#define SWAPPED(i) (i ^ 1)
#define PAIRS_REVERSED(i) ((LANES - 1 - i) ^ 1)
#define EVENS(i) (i + (i & 1) * (LANES - 1))
#define ODDS(i) (EVENS(i) + 1)
static inline vec reverse_pairs(vec a) {
#if REAL_BYTES == 4 && VECTOR_BYTES == 32 && defined(__AVX2__)
    return (vec)_mm256_permute4x64_pd((__m256d)a, 0x1b); /* GCC would move single floats. */
#else
    return SHUFFLE(a, a, PAIRS_REVERSED);
#endif
}
static inline vec swap_in_pairs(vec a) { return SHUFFLE(a, a, SWAPPED); }
/* (a0, b0, a2, b2, ...) and (a1, b1, a3, b3, ...) */
static inline vec zip_evens(vec a, vec b) { return SHUFFLE(a, b, EVENS); }
static inline vec zip_odds(vec a, vec b) { return SHUFFLE(a, b, ODDS); }

/* Between the two parts of complex numbers, and vectors in which those alternate. */
#define REALS(i) (2 * i)
#define IMAGINARIES(i) (2 * i + 1)
#define LOW_HALVES(i) (i / 2 + (i & 1) * LANES)
#define HIGH_HALVES(i) (LOW_HALVES(i) + LANES / 2)
static inline vec real_parts(vec a, vec b) { return SHUFFLE(a, b, REALS); }
static inline vec imaginary_parts(vec a, vec b) { return SHUFFLE(a, b, IMAGINARIES); }
static inline vec complex_low(vec re, vec im) { return SHUFFLE(re, im, LOW_HALVES); }
static inline vec complex_high(vec re, vec im) { return SHUFFLE(re, im, HIGH_HALVES); }

#define SIGNS(i) (i & 1 ? -1 : 1)
static inline vec conjugate(vec a) { return a * (vec){EACH_LANE(SIGNS)}; }

#define SAME(i) x
static inline vec splat(real x) { return (vec){EACH_LANE(SAME)}; }

static inline vec choose(vec_bits mask, vec a, vec b) {
    return (vec)((mask & (vec_bits)a) | (~mask & (vec_bits)b));
}
static inline vec if_positive(vec test, vec then, vec otherwise) {
    return choose((vec_bits)(test > splat(0)), then, otherwise);
}

#if defined(__SSE2__)
#if VECTOR_BYTES == 64 && defined(__AVX512F__)
#define X86_WIDTH(name) _mm512_##name
#elif VECTOR_BYTES == 32 && defined(__AVX__)
#define X86_WIDTH(name) _mm256_##name
#elif VECTOR_BYTES == 16
#define X86_WIDTH(name) _mm_##name
#endif
#endif

#if defined(X86_WIDTH)
#if REAL_BYTES == 4
#define X86(name) X86_WIDTH(name##_ps)
#else
#define X86(name) X86_WIDTH(name##_pd)
#endif
static inline vec vmax(vec a, vec b) { return X86(max)(a, b); }
static inline vec vmin(vec a, vec b) { return X86(min)(a, b); }
static inline vec vsqrt(vec a) { return X86(sqrt)(a); }
#else
static inline vec vmax(vec a, vec b) { return choose((vec_bits)(a > b), a, b); }
static inline vec vmin(vec a, vec b) { return choose((vec_bits)(a < b), a, b); }
#define ROOT(i) (REAL_BYTES == 4 ? sqrtf(a[i]) : sqrt(a[i]))
static inline vec vsqrt(vec a) { return (vec){EACH_LANE(ROOT)}; }
#endif

static inline vec vabs(vec a) { return (vec)((vec_bits)a & ~(vec_bits)splat(-0.0)); }

static inline double lane_sum(vec a) {
    double sum = 0;
    for (int i = 0; i < LANES; i++) sum += a[i];
    return sum;
}

static inline int any_positive(vec a) {
#if defined(X86_WIDTH) && VECTOR_BYTES == 64 && REAL_BYTES == 4
    return _mm512_cmp_ps_mask(a, splat(0), _CMP_GT_OQ) != 0;
#elif defined(X86_WIDTH) && VECTOR_BYTES == 64
    return _mm512_cmp_pd_mask(a, splat(0), _CMP_GT_OQ) != 0;
#elif defined(X86_WIDTH)
    return X86(movemask)((vec)(a > splat(0))) != 0;
#else
    union { vec_bits mask; uint64_t words[VECTOR_BYTES / 8]; } u = {(vec_bits)(a > splat(0))};
    uint64_t any = 0;
    for (int i = 0; i < VECTOR_BYTES / 8; i++) any |= u.words[i];
    return any != 0;
#endif
}

/* Adding this to a small number leaves its nearest integer in the low bits. */
#define ROUNDER splat(1.5 * ((real_bits)1 << MANTISSA_BITS))
#define BINADE ((real_bits)1 << MANTISSA_BITS)

/* log2 of a >= 0; zero gives about -EXPONENT_BIAS. */
static inline vec vlog2(vec a) {
    vec_bits exponent = ((vec_bits)a - (vec_bits)splat(0.70710678118654752)) >> MANTISSA_BITS;
    vec mantissa = (vec)((vec_bits)a - exponent * BINADE);
    vec s = (mantissa - splat(1)) / (mantissa + splat(1));
    /* 2 atanh(s) / ln 2 */
    vec series = splat(2.8853900817779268 / (2 * LOG_TERMS - 1));
    _Pragma("GCC unroll 16") for (int k = LOG_TERMS - 2; k >= 0; k--)
        series = series * (s * s) + splat(2.8853900817779268 / (2 * k + 1));
    return ((vec)(exponent + (vec_bits)ROUNDER) - ROUNDER) + s * series;
}

/* 2 ** a, for a below EXPONENT_BIAS; results that would underflow stay tiny instead. */
static inline vec vexp2(vec a) {
    static const double inverse_factorial[] = {
        1, 1, 1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040, 1. / 40320, 1. / 362880,
        1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800};
    a = vmax(a, splat(2 - EXPONENT_BIAS));
    vec rounded = a + ROUNDER;
    vec r = (a - (rounded - ROUNDER)) * splat(0.69314718055994531);
    vec series = splat(inverse_factorial[EXP_TERMS]);
    _Pragma("GCC unroll 16") for (int k = EXP_TERMS - 1; k >= 0; k--)
        series = series * r + splat(inverse_factorial[k]);
    return (vec)((vec_bits)series + ((vec_bits)rounded - (vec_bits)ROUNDER) * BINADE);
}

static inline void prefetch(const void *address) { __builtin_prefetch(address, 0, 2); }

/* Black regions breed subnormals, which are slow. Flush them in this thread until restored. */
#if defined(__SSE2__)
static inline uint64_t flush_subnormals(void) {
    unsigned saved = _mm_getcsr();
    _mm_setcsr(saved | 0x8040);
    return saved;
}
static inline void restore_subnormals(uint64_t saved) { _mm_setcsr((unsigned)saved); }
#else
static inline uint64_t flush_subnormals(void) { return 0; }
static inline void restore_subnormals(uint64_t saved) { (void)saved; }
#endif

#endif
