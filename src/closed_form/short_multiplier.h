/* A long integer plus the product of another with one of a few limbs, in one pass.

   GMP makes a pass for each limb or two of the multiplier, and another for the sum. Column by column, with the
   multiplier's length known to the compiler, each limb of the result is written once. */
#ifndef NUKERNEL_SHORT_MULTIPLIER_H
#define NUKERNEL_SHORT_MULTIPLIER_H

#include <gmp.h>

#include "arithmetic/targets.h"

enum { LONGEST_SHORT_MULTIPLIER = 9, SHORTEST_LONG_FACTOR = 64 };

typedef struct {
    mp_limb_t low, middle, high;
} Column;

#if defined(__x86_64__) && defined(__GNUC__) /* gcc would keep the carries and the double limbs on the stack */
ALWAYS_INLINE void add_limb_product(Column *sum, mp_limb_t left, mp_limb_t right) {
    __asm__("mulq %4; addq %%rax, %0; adcq %%rdx, %1; adcq $0, %2"
            : "+r"(sum->low), "+r"(sum->middle), "+r"(sum->high), "+a"(left)
            : "rm"(right)
            : "rdx", "cc");
}

ALWAYS_INLINE void add_limb(Column *sum, mp_limb_t limb) {
    __asm__("addq %2, %0; adcq $0, %1" : "+r"(sum->low), "+r"(sum->middle) : "rm"(limb) : "cc");
}
#else
ALWAYS_INLINE void add_limb_product(Column *sum, mp_limb_t left, mp_limb_t right) {
    unsigned __int128 product = (unsigned __int128)left * right;
    unsigned __int128 total = ((unsigned __int128)sum->middle << 64 | sum->low) + product;
    *sum = (Column){(mp_limb_t)total, (mp_limb_t)(total >> 64), sum->high + (total < product)};
}

ALWAYS_INLINE void add_limb(Column *sum, mp_limb_t limb) {
    sum->low += limb;
    sum->middle += sum->low < limb;
}
#endif

/* The middle limb is then small, so add_limb cannot overflow it. */
ALWAYS_INLINE mp_limb_t next_column(Column *sum) {
    mp_limb_t limb = sum->low;
    *sum = (Column){sum->middle, sum->high, 0};
    return limb;
}

/* The masks complement the base as it is read, and the result as it is written. */
typedef struct {
    mp_limb_t *out;
    const mp_limb_t *base, *factor, *multiplier;
    long base_size, factor_size;
    mp_limb_t base_mask, out_mask;
} Columns;

/* These may lie beyond either end of an operand. */
static Column outer_columns(const Columns *c, Column sum, long from, long to, int length) {
    for (long i = from; i < to; i++) {
        add_limb(&sum, (i < c->base_size ? c->base[i] : 0) ^ c->base_mask);
        for (int j = 0; j < length; j++)
            if (j <= i && i - j < c->factor_size) add_limb_product(&sum, c->factor[i - j], c->multiplier[j]);
        c->out[i] = next_column(&sum) ^ c->out_mask;
    }
    return sum;
}

ALWAYS_INLINE Column inner_columns_of(Columns c, Column sum, long to, int length) {
    mp_limb_t multiplier[LONGEST_SHORT_MULTIPLIER];
    for (int j = 0; j < length; j++) multiplier[j] = c.multiplier[j];
#pragma GCC unroll 3
    for (long i = length; i < to; i++) {
        if (c.base_size) add_limb(&sum, c.base[i] ^ c.base_mask);
#pragma GCC unroll 9
        for (int j = length - 1; j >= 0; j--) add_limb_product(&sum, c.factor[i - j], multiplier[j]);
        c.out[i] = next_column(&sum) ^ c.out_mask;
    }
    return sum;
}

__attribute__((noinline)) static Column inner_columns(const Columns *c, Column sum, long to, int length) {
    switch (length) {
    case 1: return inner_columns_of(*c, sum, to, 1);
    case 2: return inner_columns_of(*c, sum, to, 2);
    case 3: return inner_columns_of(*c, sum, to, 3);
    case 4: return inner_columns_of(*c, sum, to, 4);
    case 5: return inner_columns_of(*c, sum, to, 5);
    case 6: return inner_columns_of(*c, sum, to, 6);
    case 7: return inner_columns_of(*c, sum, to, 7);
    case 8: return inner_columns_of(*c, sum, to, 8);
    default: return inner_columns_of(*c, sum, to, 9);
    }
}

/* out = base + factor multiplier. The base may be `out` itself, or NULL for zero. */
static void add_short_product(mpz_ptr out, mpz_srcptr base, mpz_srcptr factor, mpz_srcptr multiplier) {
    long length = mpz_size(multiplier), factor_size = mpz_size(factor), base_size = base ? mpz_size(base) : 0;
    long inner = base_size && base_size < factor_size ? base_size : factor_size;
    if (!length || length > LONGEST_SHORT_MULTIPLIER || inner < SHORTEST_LONG_FACTOR) {
        if (!base) {
            mpz_mul(out, factor, multiplier);
            return;
        }
        mpz_set(out, base);
        mpz_addmul(out, factor, multiplier);
        return;
    }
    long size = 1 + (base_size > factor_size + length ? base_size : factor_size + length);
    int sign = mpz_sgn(factor) * mpz_sgn(multiplier), subtracts = base_size && mpz_sgn(base) != sign;
    /* With P for the product's modulus, P - |base| = P + ~|base| + 1, and |base| - P = ~(P + ~|base|). */
    int base_leads = subtracts && mpz_sizeinbase(base, 2) >= mpz_sizeinbase(factor, 2) + mpz_sizeinbase(multiplier, 2);
    mp_limb_t *limbs = base == out ? mpz_limbs_modify(out, size) : mpz_limbs_write(out, size);
    Columns c = {limbs, base ? mpz_limbs_read(base) : NULL, mpz_limbs_read(factor), mpz_limbs_read(multiplier),
                 base_size, factor_size, -(mp_limb_t)subtracts, -(mp_limb_t)base_leads};
    Column sum = outer_columns(&c, (Column){subtracts && !base_leads, 0, 0}, 0, length, length);
    outer_columns(&c, inner_columns(&c, sum, inner, length), inner, size, length);
    if (base_leads) sign = -sign;
    if (limbs[size - 1] >> 63) {
        mpn_neg(limbs, limbs, size);
        sign = -sign;
    }
    mpz_limbs_finish(out, sign * size);
}

#endif
