/* Exact division of a long integer by an odd one of a few limbs, from the lowest limb up (Hensel's division).

   GMP calls a routine for each limb of the quotient, which costs more than the arithmetic. With the divisor's
   length known to the compiler, all that is carried from limb to limb stays in registers. */
#ifndef NUKERNEL_SHORT_DIVISOR_H
#define NUKERNEL_SHORT_DIVISOR_H

#include <gmp.h>

#include "arithmetic/targets.h"

enum { LONGEST_SHORT_DIVISOR = 6 };

/* `quotient` gets the lowest `count` limbs of (`dividend` >> `shift`) / `divisor`. It reads one limb more. */
ALWAYS_INLINE void hensel_limbs(mp_limb_t *restrict quotient, const mp_limb_t *dividend, long count, int shift,
                                const mp_limb_t *divisor, int length) {
    mp_limb_t d[LONGEST_SHORT_DIVISOR], owed[LONGEST_SHORT_DIVISOR + 1] = {0}, inverse = divisor[0];
    for (int step = 0; step < 5; step++) inverse *= 2 - divisor[0] * inverse; /* each doubles the right bits */
    for (int j = 0; j < length; j++) d[j] = divisor[j];
    for (long i = 0; i < count; i++) {
        mp_limb_t limb = dividend[i] >> shift | dividend[i + 1] << 1 << (63 - shift);
        mp_limb_t q = quotient[i] = (limb - owed[0]) * inverse;
        /* owed + q d ends in this limb, and the rest of it is owed by the next ones. */
        mp_limb_t carry = (mp_limb_t)((unsigned __int128)q * d[0] >> 64) + (limb < owed[0]);
#pragma GCC unroll 8
        for (int j = 1; j < length; j++) {
            unsigned __int128 product = (unsigned __int128)q * d[j];
            mp_limb_t low = (mp_limb_t)product + owed[j], high = (mp_limb_t)(product >> 64) + (low < owed[j]);
            owed[j - 1] = low + carry;
            carry = high + (owed[j - 1] < carry);
        }
        owed[length - 1] = carry;
    }
}

static void divide_by_short(mp_limb_t *quotient, const mp_limb_t *dividend, long count, int shift,
                            const mp_limb_t *divisor, int length) {
    switch (length) {
    case 1: hensel_limbs(quotient, dividend, count, shift, divisor, 1); break;
    case 2: hensel_limbs(quotient, dividend, count, shift, divisor, 2); break;
    case 3: hensel_limbs(quotient, dividend, count, shift, divisor, 3); break;
    case 4: hensel_limbs(quotient, dividend, count, shift, divisor, 4); break;
    case 5: hensel_limbs(quotient, dividend, count, shift, divisor, 5); break;
    default: hensel_limbs(quotient, dividend, count, shift, divisor, 6);
    }
}

#endif
