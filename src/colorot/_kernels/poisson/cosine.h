/* Cosine transforms of 8 to 32 vectors, unrolled. Cython has no way to spell the recursion.
 *
 *     DCT-II   X[k] = sum of x[j] cos(pi k (2j + 1) / 2n), and DCT-III its transpose
 *     DCT-IV   X[k] = sum of x[j] cos(pi (2k + 1) (2j + 1) / 4n), its own transpose
 *
 * Every stage is a butterfly or a rotation, so rounding errors do not grow with n. The compiler
 * folds the angles into constants.
 */
#ifndef COLOROT_COSINE_H
#define COLOROT_COSINE_H

#include <stddef.h>

#include "simd.h"

#define STAGE static inline __attribute__((always_inline)) void
#define FOR_EACH(j, first, stop) _Pragma("GCC unroll 64") for (int j = first; j < stop; j++)
#define PI 3.14159265358979323846

STAGE dct2_1(vec *x) { (void)x; }
STAGE dct3_1(vec *x) { (void)x; }
STAGE dct4_1(vec *x) { x[0] *= splat(cos(PI / 4)); }

#define DEFINE_STAGES(n, half)                                                                    \
    STAGE dct2_##n(vec *x) {                                                                      \
        vec even[half], odd[half];                                                                \
        FOR_EACH(j, 0, half) even[j] = x[j] + x[n - 1 - j], odd[j] = x[j] - x[n - 1 - j];         \
        dct2_##half(even);                                                                        \
        dct4_##half(odd);                                                                         \
        FOR_EACH(k, 0, half) x[2 * k] = even[k], x[2 * k + 1] = odd[k];                           \
    }                                                                                             \
    STAGE dct3_##n(vec *x) {                                                                      \
        vec even[half], odd[half];                                                                \
        FOR_EACH(k, 0, half) even[k] = x[2 * k], odd[k] = x[2 * k + 1];                           \
        dct3_##half(even);                                                                        \
        dct4_##half(odd);                                                                         \
        FOR_EACH(j, 0, half) x[j] = even[j] + odd[j], x[n - 1 - j] = even[j] - odd[j];            \
    }                                                                                             \
    STAGE dct4_##n(vec *x) {                                                                      \
        vec u[half], v[half];                                                                     \
        FOR_EACH(j, 0, half) {                                                                    \
            double angle = PI * (2 * j + 1) / (4 * n);                                            \
            vec c = splat(cos(angle)), s = splat(sin(angle)), near = x[j], far = x[n - 1 - j];    \
            u[j] = c * near + s * far;                                                            \
            v[j] = j & 1 ? s * near - c * far : c * far - s * near;                               \
        }                                                                                         \
        dct2_##half(u);                                                                           \
        dct2_##half(v);                                                                           \
        x[0] = u[0], x[n - 1] = -v[0];                                                            \
        FOR_EACH(k, 1, half) x[2 * k] = u[k] + v[half - k], x[2 * k - 1] = u[k] - v[half - k];    \
    }

DEFINE_STAGES(2, 1)
DEFINE_STAGES(4, 2)
DEFINE_STAGES(8, 4)
DEFINE_STAGES(16, 8)
DEFINE_STAGES(32, 16)

/* The compiler would otherwise keep a pointer to every row, and most of them in memory. */
static inline vec *advance(vec *row, ptrdiff_t stride) {
    __asm__ volatile("" : "+r"(row));
    return row + stride;
}

/* Transforms n rows of `width` vectors down their columns, and fetches as many from `later` on. */
typedef void (*ColumnTransform)(vec *rows, ptrdiff_t stride, ptrdiff_t width, vec *later);

#define DEFINE_COLUMNS(stages, n, weight)                                                         \
    static void columns_##stages##_##n(vec *rows, ptrdiff_t stride, ptrdiff_t width,              \
                                       vec *later) {                                              \
        for (ptrdiff_t i = 0; i < width; i++) {                                                   \
            vec x[n];                                                                             \
            if (later)                                                                            \
                FOR_EACH(j, 0, n * VECTOR_BYTES / 64) prefetch((char *)(later + i * n) + 64 * j); \
            vec *row = rows + i;                                                                  \
            FOR_EACH(j, 0, n) x[j] = splat(weight) * *row, row = advance(row, stride);            \
            stages##_##n(x);                                                                      \
            row = rows + i;                                                                       \
            FOR_EACH(j, 0, n) *row = x[j], row = advance(row, stride);                            \
        }                                                                                         \
    }
#define DEFINE_TRANSFORMS(n)                                                                      \
    DEFINE_COLUMNS(dct2, n, 1)                                                                    \
    DEFINE_COLUMNS(dct3, n, (j ? 2. : 1.) / n)

DEFINE_TRANSFORMS(8)
DEFINE_TRANSFORMS(16)
DEFINE_TRANSFORMS(32)
DEFINE_COLUMNS(dct4, 16, sqrt(2. / 16))

/* The DCT of this length and type, or NULL if there is none here. Type 3 is the inverse of 2. */
static ColumnTransform unrolled_cosine(ptrdiff_t n, int type) {
    if (type == 4) return n == 16 ? columns_dct4_16 : NULL;
    switch (n) {
    case 8: return type == 3 ? columns_dct3_8 : columns_dct2_8;
    case 16: return type == 3 ? columns_dct3_16 : columns_dct2_16;
    case 32: return type == 3 ? columns_dct3_32 : columns_dct2_32;
    default: return NULL;
    }
}

#endif
