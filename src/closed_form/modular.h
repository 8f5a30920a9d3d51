/* Word arithmetic modulo a prime power below 2^60. */
#ifndef NUKERNEL_MODULAR_H
#define NUKERNEL_MODULAR_H

#include <stdint.h>

/* The inverse of an odd number modulo 2^64, by Newton's iteration. */
static inline uint64_t word_inverse(uint64_t odd) {
    uint64_t inverse = odd;
    for (int step = 0; step < 5; step++) inverse *= 2 - odd * inverse;
    return inverse;
}

/* (a b + c d) u modulo `modulus`, for a unit u that depends on the modulus alone, so that it cancels
   from a fraction: Montgomery's 2^-64, or 1 for a power of two. Needs a b + c d < modulus 2^64. */
static inline uint64_t scaled_dot(uint64_t a, uint64_t b, uint64_t c, uint64_t d,
                                  uint64_t modulus, uint64_t inverse) {
    unsigned __int128 sum = (unsigned __int128)a * b + (unsigned __int128)c * d;
    if (!(modulus & 1)) return (uint64_t)sum & (modulus - 1);
    uint64_t high = (uint64_t)(sum >> 64);
    uint64_t excess = (uint64_t)(((unsigned __int128)((uint64_t)sum * inverse) * modulus) >> 64);
    return high - excess + (high < excess ? modulus : 0);
}

/* top / bottom modulo `modulus`, for a bottom that is a unit, by Euclid's algorithm. */
static inline uint64_t divide_mod(uint64_t top, uint64_t bottom, uint64_t modulus) {
    int64_t cofactor = 0, next_cofactor = 1;
    for (uint64_t rest = modulus; bottom;) {
        uint64_t quotient = rest / bottom, remainder = rest % bottom;
        int64_t following = cofactor - (int64_t)quotient * next_cofactor;
        rest = bottom, bottom = remainder;
        cofactor = next_cofactor, next_cofactor = following;
    }
    return (uint64_t)((unsigned __int128)top * (uint64_t)(cofactor + (int64_t)modulus) % modulus);
}

#endif
