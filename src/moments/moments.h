/* The kernel's Legendre moments K_l(q, q') from four Bessel functions, in O(1) once those are known.

   With a = min(q, q')/2, b = max(q, q')/2 and lambda = l(l+1), the paper's sum over k telescopes to

       e^((q-q')/2) K_l = (16/pi) i_l(a) k_l(b) BRACKET,   r = a i_(l+1)(a) / i_l(a),   s = b k_(l-1)(b) / k_l(b).

   The bracket cancels near the diagonal and at large momenta. Its terms' total size bounds the rounding
   error, and where that bound is too large it is evaluated again in double-double. */
#ifndef NUKERNEL_MOMENTS_H
#define NUKERNEL_MOMENTS_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "arithmetic/double_double.h"

/* Every atom is non-negative, so with `sub` as an addition this gives the terms' total size. */
#define BRACKET(add, sub, mul, num)                                                                    \
    sub(add(add(mul(num(4), add(mul(ab, ab), sub(mul(aa, s), mul(bb, r)))),                            \
                sub(add(mul(aa, num(2 * (l + 1) * (l + 2))), mul(bb, num(2 * l * (l - 1)))),           \
                    mul(ab, num(l * (l + 1))))),                                                       \
            mul(add(mul(ab, num(4 * l)), num(l * (l - 1) * (3 * l - 1))), sub(r, s))),                 \
        mul(add(mul(ab, num(4)), num(3 * l * (l + 1) + 8)), mul(r, add(s, num(2 * l + 1)))))

/* No term passes more than 10 roundings, so up to this cancellation doubles are good to 6e-13. */
#define TOLERATED_CANCELLATION 512

enum { LANES = 4 };

/* LANES consecutive orders of a Bessel function, laid out for vector loads. A value can leave a double's
   range, so its exponent stands apart. */
typedef struct {
    double ratio_hi[LANES], ratio_lo[LANES]; /* r or s */
    double mantissa[LANES];
    int64_t exponent[LANES];
} Bessels;

/* Blocks are read whole, so they are filled whole. */
ALWAYS_INLINE long end_of_block(long order) { return order | (LANES - 1); }

ALWAYS_INLINE dd ratio_in(const Bessels *block, int lane) {
    return (dd){block->ratio_hi[lane], block->ratio_lo[lane]};
}

ALWAYS_INLINE void store_ratio(Bessels *out, unsigned long n, dd ratio) {
    out[n / LANES].ratio_hi[n % LANES] = ratio.hi;
    out[n / LANES].ratio_lo[n % LANES] = ratio.lo;
}

ALWAYS_INLINE dd as_dd(double value) { return (dd){value, 0}; }

ALWAYS_INLINE dd accurate_product(dd a, dd b, int fused) { return normalised(loose_product(a, b, fused)); }

/* Stores a value, and leaves it near 1 with the rest in *exponent. */
ALWAYS_INLINE dd store_value(Bessels *out, unsigned long n, dd value, int *exponent) {
    int shift;
    double mantissa = out[n / LANES].mantissa[n % LANES] = frexp(value.hi, &shift);
    out[n / LANES].exponent[n % LANES] = *exponent += shift;
    return (dd){mantissa, value.lo * (mantissa / value.hi)};
}

/* x^2 / (2n + 1 + ratio), the step of both ratios. */
ALWAYS_INLINE dd next_ratio(dd square, long n, dd ratio, int fused) {
    return accurate_product(square, loose_reciprocal(loose_sum(as_dd(2 * n + 1), ratio), fused), fused);
}

/* The ratios of i_l are stable downwards, where each step shrinks an error by e^(-2 asinh(n/x)). From here
   down to `order`, that makes 1e-16 or less. */
ALWAYS_INLINE long stable_start(long order, double x) { return 12 + sqrt(order * order + 40 * x); }

/* e^-x i_l(x) for l = 0 ... last, after one such stretch in doubles and one in double-double. */
ALWAYS_INLINE void regular_bessels(Bessels *out, long last, double x, int fused) {
    last = end_of_block(last);
    dd square = exact_product(x, x, fused), inverse = loose_reciprocal(as_dd(x), fused), ratio = {0, 0};
    long fine = stable_start(last, x), n = stable_start(fine, x);
    for (; n > fine; n--) ratio.hi = square.hi / (2 * n + 1 + ratio.hi);
    for (; n > 0; n--) {
        ratio = next_ratio(square, n, ratio, fused);
        if (n <= last + 1) store_ratio(out, n - 1, ratio);
    }
    dd value = as_dd(-expm1(-2 * x) / (2 * x));
    int exponent = 0;
    for (n = 0; n <= last; n++) {
        value = store_value(out, n, value, &exponent);
        value = accurate_product(value, loose_product(ratio_in(out + n / LANES, n % LANES), inverse, fused), fused);
    }
}

/* (16/pi) e^x k_l(x) for l = 0 ... last. These ratios are stable upwards. */
ALWAYS_INLINE void decaying_bessels(Bessels *out, long last, double x, int fused) {
    last = end_of_block(last);
    dd square = exact_product(x, x, fused), inverse = loose_reciprocal(as_dd(x), fused), ratio = as_dd(x);
    dd value = as_dd(8 / x);
    int exponent = 0;
    for (long n = 0; n <= last; n++) {
        store_ratio(out, n, ratio);
        value = store_value(out, n, value, &exponent);
        value = accurate_product(value, loose_product(loose_sum(as_dd(2 * n + 1), ratio), inverse, fused), fused);
        ratio = next_ratio(square, n, ratio, fused);
    }
}

/* What two momenta share at every order. */
typedef struct {
    dd aa, ab, bb;
    double decay; /* e^-|q-q'| = decay 2^decay_exponent */
    int decay_exponent;
} Momenta;

ALWAYS_INLINE Momenta pair_momenta(double lower, double higher, int fused) {
    const dd ln2 = {0x1.62e42fefa39efp-1, 0x1.abc9e3b39803fp-56};
    double a = lower / 2, b = higher / 2;
    int halvings = (higher - lower) / ln2.hi;
    dd rest = loose_sum(exact_sum(lower, -higher), loose_product(as_dd(halvings), ln2, fused));
    return (Momenta){exact_product(a, a, fused), exact_product(a, b, fused), exact_product(b, b, fused),
                     exp(rest.hi + rest.lo), -halvings};
}

#define PLUS(x, y) ((x) + (y))
#define MINUS(x, y) ((x) - (y))
#define TIMES(x, y) ((x) * (y))
#define DD_TIMES(x, y) loose_product(x, y, fused)

ALWAYS_INLINE double precise_bracket(double l, const Momenta *pair, dd r, dd s, int fused) {
    dd aa = pair->aa, ab = pair->ab, bb = pair->bb;
    dd value = BRACKET(loose_sum, loose_difference, DD_TIMES, as_dd);
    return value.hi + value.lo;
}

/* 0 where doubles are not good enough. */
ALWAYS_INLINE double quick_bracket(double l, const Momenta *pair, double r, double s) {
    double aa = pair->aa.hi, ab = pair->ab.hi, bb = pair->bb.hi;
    double value = BRACKET(PLUS, MINUS, TIMES, (double)), size = BRACKET(PLUS, PLUS, TIMES, (double));
    return size <= TOLERATED_CANCELLATION * fabs(value) ? value : 0;
}

/* Right for the exponents of normal doubles only. */
ALWAYS_INLINE double power_of_two(int64_t exponent) {
    uint64_t bits = (uint64_t)(exponent + 1023) << 52;
    double power;
    memcpy(&power, &bits, sizeof bits);
    return power;
}

/* Unrolled early, a loop over the lanes would not vectorise. */
#define EACH_LANE _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++)

/* The moments of one block of orders, from `start` on. */
ALWAYS_INLINE void block_moments(double *restrict up, double *restrict down, int start, const Momenta *pair,
                                 const Bessels *i, const Bessels *k, int fused) {
    static const double offset[LANES] = {0, 1, 2, 3};
    double bracket[LANES];
    int64_t doubtful = 0, abnormal = 0;
    EACH_LANE {
        bracket[lane] = quick_bracket(start + offset[lane], pair, i->ratio_hi[lane], k->ratio_hi[lane]);
        doubtful |= bracket[lane] == 0;
    }
    if (doubtful) {
        EACH_LANE {
            double precise = precise_bracket(start + offset[lane], pair, ratio_in(i, lane), ratio_in(k, lane), fused);
            bracket[lane] = bracket[lane] == 0 ? precise : bracket[lane];
        }
    }
    EACH_LANE {
        double value = bracket[lane] = bracket[lane] * (i->mantissa[lane] * k->mantissa[lane]);
        int64_t exponent = i->exponent[lane] + k->exponent[lane], decayed = exponent + pair->decay_exponent;
        up[lane] = value * power_of_two(exponent);
        down[lane] = value * pair->decay * power_of_two(decayed);
        abnormal |= (decayed < -1022) | (exponent > 1023);
    }
    if (abnormal) {
        EACH_LANE {
            int exponent = i->exponent[lane] + k->exponent[lane];
            up[lane] = ldexp(bracket[lane], exponent);
            down[lane] = ldexp(bracket[lane] * pair->decay, exponent + pair->decay_exponent);
        }
    }
}

/* K_l(lower, higher) into `upward` and K_l(higher, lower) into `downward`, for l = first ... last. */
ALWAYS_INLINE void pair_moments(double lower, double higher, const Bessels *regular, const Bessels *decaying,
                                long first, long last, double *upward, double *downward, ptrdiff_t stride,
                                int fused) {
    Momenta pair = pair_momenta(lower, higher, fused);
    for (long block = first / LANES; block <= last / LANES; block++) {
        double up[LANES], down[LANES];
        block_moments(up, down, block * LANES, &pair, regular + block, decaying + block, fused);
        for (int lane = 0; lane < LANES; lane++) {
            long l = block * LANES + lane;
            if (l < first || l > last) continue;
            downward[(l - first) * stride] = down[lane];
            upward[(l - first) * stride] = up[lane];
        }
    }
}

typedef struct {
    void (*regular)(Bessels *, long, double);
    void (*decaying)(Bessels *, long, double);
    void (*moments)(double, double, const Bessels *, const Bessels *, long, long, double *, double *, ptrdiff_t);
} Routines;

#define DEFINE_ROUTINES(name, target, fused)                                                           \
    target static void name##_regular(Bessels *out, long last, double q) {                             \
        regular_bessels(out, last, q / 2, fused);                                                      \
    }                                                                                                  \
    target static void name##_decaying(Bessels *out, long last, double q) {                            \
        decaying_bessels(out, last, q / 2, fused);                                                     \
    }                                                                                                  \
    target static void name##_moments(double lower, double higher, const Bessels *regular,             \
                                      const Bessels *decaying, long first, long last, double *upward,  \
                                      double *downward, ptrdiff_t stride) {                            \
        pair_moments(lower, higher, regular, decaying, first, last, upward, downward, stride, fused);  \
    }                                                                                                  \
    static const Routines name##_routines = {name##_regular, name##_decaying, name##_moments};

DEFINE_ROUTINES(portable, , BASELINE_FMA)
DEFINE_ROUTINES(vector, VECTOR_TARGET, VECTOR_FMA)

#endif
