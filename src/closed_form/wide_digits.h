/* The transform's way from limbs to residues and back, eight digits at a time on IFMA. transform.c includes this.

   With P the primes' product and M_i = P / p_i, a digit is sum y_i M_i - k P, where y_i is its residue over M_i
   modulo p_i. The digit is below 0.58 P, so doubles find k from sum y_i / p_i. All words have 44 bits. */

enum { COFACTOR_WORDS = 4, SUM_WORDS = 5, SPARE_BITS = 52 - HALF_DIGIT_BITS };

static const uint64_t WORD_MASK = (1ull << HALF_DIGIT_BITS) - 1;
static uint64_t cofactors[LANES][COFACTOR_WORDS]; /* M_i, each word shifted so that IFMA parts a product at 44 bits */
static uint64_t negated_product[SUM_WORDS];       /* -P modulo 2^220 */
static Point cofactor_inverses;

static void multiply_words(uint64_t *words, uint64_t factor) {
    Wide carry = 0;
    for (int index = 0; index < SUM_WORDS; index++, carry >>= HALF_DIGIT_BITS) {
        carry += (Wide)words[index] * factor;
        words[index] = carry & WORD_MASK;
    }
}

static void fill_wide_tables(void) {
    for (int index = 0; index < SUM_WORDS; index++) negated_product[index] = WORD_MASK;
    for (int lane = 0; lane < LANES; lane++) {
        uint64_t prime = PRIMES[lane], words[SUM_WORDS] = {1}, residue = 1;
        for (int other = 0; other < LANES; other++) {
            if (other == lane) continue;
            multiply_words(words, PRIMES[other]);
            residue = (Wide)residue * PRIMES[other] % prime;
        }
        for (int index = 0; index < COFACTOR_WORDS; index++) cofactors[lane][index] = words[index] << SPARE_BITS;
        cofactor_inverses[lane] = centred(power(residue, prime - 2, prime), prime);
        multiply_words(negated_product, prime);
    }
}

/* Writes the points of these bytes to x, and to `copy` too. Returns their number, which is a multiple of four. */
IFMA_TARGET static size_t read_points_wide(Point *x, Point *copy, const uint8_t *bytes, size_t count) {
    Modulus_in_pairs m = {join(modulus.prime, modulus.prime), join(modulus.inverse, modulus.inverse)};
    const double upper = 1ull << HALF_DIGIT_BITS;
    const Pair weights = {1, upper, 1, upper, 1, upper, 1, upper};
    size_t points = 0;
    for (size_t done = 0; done < count; done += HALF_DIGIT_BITS) {
        Pair halves = weights * _mm512_cvtepi64_pd((__m512i)read_digits(bytes + done, count - done, HALF_DIGIT_BITS));
        for (uint64_t first = 0; first < DIGITS; first += 4, points += 2) {
            Digits lower = (Digits){0, 0, 0, 0, 2, 2, 2, 2} + first;
            Pair both = reduce_in_pairs(_mm512_permutexvar_pd((__m512i)(lower + 1), halves), m) +
                        _mm512_permutexvar_pd((__m512i)lower, halves);
            *(Pair *)(x + points) = *(Pair *)(copy + points) = both;
        }
    }
    return points;
}

#define PICK(a, b, ...) _mm512_permutex2var_pd(a, (__m512i)(Digits){__VA_ARGS__}, b)

/* From eight points to the words of their eight digits. */
IFMA_INLINE void recombine(Digits *words, const Pair *points, Pair scale, Modulus_in_pairs m) {
    Pair scaled[LANES], halves[LANES], residues[LANES];
    for (int index = 0; index < LANES; index++) scaled[index] = times_in_pairs(points[index], scale, m);
    for (int index = 0; index < LANES; index += 2) {
        halves[index] = PICK(scaled[index], scaled[index + 1], 0, 4, 8, 12, 1, 5, 9, 13);
        halves[index + 1] = PICK(scaled[index], scaled[index + 1], 2, 6, 10, 14, 3, 7, 11, 15);
    }
    for (int index = 0; index < 2; index++) {
        residues[2 * index] = low_halves(halves[index], halves[index + 2]);
        residues[2 * index + 1] = high_halves(halves[index], halves[index + 2]);
    }

    /* Each residue gains its prime, to be positive. The digit's share of P is 0.29, give or take as much. */
    Pair multiple = (Pair){0} + (LANES - 0.29);
    Digits lows[COFACTOR_WORDS] = {0};
    for (int index = 0; index < SUM_WORDS; index++) words[index] = repeated(0);
    for (int lane = 0; lane < LANES; lane++) {
        multiple = fused_add_in_pairs(residues[lane], modulus.inverse[lane] - (Pair){0}, multiple);
        Digits residue = (Digits)(residues[lane] + (modulus.prime[lane] + 0x1p52));
        for (int index = 0; index < COFACTOR_WORDS; index++) {
            lows[index] = add_low(lows[index], residue, repeated(cofactors[lane][index]));
            words[index + 1] = add_high(words[index + 1], residue, repeated(cofactors[lane][index]));
        }
    }
    Digits carry = {0};
    for (int index = 0; index < SUM_WORDS; index++) {
        if (index < COFACTOR_WORDS) words[index] += lows[index] >> SPARE_BITS;
        Digits sum = add_low(words[index], (Digits)(multiple + 0x1p52), repeated(negated_product[index])) + carry;
        words[index] = sum & WORD_MASK, carry = sum >> HALF_DIGIT_BITS;
    }
}

/* `scale` undoes the transform's length. */
IFMA_TARGET static void write_points_wide(uint8_t *bytes, const Point *x, size_t count, const double *scale) {
    Modulus_in_pairs m = {join(modulus.prime, modulus.prime), join(modulus.inverse, modulus.inverse)};
    Point factor = reduce(times((Point){scale[0], scale[1], scale[2], scale[3]}, cofactor_inverses, modulus), modulus);
    Writer writer = {.bytes = bytes};
    Digits words[SUM_WORDS], third = {0}, fourth = {0}, fifth = {0};
    for (size_t start = 0; start < count; start += DIGITS) {
        recombine(words, (const Pair *)(x + start), join(factor, factor), m);
        Pair even = (Pair)(words[0] + MOVED_UP(words[2], third, 1) + MOVED_UP(words[4], fifth, 2));
        Pair odd = (Pair)(words[1] + MOVED_UP(words[3], fourth, 1));
        third = words[2], fourth = words[3], fifth = words[4];
        write_digits(&writer, (Digits)PICK(even, odd, 0, 8, 1, 9, 2, 10, 3, 11), HALF_DIGIT_BITS);
        write_digits(&writer, (Digits)PICK(even, odd, 4, 12, 5, 13, 6, 14, 7, 15), HALF_DIGIT_BITS);
    }
}
