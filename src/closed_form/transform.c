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

#include "arithmetic/ifma.h"

enum { DIGIT_BYTES = 11, HALF_DIGIT_BITS = 44, TRUNCATION_STEPS = 256, POINT_BYTES = 32, DIGIT_GROUP = 16 };

/* Keeps the four operands off each other's cache sets. */
static size_t operand_stride(const Plan *plan) { return plan->length + 10; }

int transform_plan(Plan *plan, size_t limbs, int operands) {
    size_t digits = (8 * limbs + DIGIT_BYTES - 1) / DIGIT_BYTES + 1;
    if (limbs < TRANSFORM_MIN_LIMBS || digits > TRANSFORM_MAX_LENGTH) return 0;
    for (plan->length = 1; plan->length < digits;) plan->length *= 2;
    size_t step = plan->length / TRUNCATION_STEPS < DIGIT_GROUP ? DIGIT_GROUP : plan->length / TRUNCATION_STEPS;
    plan->used = (digits + step - 1) / step * step;
    plan->limbs = plan->used * DIGIT_BYTES / 8 + 1;
    plan->bytes = operands * operand_stride(plan) * POINT_BYTES;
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

static int use_pairs, use_ifma;
static Modulus modulus;
static _Alignas(64) Point fine_twiddles[FINE], coarse_twiddles[COARSE]; /* w_j, and w_(FINE j) */

/* For from_residues.h: the words of P, those of each M_i over 2^44, and 1 / M_i modulo p_i */
enum { SUM_WORDS = 5 };
static const int64_t WORD_MASK = (1ll << HALF_DIGIT_BITS) - 1;
static const double WORD_BASE = 1ll << HALF_DIGIT_BITS;
static double product_words[SUM_WORDS], cofactor_words[LANES][SUM_WORDS];
static Point cofactor_inverses;

/* ---- Arithmetic ---- */

#define VECTOR Point
#define POINTS 1
#define NAMED(name) name
#define TARGET VECTOR_TARGET
#include "residues.h"

INLINE Point twiddle(size_t j, Modulus m) {
    return j < FINE ? fine_twiddles[j] : times(fine_twiddles[j % FINE], coarse_twiddles[j / FINE], m);
}

/* -1 / w_j is the twiddle at the mirror position among those with the same highest bit. */
ALWAYS_INLINE size_t mirrored(size_t j) { return j ^ (SIZE_MAX >> 1 >> __builtin_clzl(j)); }

INLINE Point negated_inverse_twiddle(size_t j, Modulus m) { return j ? twiddle(mirrored(j), m) : broadcast(-1); }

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

/* Cuts the product of all primes but one, or of all, into words of at most 2^43 in modulus, times `unit`. */
static void fill_words(double *out, int left_out, double unit) {
    int64_t words[SUM_WORDS] = {1};
    for (int lane = 0; lane < LANES; lane++) {
        __int128 carry = 0;
        for (int index = 0; index < SUM_WORDS && lane != left_out; index++) {
            carry += (__int128)words[index] * PRIMES[lane];
            words[index] = (int64_t)((carry + WORD_MASK / 2) & WORD_MASK) - WORD_MASK / 2;
            carry = (carry - words[index]) >> HALF_DIGIT_BITS;
        }
    }
    for (int index = 0; index < SUM_WORDS; index++) out[index] = words[index] * unit;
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
        uint64_t cofactor = 1;
        for (int other = 0; other < LANES; other++)
            if (other != lane) cofactor = (Wide)cofactor * PRIMES[other] % prime;
        cofactor_inverses[lane] = centred(power(cofactor, prime - 2, prime), prime);
        fill_words(cofactor_words[lane], lane, 1 / WORD_BASE);
    }
    fill_words(product_words, LANES, 1);
    fill_twiddles(fine_twiddles, FINE, roots);
    fill_twiddles(coarse_twiddles, COARSE, roots + __builtin_ctz(FINE));
}

/* ---- Blocks, and in pairs of points where the processor has AVX-512 ---- */

static int is_power_of_four(size_t size) { return __builtin_ctzl(size) % 2 == 0; }

#include "blocks.h"

#if HAS_PAIR_TYPE
typedef struct { Pair prime, inverse; } Modulus_in_pairs;
#define VECTOR Pair
#define POINTS 2
#define NAMED(name) name##_in_pairs
#define TARGET PAIR_TARGET
#include "residues.h"
#include "blocks.h"
#include "wide_digits.h"
#define WIDEST(name) (use_pairs ? name##_in_pairs : name)
#define ON_IFMA(name) (use_ifma ? name##_wide : name)
#else
#define WIDEST(name) name
#define ON_IFMA(name) name
#endif

int transform_setup(int most) {
    if (most < WITH_VECTORS || !CAN_RUN_VECTORS()) return NO_VECTORS;
    use_pairs = most >= WITH_AVX512 && CAN_RUN_PAIRS();
    use_ifma = most >= WITH_IFMA && use_pairs && CAN_RUN_IFMA();
    fill_tables();
    return WITH_VECTORS + use_pairs + use_ifma;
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

/* Writes the points of these bytes to x, and to `copy` too. Returns their number. */
VECTORISED static size_t read_points(Point *x, Point *copy, const uint8_t *bytes, size_t count) {
    Modulus m = modulus;
    uint8_t last[DIGIT_BYTES] = {0};
    size_t digits = count / DIGIT_BYTES;
    memcpy(last, bytes + digits * DIGIT_BYTES, count % DIGIT_BYTES);
    for (size_t i = 0; i < digits; i++) x[i] = copy[i] = read_digit(bytes + i * DIGIT_BYTES, m);
    x[digits] = copy[digits] = read_digit(last, m);
    return digits + 1;
}

void transform_forward(const Plan *plan, void *workspace, int operand, const void *limbs, size_t count) {
    Point *x = operand_points(plan, workspace, operand);
    size_t half = plan->length / 2;
    if (8 * count / DIGIT_BYTES >= half) {
        size_t filled = ON_IFMA(read_points)(x, x, limbs, 8 * count);
        memset(x + filled, 0, (plan->length - filled) * sizeof *x);
        WIDEST(forward_truncated)(x, plan->length, 0, plan->used);
        return;
    }
    /* With an empty upper half, the first split is a copy. */
    size_t filled = ON_IFMA(read_points)(x, x + half, limbs, 8 * count);
    memset(x + filled, 0, (half - filled) * sizeof *x);
    memset(x + half + filled, 0, (half - filled) * sizeof *x);
    WIDEST(forward_truncated)(x + half, half, 1, plan->used - half);
    WIDEST(forward_block)(x, half, 0);
}

void transform_combine(const Plan *plan, void *workspace) {
    WIDEST(add_pointwise)(workspace, operand_stride(plan), plan->used);
}

VECTORISED void transform_multiply(const Plan *plan, void *workspace) {
    Modulus m = modulus;
    Point *first = operand_points(plan, workspace, 0);
    const Point *second = operand_points(plan, workspace, 1);
    for (size_t i = 0; i < plan->used; i++) first[i] = times(first[i], reduce(second[i], m), m);
}

VECTORISED void transform_inverse(const Plan *plan, void *workspace, int operand, void *limbs) {
    Point *x = operand_points(plan, workspace, operand);
    memset(x + plan->used, 0, (plan->length - plan->used) * sizeof *x);
    WIDEST(inverse_truncated)(x, plan->length, 0, plan->used);

    Point by_length; /* 1 / length */
    for (int lane = 0; lane < LANES; lane++) by_length[lane] = -(double)(PRIMES[lane] / plan->length);
    memset((uint8_t *)limbs + 8 * (plan->limbs - 1), 0, 8);
    WIDEST(write_points)(limbs, x, plan->used, reduce(times(by_length, cofactor_inverses, modulus), modulus));
}

#else

/* transform_setup() sends these processors to GMP, so the rest only has to link. */
int transform_setup(int most) { return NO_VECTORS; }
void transform_multiply(const Plan *plan, void *workspace) { abort(); }
void transform_forward(const Plan *plan, void *workspace, int operand, const void *limbs, size_t count) { abort(); }
void transform_combine(const Plan *plan, void *workspace) { abort(); }
void transform_inverse(const Plan *plan, void *workspace, int operand, void *limbs) { abort(); }

#endif
