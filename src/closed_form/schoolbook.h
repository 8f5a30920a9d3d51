/* N1/D1 + N2/D2 = (N1 D2 + N2 D1) / (D1 D2) by long multiplication in 52-bit digits, on IFMA.

   Eight columns of both results are summed at a time, and written at once. Cost: O(n1 n2), with about an
   eighth of GMP's time for each pair of limbs. */
#ifndef NUKERNEL_SCHOOLBOOK_H
#define NUKERNEL_SCHOOLBOOK_H

#include <gmp.h>
#include <stdlib.h>

#include "arithmetic/ifma.h"

/* A column sums four terms below 2^52 for each digit of the shorter fraction, so it fits a word. */
enum { SCHOOLBOOK_LONGEST = 800 }; /* limbs */

#if HAS_PAIR_TYPE

enum { WIDE_ROOM = SCHOOLBOOK_LONGEST * 64 / WIDE_BITS / DIGITS * DIGITS + 5 * DIGITS };

typedef struct { Digits low, high; } Sums;

static inline long wide_digits(mpq_srcptr value) {
    size_t top = mpz_size(mpq_numref(value)), bottom = mpz_size(mpq_denref(value));
    return (64 * (top > bottom ? top : bottom) + WIDE_BITS - 1) / WIDE_BITS;
}

/* Returns where the digits begin. At least a vector of zeros lies on either side of the first `count`. */
IFMA_INLINE const uint64_t *padded_digits(uint64_t *room, mpz_srcptr value, long count) {
    *(Digits *)room = repeated(0);
    uint64_t *digits = room + DIGITS;
    long index = read_wide_digits(digits, value->_mp_d, mpz_size(value));
    for (; index < count + DIGITS; index += DIGITS) *(Digits *)(digits + index) = repeated(0);
    return digits;
}

IFMA_INLINE void add_row(Sums *columns, uint64_t digit, const uint64_t *others) {
    columns->low = add_low(columns->low, repeated(digit), *(const Digits *)others);
    columns->high = add_high(columns->high, repeated(digit), *(const Digits *)others);
}

IFMA_INLINE Writer writer_for(mpz_ptr value, long limbs) {
    mp_limb_t *start = mpz_limbs_write(value, limbs);
    start[limbs - 1] = 0;
    return (Writer){.bytes = (uint8_t *)start};
}

IFMA_TARGET static void schoolbook_sum(mpq_ptr sum, mpq_srcptr left, mpq_srcptr right) {
    _Alignas(64) uint64_t room[4][WIDE_ROOM];
    long rows = wide_digits(left), width = wide_digits(right);
    const uint64_t *n1 = padded_digits(room[0], mpq_numref(left), rows);
    const uint64_t *d1 = padded_digits(room[1], mpq_denref(left), rows);
    const uint64_t *n2 = padded_digits(room[2], mpq_numref(right), width);
    const uint64_t *d2 = padded_digits(room[3], mpq_denref(right), width);

    long vectors = (rows + width + DIGITS) / DIGITS, limbs = (vectors * WIDE_BITS + 7) / 8;
    Writer top = writer_for(mpq_numref(sum), limbs), bottom = writer_for(mpq_denref(sum), limbs);
    Digits top_before = {0}, bottom_before = {0};
    for (long column = 0; column < vectors * DIGITS; column += DIGITS) {
        /* Two rows at a time, into sums of their own, so that none waits for the one before. */
        Sums first[2] = {0}, second[2] = {0}, third[2] = {0};
        long last = column + DIGITS < rows ? column + DIGITS : rows;
        for (long row = column < width ? 0 : (column - width + 1) & -2; row < last; row += 2)
            for (int turn = 0; turn < 2; turn++) {
                add_row(first + turn, n1[row + turn], d2 + column - row - turn);
                add_row(second + turn, d1[row + turn], n2 + column - row - turn);
                add_row(third + turn, d1[row + turn], d2 + column - row - turn);
            }
        Digits low = first[0].low + first[1].low + second[0].low + second[1].low;
        Digits high = first[0].high + first[1].high + second[0].high + second[1].high;
        write_digits(&top, low + MOVED_UP(high, top_before, 1), WIDE_BITS);
        top_before = high;
        low = third[0].low + third[1].low, high = third[0].high + third[1].high;
        write_digits(&bottom, low + MOVED_UP(high, bottom_before, 1), WIDE_BITS);
        bottom_before = high;
    }
    mpz_limbs_finish(mpq_numref(sum), limbs);
    mpz_limbs_finish(mpq_denref(sum), limbs);
}

#else
static void schoolbook_sum(mpq_ptr sum, mpq_srcptr left, mpq_srcptr right) { abort(); }
#endif
#endif
