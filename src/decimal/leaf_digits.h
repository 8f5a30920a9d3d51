/* The decimal digits of an integer of up to a few hundred limbs, on IFMA.

   A chunk is a digit in base 10^15. Chunk j of the integer is a carry, plus the sum over k of its 52-bit digit k
   times chunk j of 2^(52 k). With a table of those powers, this takes far less time than GMP's divisions. */
#ifndef NUKERNEL_LEAF_DIGITS_H
#define NUKERNEL_LEAF_DIGITS_H

#include <gmp.h>
#include <stdlib.h>
#include <string.h>

#include "arithmetic/ifma.h"

enum { LEAF_DIGITS = 6000 }; /* at most */

#if HAS_PAIR_TYPE

enum {
    CHUNK_DIGITS = 15,
    GROUP_VECTORS = 4, /* of chunks that are summed together, so that no product waits for another */
    GROUP = GROUP_VECTORS * DIGITS,
    GROUPS = LEAF_DIGITS / CHUNK_DIGITS / GROUP + 1,
    MOST_CHUNKS = GROUPS * GROUP, /* a chunk is less than 2^52, so this bounds the 52-bit digits too */
};
static const uint64_t CHUNK = 1000000000000000;

static struct {
    _Alignas(64) uint64_t chunks[GROUPS][MOST_CHUNKS][GROUP]; /* the middle index is k */
    long first[GROUPS];                                       /* for a smaller k, the group is zero */
    int is_ready;
} powers_of_two;

/* Returns the last chunk, and leaves the others in `value`. They must fit a word. */
static inline uint64_t take_chunk(unsigned __int128 *value) {
    uint64_t low = (uint64_t)*value, others = (uint64_t)(*value / CHUNK);
    *value = others;
    return low - others * CHUNK;
}

/* Call it with the GIL, before any thread writes digits. */
static void prepare_leaf_digits(void) {
    if (powers_of_two.is_ready) return;
    uint64_t power[MOST_CHUNKS] = {1};
    for (long k = 0, length = 1, j; k < MOST_CHUNKS; k++, length = j) {
        unsigned __int128 carry = 0;
        for (j = 0; j < length || (carry && j < MOST_CHUNKS); j++) {
            if (j >= length && j % GROUP == 0) powers_of_two.first[j / GROUP] = k + 1;
            powers_of_two.chunks[j / GROUP][k][j % GROUP] = power[j];
            carry += (unsigned __int128)power[j] << WIDE_BITS;
            power[j] = take_chunk(&carry);
        }
    }
    powers_of_two.is_ready = 1;
}

/* The characters of eight numbers below 10^8, each in its own word. Every step halves the digits in a field. */
IFMA_INLINE Digits as_characters(Digits numbers) {
    Digits high = (Digits)_mm512_mul_epu32((__m512i)numbers, (__m512i)repeated(109951163)) >> 40; /* by 10^4 */
    Digits fours = high | (numbers - high * 10000) << 32;
    high = fours * 10486 >> 20 & 0x0000007f0000007f; /* by 100 */
    Digits twos = high | (fours - high * 100) << 16;
    high = twos * 103 >> 10 & 0x000f000f000f000f; /* by 10 */
    return (high | (twos - high * 10) << 8) + 0x3030303030303030;
}

/* Fills `text` with exactly `length` digits of a `value` below 10^length. */
IFMA_TARGET static void write_leaf_digits(char *text, long length, mpz_srcptr value) {
    _Alignas(64) uint64_t digits[MOST_CHUNKS + DIGITS], halves[2 * GROUP];
    char characters[MOST_CHUNKS * CHUNK_DIGITS + 1], *end = characters + sizeof characters, *start = end;
    long size = read_wide_digits(digits, mpz_limbs_read(value), mpz_size(value));

    unsigned __int128 carry = 0;
    for (long group = 0; end - start < length; group++) {
        Digits low[GROUP_VECTORS] = {0}, high[GROUP_VECTORS] = {0};
        for (long k = powers_of_two.first[group]; k < size; k++)
#pragma GCC unroll 4
            for (int part = 0; part < GROUP_VECTORS; part++) {
                Digits chunks = ((const Digits *)powers_of_two.chunks[group][k])[part];
                low[part] = add_low(low[part], repeated(digits[k]), chunks);
                high[part] = add_high(high[part], repeated(digits[k]), chunks);
            }
        uint64_t lows[GROUP], highs[GROUP];
        memcpy(lows, low, sizeof low);
        memcpy(highs, high, sizeof high);
        for (int j = 0; j < GROUP; j++) {
            carry += ((unsigned __int128)highs[j] << WIDE_BITS) + lows[j];
            uint64_t chunk = take_chunk(&carry);
            halves[2 * j] = chunk / 100000000, halves[2 * j + 1] = chunk % 100000000;
        }
        for (int j = 0; j < 2 * GROUP; j += DIGITS) *(Digits *)(halves + j) = as_characters(*(Digits *)(halves + j));
        /* Each chunk has a sixteenth character, a leading zero, which the next chunk overwrites. */
        for (int j = 0; j < GROUP; j++, start -= CHUNK_DIGITS) memcpy(start - 16, halves + 2 * j, 16);
    }
    memcpy(text, end - length, length);
}

#else
static void prepare_leaf_digits(void) {}
static void write_leaf_digits(char *text, long length, mpz_srcptr value) { abort(); }
#endif
#endif
