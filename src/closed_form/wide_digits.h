/* The transform's way from limbs to residues, four digits at a time on IFMA. transform.c includes this. */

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
