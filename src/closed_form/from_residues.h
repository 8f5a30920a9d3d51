/* The transform's way from residues back to bytes. blocks.h includes this for each width of vector.

   With P the primes' product and M_i = P / p_i, a digit is sum y_i M_i - k P, where y_i is its residue over M_i
   modulo p_i. The digit is below 0.58 P, so doubles find k from sum y_i / p_i. M_i and P are cut into signed
   words of 44 bits, and FMA parts each product of y_i and a word exactly, at 44 bits. */

/* Writes word w of the digit of each of these points to words[w], from the place `first` on. */
ALWAYS_INLINE TARGET void NAMED(recombine)(int64_t words[][DIGIT_GROUP], int first, const Point *x, Point scales) {
    typedef int64_t Integers __attribute__((vector_size(sizeof(VECTOR))));
    const VECTOR zero = {0}, shift = zero + 0x1.8p52;
    Point rows[POINTS][LANES];
    VECTOR residues[LANES], multiple = zero - 0.29;
    for (int p = 0; p < POINTS; p++) transpose(rows[p], x + p * LANES);
#pragma GCC unroll 4
    for (int lane = 0; lane < LANES; lane++) {
        NAMED(Modulus) m = {modulus.prime[lane] - zero, modulus.inverse[lane] - zero};
        residues[lane] = TIMES(JOINED(rows[0][lane], rows[POINTS - 1][lane]), scales[lane] - zero);
        multiple = NAMED(fused_add)(residues[lane], m.inverse, multiple);
    }
    multiple = multiple + shift - shift;

    /* Each `high` is a whole number below 2^51, plus the shift that rounds it. */
    VECTOR high = shift;
#pragma GCC unroll 5
    for (int index = 0; index < SUM_WORDS; index++) {
        VECTOR word = NAMED(fused_add)(-multiple, product_words[index] - zero, high), low = zero;
        high = shift;
#pragma GCC unroll 4
        for (int lane = 0; lane < LANES && index < SUM_WORDS - 1; lane++) {
            VECTOR factor = cofactor_words[lane][index] - zero, before = high;
            high = NAMED(fused_add)(residues[lane], factor, before);
            low += NAMED(fused_add)(residues[lane], factor, before - high);
        }
        Integers whole = (Integers)NAMED(fused_add)(low, zero + WORD_BASE, word) - (Integers)shift;
        memcpy(words[index] + first, &whole, sizeof whole);
    }
}

/* It writes one zero byte beyond the digits. */
TARGET static void NAMED(write_points)(uint8_t *bytes, const Point *x, size_t count, Point scales) {
    _Alignas(64) int64_t words[SUM_WORDS][DIGIT_GROUP];
    int64_t carry = 0, for_next_lower = 0, for_next_upper = 0, for_later = 0;
    for (size_t start = 0; start < count; start += DIGIT_GROUP) {
        for (int i = 0; i < DIGIT_GROUP; i += POINTS * LANES) NAMED(recombine)(words, i, x + start + i, scales);
#pragma GCC unroll 16
        for (int i = 0; i < DIGIT_GROUP; i++, bytes += DIGIT_BYTES) {
            int64_t lower = words[0][i] + for_next_lower + carry;
            int64_t upper = words[1][i] + for_next_upper + (lower >> HALF_DIGIT_BITS);
            carry = upper >> HALF_DIGIT_BITS;
            for_next_lower = words[2][i] + for_later, for_next_upper = words[3][i], for_later = words[4][i];
            uint64_t first = (lower & WORD_MASK) | (uint64_t)upper << HALF_DIGIT_BITS;
            uint32_t second = (upper & WORD_MASK) >> (64 - HALF_DIGIT_BITS);
            memcpy(bytes, &first, sizeof first);
            memcpy(bytes + sizeof first, &second, sizeof second);
        }
    }
}
