/* A truncated number-theoretic transform modulo four primes, one in each lane of a vector.

   Integers are cut into 88-bit digits. A digit of N1 D2 + N2 D1 sums at most 2^22 products, so it is
   below 2^198, which is less than the primes' product: the Chinese remainder theorem gives it exactly.

   Residues are signed integers in doubles, and FMA makes their products exact. In units of the prime:
   reduce() gives at most 0.51; twiddles are at most 0.56; times() takes a twiddle and a factor K < 4.3
   and gives at most 0.5 + 0.115 K. So values stay under 2.1 going forward and 1.9 going back.

   Block j of size m holds a polynomial modulo x^m - w_j^2, and splits into blocks 2j and 2j + 1 modulo
   x^(m/2) -+ w_j. Truncation follows van der Hoeven's truncated Fourier transform. Cost: O(n log n). */
#include "transform.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "arithmetic/vector.h"

enum { DIGIT_BYTES = 11, HALF_DIGIT_BITS = 44, TRUNCATION_STEPS = 256, POINT_BYTES = 32, DIGIT_GROUP = 16 };

/* Keeps the four operands off each other's cache sets. */
static size_t operand_stride(const Plan *plan) { return plan->length + 10; }

int transform_plan(Plan *plan, size_t limbs) {
    size_t digits = (8 * limbs + DIGIT_BYTES - 1) / DIGIT_BYTES + 1;
    if (limbs < TRANSFORM_MIN_LIMBS || digits > TRANSFORM_MAX_LENGTH) return 0;
    for (plan->length = 1; plan->length < digits;) plan->length *= 2;
    size_t step = plan->length / TRUNCATION_STEPS < DIGIT_GROUP ? DIGIT_GROUP : plan->length / TRUNCATION_STEPS;
    plan->used = (digits + step - 1) / step * step;
    plan->limbs = plan->used * DIGIT_BYTES / 8 + 1;
    plan->bytes = OPERANDS * operand_stride(plan) * POINT_BYTES;
    return 1;
}

void *transform_allocate(const Plan *plan) {
    enum { CACHE_LINE = 64, HUGE_PAGE = 1 << 21 };
    size_t huge = plan->bytes / HUGE_PAGE * HUGE_PAGE;
    void *workspace;
    if (posix_memalign(&workspace, huge ? HUGE_PAGE : CACHE_LINE, plan->bytes)) return NULL;
#ifdef MADV_HUGEPAGE
    /* All of it is written at once, and small pages would spend a tenth of the time in faults. */
    if (huge) madvise(workspace, huge, MADV_HUGEPAGE);
#endif
    return workspace;
}

#if HAS_VECTOR_TYPE

#define VECTORISED VECTOR_TARGET
#define INLINE ALWAYS_INLINE VECTOR_TARGET

typedef Doubles Point;
typedef unsigned __int128 Wide;
typedef struct { Point prime, inverse; } Modulus;

enum { LANES = 4, FINE = 4096, COARSE = TRANSFORM_MAX_LENGTH / 2 / FINE, CACHED_BLOCK = 256 };

/* The largest primes below 13 * 2^46 that are 1 modulo 2^22. */
static const uint64_t PRIMES[LANES] = {914793636560897, 914793607200769, 914793523314689, 914793284239361};

static Modulus modulus;
static Point fine_twiddles[FINE], coarse_twiddles[COARSE]; /* w_j, and w_(FINE j) */
static double prime_inverses[LANES][LANES];                /* [i][j]: 1 / PRIMES[j] modulo PRIMES[i] */

/* ---- Arithmetic ---- */

INLINE Point nearest_quotient(Point x, Modulus m) {
    const Point shift = broadcast(0x1.8p52);
    return fused_add(x, m.inverse, shift) - shift;
}

INLINE Point reduce(Point x, Modulus m) { return fused_add(-nearest_quotient(x, m), m.prime, x); }

INLINE Point times(Point a, Point b, Modulus m) {
    Point high = a * b;
    return reduce(high, m) + fused_add(a, b, -high);
}

INLINE Point twiddle(size_t j, Modulus m) {
    return j < FINE ? fine_twiddles[j] : times(fine_twiddles[j % FINE], coarse_twiddles[j / FINE], m);
}

/* -1 / w_j is the twiddle at the mirror position among those with the same highest bit. */
INLINE Point negated_inverse_twiddle(size_t j, Modulus m) {
    return j ? twiddle(j ^ (SIZE_MAX >> 1 >> __builtin_clzl(j)), m) : broadcast(-1);
}

static uint64_t power(uint64_t base, uint64_t exponent, uint64_t prime) {
    uint64_t result = 1;
    for (; exponent; exponent /= 2, base = (Wide)base * base % prime)
        if (exponent & 1) result = (Wide)result * base % prime;
    return result;
}

static double centred(uint64_t residue, uint64_t prime) {
    return residue > prime / 2 ? -(double)(prime - residue) : (double)residue;
}

/* w_j is the product, over the set bits b of j, of a root of unity of order 2^(b+2). */
VECTORISED static void fill_twiddles(Point *table, size_t count, const Point *roots) {
    table[0] = broadcast(1);
    for (size_t filled = 1; filled < count; filled *= 2, roots++)
        for (size_t j = 0; j < filled; j++)
            table[filled + j] = reduce(times(table[j], *roots, modulus), modulus);
}

VECTORISED static void fill_tables(void) {
    enum { ROOTS = __builtin_ctz(TRANSFORM_MAX_LENGTH / 2) };
    Point roots[ROOTS];
    for (int lane = 0; lane < LANES; lane++) {
        uint64_t prime = PRIMES[lane], non_residue = 2;
        modulus.prime[lane] = prime;
        modulus.inverse[lane] = 1.0 / prime;
        while (power(non_residue, prime / 2, prime) == 1) non_residue++;
        uint64_t root = power(non_residue, prime / TRANSFORM_MAX_LENGTH, prime);
        for (int bit = ROOTS - 1; bit >= 0; bit--, root = power(root, 2, prime))
            roots[bit][lane] = centred(root, prime);
        for (int other = 0; other < lane; other++)
            prime_inverses[lane][other] = centred(power(PRIMES[other] % prime, prime - 2, prime), prime);
    }
    fill_twiddles(fine_twiddles, FINE, roots);
    fill_twiddles(coarse_twiddles, COARSE, roots + __builtin_ctz(FINE));
}

int transform_setup(void) {
    if (!CAN_RUN_VECTORS()) return 0;
    fill_tables();
    return 1;
}

/* ---- Whole blocks ---- */

INLINE void split2(Point *x, size_t half, size_t j, Modulus m) {
    Point w = twiddle(j, m);
    for (size_t i = 0; i < half; i++) {
        Point a = reduce(x[i], m), b = times(x[half + i], w, m);
        x[i] = a + b, x[half + i] = a - b;
    }
}

INLINE void merge2(Point *x, size_t half, size_t count, size_t j, Modulus m) {
    Point w = negated_inverse_twiddle(j, m);
    for (size_t i = 0; i < count; i++) {
        Point a = x[i], b = x[half + i];
        x[i] = reduce(a + b, m), x[half + i] = times(b - a, w, m);
    }
}

INLINE void split4(Point *x, size_t quarter, size_t j, Modulus m) {
    Point w = twiddle(j, m), left = twiddle(2 * j, m), right = twiddle(2 * j + 1, m);
    for (Point *end = x + quarter; x < end; x++) {
        Point a = reduce(x[0], m), b = x[quarter];
        Point c = times(x[2 * quarter], w, m), d = times(x[3 * quarter], w, m);
        Point sum = a + c, difference = a - c, u = times(b + d, left, m), v = times(b - d, right, m);
        x[0] = sum + u, x[quarter] = sum - u;
        x[2 * quarter] = difference + v, x[3 * quarter] = difference - v;
    }
}

INLINE void merge4(Point *x, size_t quarter, size_t j, Modulus m) {
    Point w = negated_inverse_twiddle(j, m);
    Point left = negated_inverse_twiddle(2 * j, m), right = negated_inverse_twiddle(2 * j + 1, m);
    for (Point *end = x + quarter; x < end; x++) {
        Point a = x[0], b = x[quarter], c = x[2 * quarter], d = x[3 * quarter];
        Point first = reduce(a + b, m), second = reduce(c + d, m);
        Point u = times(b - a, left, m), v = times(d - c, right, m);
        x[0] = first + second, x[quarter] = u + v;
        x[2 * quarter] = times(second - first, w, m), x[3 * quarter] = times(v - u, w, m);
    }
}

static int is_power_of_four(size_t size) { return __builtin_ctzl(size) % 2 == 0; }

/* Depth first until a block fits the cache, then layer by layer, which overlaps the short loops. */
VECTORISED static void forward_block(Point *x, size_t size, size_t j) {
    Modulus m = modulus;
    if (!is_power_of_four(size)) {
        split2(x, size / 2, j, m);
        for (size_t part = 0; part < 2; part++) forward_block(x + part * size / 2, size / 2, 2 * j + part);
    } else if (size > CACHED_BLOCK) {
        split4(x, size / 4, j, m);
        for (size_t part = 0; part < 4; part++) forward_block(x + part * size / 4, size / 4, 4 * j + part);
    } else {
        size_t blocks = 1;
        for (size_t span = size; span > 4; span /= 4, blocks *= 4)
            for (size_t b = 0; b < blocks; b++) split4(x + b * span, span / 4, j * blocks + b, m);
        for (size_t b = 0; b < blocks; b++) split4(x + 4 * b, 1, j * blocks + b, m);
    }
}

/* Leaves `size` times the coefficients. */
VECTORISED static void inverse_block(Point *x, size_t size, size_t j) {
    Modulus m = modulus;
    if (!is_power_of_four(size)) {
        for (size_t part = 0; part < 2; part++) inverse_block(x + part * size / 2, size / 2, 2 * j + part);
        merge2(x, size / 2, size / 2, j, m);
    } else if (size > CACHED_BLOCK) {
        for (size_t part = 0; part < 4; part++) inverse_block(x + part * size / 4, size / 4, 4 * j + part);
        merge4(x, size / 4, j, m);
    } else {
        size_t blocks = size / 4;
        for (size_t b = 0; b < blocks; b++) merge4(x + 4 * b, 1, j * blocks + b, m);
        for (size_t span = 16; blocks /= 4; span *= 4)
            for (size_t b = 0; b < blocks; b++) merge4(x + b * span, span / 4, j * blocks + b, m);
    }
}

/* ---- Truncated blocks ---- */

/* Computes the first `used` points only. */
VECTORISED static void forward_truncated(Point *x, size_t size, size_t j, size_t used) {
    Modulus m = modulus;
    size_t half = size / 2;
    if (used == size) {
        forward_block(x, size, j);
    } else if (used <= half) {
        Point w = twiddle(j, m);
        for (size_t i = 0; i < half; i++) x[i] = reduce(x[i], m) + times(x[half + i], w, m);
        forward_truncated(x, half, 2 * j, used);
    } else {
        split2(x, half, j, m);
        forward_block(x, half, 2 * j);
        forward_truncated(x + half, half, 2 * j + 1, used - half);
    }
}

/* From the first `used` points, followed by `size` times the remaining coefficients, finds `size` times
   the first `used` coefficients. */
VECTORISED static void inverse_truncated(Point *x, size_t size, size_t j, size_t used) {
    if (used == size) inverse_block(x, size, j);
    if (used == size || used == 0) return;
    Modulus m = modulus;
    Point w = twiddle(j, m);
    size_t half = size / 2;
    if (used >= half) {
        inverse_block(x, half, 2 * j);
        for (size_t i = used - half; i < half; i++) {
            x[half + i] = reduce(x[i] - times(x[half + i], w, m), m);
            x[i] = reduce(x[i] + x[half + i], m);
        }
        inverse_truncated(x + half, half, 2 * j + 1, used - half);
        merge2(x, half, used - half, j, m);
    } else {
        Point one_half = (1 - m.prime) / 2;
        for (size_t i = used; i < half; i++) x[i] = times(x[i] + times(x[half + i], w, m), one_half, m);
        inverse_truncated(x, half, 2 * j, used);
        for (size_t i = 0; i < used; i++) x[i] = reduce(x[i] + x[i] - times(x[half + i], w, m), m);
    }
}

/* ---- From and to limbs ---- */

INLINE Point read_digit(const uint8_t *bytes, Modulus m) {
    uint64_t low, high;
    memcpy(&low, bytes, 8);
    memcpy(&high, bytes + DIGIT_BYTES - 8, 8);
    double lower = (int64_t)(low << (64 - HALF_DIGIT_BITS) >> (64 - HALF_DIGIT_BITS));
    double upper = (double)(int64_t)(high >> (64 - HALF_DIGIT_BITS)) * ((int64_t)1 << HALF_DIGIT_BITS);
    return reduce(broadcast(upper), m) + lower;
}

static Point *operand_points(const Plan *plan, void *workspace, int operand) {
    return (Point *)workspace + operand * operand_stride(plan);
}

VECTORISED void transform_forward(const Plan *plan, void *workspace, int operand, const void *limbs,
                                  size_t count) {
    Modulus m = modulus;
    Point *x = operand_points(plan, workspace, operand);
    const uint8_t *bytes = limbs;
    uint8_t last[DIGIT_BYTES] = {0};
    size_t digits = 8 * count / DIGIT_BYTES, half = plan->length / 2;
    memcpy(last, bytes + digits * DIGIT_BYTES, 8 * count % DIGIT_BYTES);
    if (digits >= half) {
        for (size_t i = 0; i < digits; i++) x[i] = read_digit(bytes + i * DIGIT_BYTES, m);
        x[digits++] = read_digit(last, m);
        memset(x + digits, 0, (plan->length - digits) * sizeof *x);
        forward_truncated(x, plan->length, 0, plan->used);
        return;
    }
    /* With an empty upper half, the first split is a copy. */
    for (size_t i = 0; i < digits; i++) x[i] = x[half + i] = read_digit(bytes + i * DIGIT_BYTES, m);
    x[digits] = x[half + digits] = read_digit(last, m);
    for (size_t i = digits + 1; i < half; i++) x[i] = x[half + i] = broadcast(0);
    forward_truncated(x + half, half, 1, plan->used - half);
    forward_block(x, half, 0);
}

VECTORISED void transform_combine(const Plan *plan, void *workspace) {
    Modulus m = modulus;
    Point *top = operand_points(plan, workspace, LEFT_TOP);
    Point *bottom = operand_points(plan, workspace, LEFT_BOTTOM);
    const Point *other_top = operand_points(plan, workspace, RIGHT_TOP);
    const Point *other_bottom = operand_points(plan, workspace, RIGHT_BOTTOM);
    for (size_t i = 0; i < plan->used; i++) {
        Point left = reduce(bottom[i], m), right = reduce(other_bottom[i], m);
        top[i] = times(top[i], right, m) + times(other_top[i], left, m);
        bottom[i] = times(left, right, m);
    }
}

/* Garner's algorithm on four digits at once. Each becomes r0 + p0 (r1 + p1 (r2 + p2 r3)), with r_i
   in out[i]. */
INLINE void to_mixed_radix(Words *out, const Point *x, const double *scales) {
    const Point shift = broadcast(0x1p52);
    Point r[LANES];
    transpose(r, x);
#pragma GCC unroll 4
    for (int i = 0; i < LANES; i++) {
        Modulus m = {broadcast(modulus.prime[i]), broadcast(modulus.inverse[i])};
        r[i] = times(r[i], broadcast(scales[i]), m);
#pragma GCC unroll 4
        for (int j = 0; j < i; j++) r[i] = times(r[i] - r[j], broadcast(prime_inverses[i][j]), m);
        r[i] += where_negative(r[i], m.prime);
        out[i] = (Words)(r[i] + shift) ^ (Words)shift;
    }
}

/* The low limb of a b + c. The high one goes to *high. */
INLINE uint64_t multiply_limb(uint64_t a, uint64_t b, uint64_t c, uint64_t *high) {
    Wide product = (Wide)a * b;
    uint64_t low = (uint64_t)product + c;
    *high = (uint64_t)(product >> 64) + (low < c);
    return low;
}

VECTORISED void transform_inverse(const Plan *plan, void *workspace, int operand, void *limbs) {
    Point *x = operand_points(plan, workspace, operand);
    size_t used = plan->used;
    memset(x + used, 0, (plan->length - used) * sizeof *x);
    inverse_truncated(x, plan->length, 0, used);

    double scales[LANES]; /* 1 / length */
    for (int lane = 0; lane < LANES; lane++) scales[lane] = -(double)(PRIMES[lane] / plan->length);

    enum { SPILL = 8 * DIGIT_BYTES - 64 }; /* the bits of a digit's second limb */
    uint8_t *bytes = limbs;
    uint64_t carry_low = 0, carry_high = 0;
    memset(bytes + 8 * (plan->limbs - 1), 0, 8);
    for (size_t start = 0; start < used; start += DIGIT_GROUP) {
        Words groups[DIGIT_GROUP / LANES][LANES];
        for (size_t g = 0; g < DIGIT_GROUP / LANES; g++) to_mixed_radix(groups[g], x + start + g * LANES, scales);
#pragma GCC unroll 16
        for (size_t i = 0; i < DIGIT_GROUP; i++, bytes += DIGIT_BYTES) {
            const Words *r = groups[i / LANES];
            uint64_t a1, b2, c3, high;
            uint64_t a0 = multiply_limb(r[3][i % LANES], PRIMES[2], r[2][i % LANES], &a1);
            uint64_t b0 = multiply_limb(a0, PRIMES[1], r[1][i % LANES], &high);
            uint64_t b1 = multiply_limb(a1, PRIMES[1], high, &b2);
            uint64_t c0 = multiply_limb(b0, PRIMES[0], r[0][i % LANES], &high);
            /* `high` is below 2^50 and the carry below 2^112, so these sums stay inside a limb. */
            c0 += carry_low;
            uint64_t c1 = multiply_limb(b1, PRIMES[0], high + carry_high + (c0 < carry_low), &high);
            uint64_t c2 = multiply_limb(b2, PRIMES[0], high, &c3);
            uint64_t upper = c0 >> SPILL | c1 << (64 - SPILL);
            memcpy(bytes, &c0, 8);
            memcpy(bytes + DIGIT_BYTES - 8, &upper, 8);
            carry_low = c1 >> SPILL | c2 << (64 - SPILL), carry_high = c2 >> SPILL | c3 << (64 - SPILL);
        }
    }
}

#else

/* transform_setup() sends these processors to GMP, so the rest only has to link. */
int transform_setup(void) { return 0; }
void transform_forward(const Plan *plan, void *workspace, int operand, const void *limbs, size_t count) { abort(); }
void transform_combine(const Plan *plan, void *workspace) { abort(); }
void transform_inverse(const Plan *plan, void *workspace, int operand, void *limbs) { abort(); }

#endif
