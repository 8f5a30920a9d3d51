/* Double-double arithmetic: a value is hi + lo, with about 106 significant bits.

   `fused` must be a compile-time constant. It selects an FMA instruction or Dekker's splitting for the
   exact product, so that one formula compiles for both kinds of processor. */
#ifndef NUKERNEL_DOUBLE_DOUBLE_H
#define NUKERNEL_DOUBLE_DOUBLE_H

#include "targets.h"

typedef struct { double hi, lo; } dd;

/* Exact if |a| >= |b| or a = 0. */
ALWAYS_INLINE dd ordered_sum(double a, double b) {
    double sum = a + b;
    return (dd){sum, b - (sum - a)};
}

ALWAYS_INLINE dd exact_sum(double a, double b) {
    double sum = a + b, from_b = sum - a;
    return (dd){sum, (a - (sum - from_b)) + (b - from_b)};
}

ALWAYS_INLINE dd halves(double a) {
    double scaled = (0x1p27 + 1) * a, upper = scaled - (scaled - a);
    return (dd){upper, a - upper};
}

ALWAYS_INLINE dd exact_product(double a, double b, int fused) {
    double product = a * b;
    if (fused) return (dd){product, __builtin_fma(a, b, -product)};
    dd x = halves(a), y = halves(b);
    return (dd){product, ((x.hi * y.hi - product) + x.hi * y.lo + x.lo * y.hi) + x.lo * y.lo};
}

ALWAYS_INLINE double multiply_add(double a, double b, double c, int fused) {
    return fused ? __builtin_fma(a, b, c) : a * b + c;
}

/* Not renormalised: lo may be a few units in the last place of hi. */
ALWAYS_INLINE dd loose_product(dd a, dd b, int fused) {
    dd product = exact_product(a.hi, b.hi, fused);
    product.lo = multiply_add(a.lo, b.hi, multiply_add(a.hi, b.lo, product.lo, fused), fused);
    return product;
}

ALWAYS_INLINE dd loose_reciprocal(dd a, int fused) {
    double first = 1 / a.hi;
    dd one = exact_product(first, a.hi, fused);
    return (dd){first, first * multiply_add(-first, a.lo, (1 - one.hi) - one.lo, fused)};
}

ALWAYS_INLINE dd normalised(dd a) { return ordered_sum(a.hi, a.lo); }

/* The error is small against |a| + |b|, not against the sum. */
ALWAYS_INLINE dd loose_sum(dd a, dd b) {
    dd sum = exact_sum(a.hi, b.hi);
    sum.lo += a.lo + b.lo;
    return sum;
}

ALWAYS_INLINE dd loose_difference(dd a, dd b) { return loose_sum(a, (dd){-b.hi, -b.lo}); }

#endif
