/* The recurrence's arithmetic on integers of a few limbs, where a call into GMP costs more than its work. */
#ifndef NUKERNEL_FEW_LIMBS_H
#define NUKERNEL_FEW_LIMBS_H

#include <gmp.h>
#include <stdint.h>
#include <stdlib.h>

static inline mp_limb_t *room_for(mpz_ptr value, int limbs) {
    return value->_mp_alloc >= limbs ? value->_mp_d : mpz_limbs_modify(value, limbs);
}

/* Its limbs, with zeros above them up to this size. */
static inline const mp_limb_t *padded(mpz_ptr value, int size) {
    int own = abs(value->_mp_size);
    if (__builtin_expect(own < size, 0)) mpn_zero(room_for(value, size) + own, size - own);
    return value->_mp_d;
}

/* As mpz_mul_ui. */
static inline void multiply_by_word(mpz_ptr out, mpz_srcptr value, uint64_t factor) {
    int size = factor ? abs(value->_mp_size) : 0;
    mp_limb_t *limbs = room_for(out, size + 1), carry = 0;
    const mp_limb_t *given = value->_mp_d;
    for (int index = 0; index < size; index++) {
        unsigned __int128 product = (unsigned __int128)given[index] * factor + carry;
        limbs[index] = (mp_limb_t)product, carry = (mp_limb_t)(product >> 64);
    }
    limbs[size] = carry;
    size += carry != 0;
    out->_mp_size = value->_mp_size < 0 ? -size : size;
}

static inline void multiply_by_signed_word(mpz_ptr out, mpz_srcptr value, long factor) {
    multiply_by_word(out, value, labs(factor));
    if (factor < 0) out->_mp_size = -out->_mp_size;
}

enum { MOST_TERMS = 9 };

/* The sum of factors[i] terms[i], column by column. The factors' moduli must add up to less than 2^62.
   A term of n limbs is subtracted as its complement, since -x = ~x + 1 - 2^(64 n). */
static inline __attribute__((always_inline)) void set_sum_of_multiples(mpz_ptr out, mpz_ptr *terms,
                                                                       const long *factors, int count) {
    int size = 0;
    uint64_t moduli[MOST_TERMS], masks[MOST_TERMS], subtracted = 0;
    const mp_limb_t *given[MOST_TERMS];
    for (int term = 0; term < count; term++)
        if (abs(terms[term]->_mp_size) > size) size = abs(terms[term]->_mp_size);
    mp_limb_t *limbs = room_for(out, size + 1);
    for (int term = 0; term < count; term++) {
        given[term] = padded(terms[term], size);
        moduli[term] = labs(factors[term]);
        masks[term] = -(uint64_t)((terms[term]->_mp_size < 0) != (factors[term] < 0));
        subtracted += moduli[term] & masks[term];
    }
    unsigned __int128 column = subtracted;
    for (int index = 0; index < size; index++, column >>= 64) {
#pragma GCC unroll 9
        for (int term = 0; term < count; term++)
            column += (unsigned __int128)moduli[term] * (given[term][index] ^ masks[term]);
        limbs[index] = (mp_limb_t)column;
    }
    int is_negative = (uint64_t)column < subtracted;
    limbs[size++] = (uint64_t)column - subtracted;
    if (is_negative) mpn_neg(limbs, limbs, size);
    while (size && !limbs[size - 1]) size--;
    out->_mp_size = is_negative ? -size : size;
}

static inline void set_two_multiples(mpz_ptr out, mpz_ptr first, long of_first, mpz_ptr second, long of_second) {
    set_sum_of_multiples(out, (mpz_ptr[]){first, second}, (long[]){of_first, of_second}, 2);
}

/* (a b + c d) modulo `modulus`, for words and a quotient below 2^53. Doubles give that quotient to within a few,
   and far sooner than a division of 128 bits. */
static inline long dot_modulo(long a, long b, long c, long d, long modulus, double reciprocal) {
    uint64_t quotient = (long)(a * (b * reciprocal) + c * (d * reciprocal));
    long rest = (long)((uint64_t)a * b + (uint64_t)c * d - quotient * modulus);
    while (rest < 0) rest += modulus;
    while (rest >= modulus) rest -= modulus;
    return rest;
}

#endif
