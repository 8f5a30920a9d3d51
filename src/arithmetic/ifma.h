/* Integers as vectors of eight digits, for AVX-512's 52-bit multiply-add (IFMA).

   A digit has 44 or 52 bits, so that eight of them fill as many whole bytes. Both conversions are linear. */
#ifndef NUKERNEL_IFMA_H
#define NUKERNEL_IFMA_H

#include "vector.h"

#if HAS_PAIR_TYPE

#define CAN_RUN_IFMA()                                                                 \
    (__builtin_cpu_supports("avx512ifma") && __builtin_cpu_supports("avx512vbmi") && \
     __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq"))
#define IFMA_TARGET __attribute__((target("avx2,fma,bmi2,avx512f,avx512bw,avx512dq,avx512ifma,avx512vbmi")))
#define IFMA_INLINE ALWAYS_INLINE IFMA_TARGET

enum { DIGITS = 8, WIDE_BITS = 52 }; /* in a vector, and in a digit of a product */

typedef uint64_t Digits __attribute__((vector_size(64), aligned(8), may_alias));

/* The sum, plus the low or the high 52 bits of a b. Only the low 52 bits of a and b count. */
IFMA_INLINE Digits add_low(Digits sum, Digits a, Digits b) {
    return (Digits)_mm512_madd52lo_epu64((__m512i)sum, (__m512i)a, (__m512i)b);
}
IFMA_INLINE Digits add_high(Digits sum, Digits a, Digits b) {
    return (Digits)_mm512_madd52hi_epu64((__m512i)sum, (__m512i)a, (__m512i)b);
}

IFMA_INLINE Digits repeated(uint64_t word) { return (Digits){0} + word; }

/* Moves the digits up by some places, and fills in from the top of the vector before. */
#define MOVED_UP(digits, before, places) \
    ((Digits)_mm512_alignr_epi64((__m512i)(digits), (__m512i)(before), DIGITS - (places)))

/* The eight digits that start at `bytes`, of which only so many are `left` to read, if any. */
IFMA_INLINE Digits read_digits(const uint8_t *bytes, long left, int bits) {
    Digits starts = (Digits){0, 1, 2, 3, 4, 5, 6, 7} * (uint64_t)bits;
    Digits sources = (starts >> 3) * 0x0101010101010101 + 0x0706050403020100;
    __m512i loaded = __builtin_expect(left >= 64, 1)
                         ? _mm512_loadu_si512(bytes)
                         : _mm512_maskz_loadu_epi8(left > 0 ? (1ull << left) - 1 : 0, bytes);
    return (Digits)_mm512_permutexvar_epi8((__m512i)sources, loaded) >> (starts & 7) & repeated((1ull << bits) - 1);
}

/* Cuts these limbs into 52-bit digits. Returns how many it has written, which is a multiple of eight. */
IFMA_INLINE long read_wide_digits(uint64_t *digits, const void *limbs, long count) {
    long index = 0;
    for (long done = 0; done < 8 * count; index += DIGITS, done += WIDE_BITS)
        *(Digits *)(digits + index) = read_digits((const uint8_t *)limbs + done, 8 * count - done, WIDE_BITS);
    return index;
}

/* Takes digits that have outgrown their bits, from the lowest up, and writes the bytes of their sum. */
typedef struct {
    uint8_t *bytes;
    Digits excess;
    unsigned carry;
    uint64_t flipped; /* all ones, to write the complement */
} Writer;

IFMA_INLINE void write_digits(Writer *writer, Digits grown, int bits) {
    Digits largest = repeated((1ull << bits) - 1), excess = grown >> bits;
    Digits sums = (grown & largest) + MOVED_UP(excess, writer->excess, 1);
    writer->excess = excess;

    /* What is left to carry is one bit for each digit, so a plain addition lets it ripple. */
    unsigned over = _mm512_cmpgt_epu64_mask((__m512i)sums, (__m512i)largest);
    unsigned full = _mm512_cmpeq_epu64_mask((__m512i)sums, (__m512i)largest);
    unsigned rippled = 2 * over + writer->carry + full;
    writer->carry = rippled >> DIGITS;
    __m512i digits = _mm512_mask_add_epi64((__m512i)sums, rippled ^ full, (__m512i)sums, (__m512i)repeated(1));
    digits = _mm512_and_si512(digits, (__m512i)largest);

    /* Two neighbours join into bits / 4 bytes, and then the gaps between those close. */
    __m512i upper = _mm512_maskz_slli_epi64(0x55, _mm512_unpackhi_epi64(digits, digits), bits);
    __m512i pairs = _mm512_or_si512(_mm512_mask_srli_epi64(digits, 0xaa, digits, 64 - bits), upper);
    uint8_t __attribute__((vector_size(64))) sources = {0};
#pragma GCC unroll 52
    for (int byte = 0; byte < bits; byte++) sources[byte] = 16 * (byte / (bits / 4)) + byte % (bits / 4);
    Digits packed = (Digits)_mm512_permutexvar_epi8((__m512i)sources, pairs) ^ writer->flipped;
    _mm512_mask_storeu_epi8(writer->bytes, (1ull << bits) - 1, (__m512i)packed);
    writer->bytes += bits;
}

#else
#define CAN_RUN_IFMA() 0
#endif
#endif
