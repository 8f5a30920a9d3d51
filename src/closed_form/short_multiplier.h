/* A long integer plus the product of another with one of a few limbs, in one pass.

   GMP makes a pass for each limb or two of the multiplier, and another for the sum. Column by column, with the
   multiplier's length known to the compiler, each limb of the result is written once. */
#ifndef NUKERNEL_SHORT_MULTIPLIER_H
#define NUKERNEL_SHORT_MULTIPLIER_H

#include <gmp.h>

#include "arithmetic/ifma.h"

enum { LONGEST_SHORT_MULTIPLIER = 9, SHORTEST_LONG_FACTOR = 64 };
enum { SHORTEST_WIDE_MULTIPLIER = 3, LONGEST_WIDE_MULTIPLIER = 6, WIDE_OVERRUN = 7 }; /* limbs, on IFMA */

static int short_products_use_ifma;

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

#if HAS_PAIR_TYPE
/* All columns, eight digits at a time. The multiplier fits one vector. */
IFMA_TARGET static void wide_columns(const Columns *columns, unsigned carry, long size, int length) {
    Columns c = *columns;
    Digits multiplier = read_digits((const uint8_t *)c.multiplier, 8 * length, WIDE_BITS);
    Digits factor_before = {0}, high_before = {0}, base_mask = repeated(c.base_mask >> (64 - WIDE_BITS));
    Writer writer = {.bytes = (uint8_t *)c.out, .carry = carry, .flipped = c.out_mask};
    const uint8_t *base = (const uint8_t *)(c.base_size ? c.base : c.factor);
    Digits next_base = read_digits(base, 8 * c.base_size, WIDE_BITS);
    for (long done = 0; done < 8 * size; done += WIDE_BITS) {
        Digits factor = read_digits((const uint8_t *)c.factor + done, 8 * c.factor_size - done, WIDE_BITS);
        Digits low = next_base ^ base_mask, high = {0};
        /* In place, a read just behind the latest write would have to wait for it. */
        long next = done + WIDE_BITS;
        if (c.base_size) next_base = read_digits(base + next, 8 * c.base_size - next, WIDE_BITS);
#pragma GCC unroll 8
        for (uint64_t place = 0; place < DIGITS; place++) {
            Digits sources = (Digits){8, 9, 10, 11, 12, 13, 14, 15} - place;
            Digits moved = (Digits)_mm512_permutex2var_epi64((__m512i)factor_before, (__m512i)sources, (__m512i)factor);
            low = add_low(low, moved, repeated(multiplier[place]));
            high = add_high(high, moved, repeated(multiplier[place]));
        }
        write_digits(&writer, low + MOVED_UP(high, high_before, 1), WIDE_BITS);
        factor_before = factor, high_before = high;
    }
}
#else
static void wide_columns(const Columns *columns, unsigned carry, long size, int length) {}
#endif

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
    mp_limb_t *limbs = (base == out ? mpz_limbs_modify : mpz_limbs_write)(out, size + WIDE_OVERRUN);
    Columns c = {limbs, base ? mpz_limbs_read(base) : NULL, mpz_limbs_read(factor), mpz_limbs_read(multiplier),
                 base_size, factor_size, -(mp_limb_t)subtracts, -(mp_limb_t)base_leads};
    unsigned carry = subtracts && !base_leads;
    if (short_products_use_ifma && length >= SHORTEST_WIDE_MULTIPLIER && length <= LONGEST_WIDE_MULTIPLIER) {
        wide_columns(&c, carry, size, length);
    } else {
        Column sum = outer_columns(&c, (Column){carry, 0, 0}, 0, length, length);
        outer_columns(&c, inner_columns(&c, sum, inner, length), inner, size, length);
    }
    if (base_leads) sign = -sign;
    if (limbs[size - 1] >> 63) {
        mpn_neg(limbs, limbs, size);
        sign = -sign;
    }
    mpz_limbs_finish(out, sign * size);
}

#endif
