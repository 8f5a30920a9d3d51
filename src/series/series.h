/* I_l and alpha_l from the expansion I_l = z^3 (c_0 + c_1 z + ...), z = (l + 1/2)^-2, in O(1).

   Each formula returns the correctly rounded double, or 0 where its error bound cannot tell.
   docs/mathematics.md derives the bounds. They hold from l = 256 on, with or without FMA. */
#ifndef NUKERNEL_SERIES_H
#define NUKERNEL_SERIES_H

#include <stdint.h>
#include <string.h>

#include "arithmetic/double_double.h"

enum { SERIES_TERMS = 10, SERIES_START = 256, SERIES_BLOCK = 256 };

typedef struct {
    double c[SERIES_TERMS]; /* the first two must be exact */
    double truncation;      /* the omitted terms add up to less than this times z^5 */
    double alpha_scale;     /* alpha = alpha_limit - alpha_scale I */
    dd alpha_limit;
} Series;

/* Bit operations instead of a cast, which AVX2 lacks for 64-bit integers. */
ALWAYS_INLINE double from_word(uint64_t below_2_52) {
    uint64_t bits = below_2_52 | (uint64_t)0x433 << 52;
    double shifted;
    memcpy(&shifted, &bits, sizeof bits);
    return shifted - 0x1p52;
}

ALWAYS_INLINE uint64_t double_bits(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* l + 1/2, exactly. */
ALWAYS_INLINE dd half_integer(uint64_t ell) {
    return ordered_sum(from_word(ell >> 32) * 0x1p32, from_word(ell & 0xffffffff) + 0.5);
}

ALWAYS_INLINE double series_tail(const Series *s, int first, double z, int fused) {
    double sum = s->c[SERIES_TERMS - 1];
#pragma GCC unroll 16
    for (int n = SERIES_TERMS - 2; n >= first; n--) sum = multiply_add(sum, z, s->c[n], fused);
    return sum;
}

ALWAYS_INLINE double round_if_certain(double hi, double lo, double error) {
    double below = hi + (lo - error), above = hi + (lo + error);
    return below == above ? below : 0;
}

ALWAYS_INLINE dd inverse_square(uint64_t ell, int fused) {
    dd x = half_integer(ell);
    return loose_reciprocal(loose_product(x, x, fused), fused);
}

ALWAYS_INLINE double integral_from(const Series *s, dd z, int fused) {
    dd square = loose_product(z, z, fused), cube = loose_product(square, z, fused);
    double tail = square.hi * series_tail(s, 2, z.hi, fused);
    dd linear = exact_product(s->c[1], z.hi, fused);
    dd sum = ordered_sum(s->c[0], linear.hi);
    sum = ordered_sum(sum.hi, sum.lo + multiply_add(s->c[1], z.lo, linear.lo, fused) + tail);
    dd value = loose_product(sum, cube, fused);
    double error = multiply_add(square.hi, 0x1p-48 * s->c[2] + s->truncation, 0x1p-96 * s->c[0], fused);
    return round_if_certain(value.hi, value.lo, error * cube.hi);
}

/* I_l is below 2^-35 of the 800 that it is taken from, and the light mediator's loss is below 2^-13 of its
   limit. So plain doubles nearly always decide. */
ALWAYS_INLINE double alpha_from(const Series *s, double z, double leading, int fused) {
    double loss = s->alpha_scale * leading * series_tail(s, 0, z, fused);
    return round_if_certain(s->alpha_limit.hi, s->alpha_limit.lo - loss, 0x1p-47 * loss + 0x1p-104);
}

/* Up to SERIES_BLOCK values: of I_l if `alpha` is 0, or else of an alpha whose loss begins with z^alpha, for
   1 or 3. Two short loops overlap better in the processor than one long one. */
ALWAYS_INLINE void series_block(const Series *series, int alpha, const uint64_t *restrict ell,
                                double *restrict out, int count, int fused) {
    const Series s = *series;
    double low[SERIES_BLOCK];
    if (alpha) {
        for (int i = 0; i < count; i++) {
            double x = half_integer(ell[i]).hi;
            out[i] = 1 / (x * x);
        }
        if (alpha == 1)
            for (int i = 0; i < count; i++) out[i] = alpha_from(&s, out[i], out[i], fused);
        else
            for (int i = 0; i < count; i++) out[i] = alpha_from(&s, out[i], out[i] * out[i] * out[i], fused);
    } else {
        for (int i = 0; i < count; i++) {
            dd z = inverse_square(ell[i], fused);
            out[i] = z.hi, low[i] = z.lo;
        }
        for (int i = 0; i < count; i++) out[i] = integral_from(&s, (dd){out[i], low[i]}, fused);
    }
}

typedef void (*SeriesBlock)(const Series *, int, const uint64_t *, double *, int);

static void portable_block(const Series *s, int alpha, const uint64_t *ell, double *out, int count) {
    series_block(s, alpha, ell, out, count, BASELINE_FMA);
}

VECTOR_TARGET
static void vector_block(const Series *s, int alpha, const uint64_t *ell, double *out, int count) {
    series_block(s, alpha, ell, out, count, VECTOR_FMA);
}

static SeriesBlock fastest_block(void) { return HAS_VECTOR_TARGET() ? vector_block : portable_block; }

#endif
