/* A `quad` is four floats that belong together, such as the channels of a pixel. A `vec` holds
 * either one value for each of LANES pixels, or QUADS quads; these operations go between the two.
 */
#ifndef COLOROT_QUADS_H
#define COLOROT_QUADS_H

#include "simd.h"

#define QUADS (LANES / 4)
typedef float quad __attribute__((vector_size(16), aligned(4), may_alias));
typedef int32_t quad_bits __attribute__((vector_size(16)));
typedef int32_t whole_vec __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));

#define pack(a, b, c, d) ((quad){a, b, c, d})
#define lane(a, i) ((a)[i])
static inline quad fourfold(float x) { return pack(x, x, x, x); }
static inline quad quad_abs(quad a) { return (quad)((quad_bits)a & 0x7fffffff); }
static inline float quad_sum(quad a) { return (a[0] + a[2]) + (a[1] + a[3]); }

/* These two turn NaN into the lower limit. */
static inline float clamp(float x, float low, float high) {
    x = x > low ? x : low;
    return x < high ? x : high;
}
static inline vec vclamp(vec a, float low, float high) {
    return vmin(vmax(a, splat(low)), splat(high));
}

/* Below 2 ** 22. Whole numbers may come out one lower, which with a fraction of 1 is no change. */
static inline vec round_down(vec a) { return ((a - splat(0.5)) + ROUNDER) - ROUNDER; }

#define COUNTING(i) i
static inline vec lane_numbers(void) { return (vec){EACH_LANE(COUNTING)}; }

static inline void store_indices(int32_t *out, vec rows, int32_t stride, vec columns) {
    *(whole_vec *)out = __builtin_convertvector(rows, whole_vec) * stride +
                        __builtin_convertvector(columns, whole_vec);
}

/* NaN is outside. */
static inline int any_outside(vec a, float low, float high) {
#if defined(X86_WIDTH) && LANES == 16
    return _mm512_cmp_ps_mask(a, vclamp(a, low, high), _CMP_NEQ_UQ) != 0;
#else
    return any_positive((vec)((a != vclamp(a, low, high)) & (vec_bits)splat(1)));
#endif
}

static inline float lane_max(vec a) {
    float most = a[0];
    for (int i = 1; i < LANES; i++) most = a[i] > most ? a[i] : most;
    return most;
}

/* The sums of neighbouring quads: those of a, then those of b. */
#define EVEN_QUADS(i) ((i) / 4 * 8 + (i) % 4)
#define ODD_QUADS(i) (EVEN_QUADS(i) + 4)
static inline vec fold(vec a, vec b) {
    return SHUFFLE(a, b, EVEN_QUADS) + SHUFFLE(a, b, ODD_QUADS);
}

/* Swap value j of each quad of v[i] with value i of that quad of v[j]. */
#define LOW_SINGLES(i) ((i) / 4 * 4 + (i) % 4 / 2 + (i) % 2 * LANES)
#define HIGH_SINGLES(i) (LOW_SINGLES(i) + 2)
#define LOW_PAIRS(i) ((i) / 4 * 4 + (i) % 2 + (i) % 4 / 2 * LANES)
#define HIGH_PAIRS(i) (LOW_PAIRS(i) + 2)
static inline void transpose_quads(vec *v) {
    vec a = SHUFFLE(v[0], v[1], LOW_SINGLES), b = SHUFFLE(v[0], v[1], HIGH_SINGLES);
    vec c = SHUFFLE(v[2], v[3], LOW_SINGLES), d = SHUFFLE(v[2], v[3], HIGH_SINGLES);
    v[0] = SHUFFLE(a, c, LOW_PAIRS), v[1] = SHUFFLE(a, c, HIGH_PAIRS);
    v[2] = SHUFFLE(b, d, LOW_PAIRS), v[3] = SHUFFLE(b, d, HIGH_PAIRS);
}

#endif
