/* Weighted sums of a patch of quads, for each of LANES pixels.
 *
 * Four neighbouring quads are 16 adjacent floats, so they are read as whole vectors, with no
 * gather. This is bound by loads, and in C because it is fast only if fully inlined.
 */
#ifndef COLOROT_PATCHES_H
#define COLOROT_PATCHES_H

#include "quads.h"

#define INLINED static inline __attribute__((always_inline))

/* Taps come in groups of four vectors, which `transpose_quads` has turned into a quad a pixel. */
typedef struct {
    intptr_t n_rows, n_blocks, stride; /* a block is four columns */
    const quad *origin;
    const int32_t *corners;
    const vec *down, *across;
} Patches;

#define AT_PICK(i) ((i) / 4 * 4 + pick)
#define AT_PART(i) (part * QUADS + (i) / 4)
#define VALUE_AT_PART(i) four[AT_PART(i)]

/* Value `pick` of `four` in every lane. With AVX-512, one load and four shuffles beat four loads. */
INLINED vec one_of(const float *four, int pick) {
#if defined(X86_WIDTH) && LANES == 16
    vec_bits picks = {EACH_LANE(AT_PICK)};
    return _mm512_permutevar_ps(_mm512_broadcast_f32x4(_mm_loadu_ps(four)), (__m512i)picks);
#else
    return splat(four[pick]);
#endif
}

/* Each quad filled with one value of `four`, beginning at value `part * QUADS`. */
INLINED vec spread(const float *four, int part) {
#if defined(X86_WIDTH) && LANES == 16
    vec_bits picks = {EACH_LANE(AT_PART)};
    return _mm512_permutevar_ps(_mm512_broadcast_f32x4(_mm_loadu_ps(four)), (__m512i)picks);
#elif defined(X86_WIDTH) && LANES == 8
    vec_bits picks = {EACH_LANE(AT_PART)};
    return _mm256_permutevar_ps(_mm256_broadcast_ps((const __m128 *)four), (__m256i)picks);
#else
    return (vec){EACH_LANE(VALUE_AT_PART)};
#endif
}

/* Quads that add up to the sum of pixel 4 q + j. Unlike 0, the compiler may drop -0 from a sum. */
INLINED vec weigh_pixel(Patches p, int j, int q) {
    const char *corner = (const char *)(p.origin + p.corners[4 * q + j]);
    intptr_t pitch = p.stride * sizeof(quad);
    /* Or the compiler works out each row's address afresh, in half as many instructions again. */
    __asm__("" : "+r"(corner));
    const float *down = (const float *)(p.down + j) + 4 * q;
    const float *across = (const float *)(p.across + j) + 4 * q;
    vec total = splat(-0.0);
    for (intptr_t block = 0; block < p.n_blocks; block++)
        for (int part = 0; part < 4 / QUADS; part++) {
            const char *first = corner + (4 * block + QUADS * part) * sizeof(quad);
            vec column = splat(-0.0);
            for (intptr_t i = 0; i < p.n_rows; i += 4)
                for (int k = 0; k < 4; k++)
                    column += one_of(down + i * LANES, k) * *(const vec *)(first + (i + k) * pitch);
            total += column * spread(across + 4 * block * LANES, part);
        }
    return total;
}

/* The sums of the pixels j, 4 + j, and so on, a quad each. */
INLINED vec weigh_quads(Patches p, int j) {
    vec sums = weigh_pixel(p, j, 0);
    if (QUADS > 1) sums = fold(sums, weigh_pixel(p, j, 1));
    if (QUADS > 2) sums = fold(sums, fold(weigh_pixel(p, j, 2), weigh_pixel(p, j, 3)));
    return sums;
}

/* Write the four channels of all the pixels. */
INLINED void weigh(Patches p, vec *channels) {
    vec sums[4] = {weigh_quads(p, 0), weigh_quads(p, 1), weigh_quads(p, 2), weigh_quads(p, 3)};
    transpose_quads(sums);
    for (int k = 0; k < 4; k++) channels[k] = sums[k];
}

#endif
