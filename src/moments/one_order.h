/* K_l(lower, higher) at one order for many pairs of momenta, as the collision matrix needs it.

   The formulas are those of moments.h. There each lane is an order; here it is a pair, so that the Bessel
   recurrences, which take nearly all the time, run side by side. An integral needs only absolute accuracy,
   so doubles serve throughout: the error is that of rounding the bracket's terms. Momenta must be positive. */
#ifndef NUKERNEL_ONE_ORDER_H
#define NUKERNEL_ONE_ORDER_H

#include "moments.h"

enum { PAIRS = 32 }; /* several vectors, to hide the latency of a division */

#define EACH_PAIR _Pragma("GCC unroll 1") for (int p = 0; p < PAIRS; p++)

/* Moves a positive normal double's exponent into *exponent. */
ALWAYS_INLINE double near_one(double value, int64_t *exponent) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    int64_t shift = (int64_t)(bits >> 52) - 1023;
    *exponent += shift;
    return value * power_of_two(-shift);
}

ALWAYS_INLINE void pairs_moments(long l, const double *restrict lower, const double *restrict higher,
                                 double *restrict out) {
    double a[PAIRS], b[PAIRS], inverse_b[PAIRS], ratio[PAIRS], regular[PAIRS], decaying[PAIRS], value[PAIRS];
    double largest = 0;
    int64_t exponent[PAIRS];
    EACH_PAIR {
        a[p] = lower[p] / 2, b[p] = decaying[p] = higher[p] / 2, inverse_b[p] = 1 / b[p];
        ratio[p] = exponent[p] = 0;
        value[p] = 4 * inverse_b[p] / a[p];
    }
    EACH_PAIR largest = a[p] > largest ? a[p] : largest;

    long n = stable_start(l, largest);
    for (; n > l; n--) EACH_PAIR regular[p] = ratio[p] = a[p] * a[p] / (2 * n + 1 + ratio[p]);
    /* i_l / i_0 on the way down, and k_l / k_0 on the way up. */
    for (long m = 0; n > 0; n--, m++) EACH_PAIR {
        double falling = a[p] / (2 * n + 1 + ratio[p]), rising = (2 * m + 1 + decaying[p]) * inverse_b[p];
        ratio[p] = a[p] * falling, decaying[p] = b[p] / rising;
        value[p] = near_one(value[p] * (falling * rising), exponent + p);
    }
    EACH_PAIR {
        double aa = a[p] * a[p], ab = a[p] * b[p], bb = b[p] * b[p], r = regular[p], s = decaying[p];
        value[p] *= BRACKET(PLUS, MINUS, TIMES, (double));
    }
    EACH_PAIR out[p] = exponent[p] < -900 ? 0 : -expm1(-lower[p]) * value[p] * power_of_two(exponent[p]);
}

static void portable_pairs(long l, const double *lower, const double *higher, double *out) {
    pairs_moments(l, lower, higher, out);
}

VECTOR_TARGET static void vector_pairs(long l, const double *lower, const double *higher, double *out) {
    pairs_moments(l, lower, higher, out);
}

#endif
