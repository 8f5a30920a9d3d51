/* The transform of a whole or a truncated block, and the pointwise sum.
   transform.c includes this for each width: a VECTOR holds POINTS points.
   The last layer leaves a pair's points in another order, which only the inverse of the same width reads. */

#define REDUCE(x) NAMED(reduce)(x, m)
#define TIMES(a, b) NAMED(times)(a, b, m)
#if POINTS == 1
#define JOINED(low, high) (low)
#else
#define JOINED(low, high) join(low, high)
#endif
#define REPEATED(point) JOINED(point, point)
#define MODULUS {REPEATED(modulus.prime), REPEATED(modulus.inverse)}

typedef struct { VECTOR middle, left, right; } NAMED(Twiddles); /* of a block, and of its two halves */

TARGET static void NAMED(split2)(Point *points, size_t half, size_t j) {
    NAMED(Modulus) m = MODULUS;
    Point one = twiddle(j, modulus);
    VECTOR w = REPEATED(one), *x = (VECTOR *)points, *y = (VECTOR *)(points + half);
    for (size_t i = 0; i < half / POINTS; i++) {
        VECTOR a = REDUCE(x[i]), b = TIMES(y[i], w);
        x[i] = a + b, y[i] = a - b;
    }
}

TARGET static void NAMED(merge2)(Point *points, size_t half, size_t count, size_t j) {
    NAMED(Modulus) m = MODULUS;
    Point one = negated_inverse_twiddle(j, modulus);
    VECTOR w = REPEATED(one), *x = (VECTOR *)points, *y = (VECTOR *)(points + half);
    for (size_t i = 0; i < count / POINTS; i++) {
        VECTOR a = x[i], b = y[i];
        x[i] = REDUCE(a + b), y[i] = TIMES(b - a, w);
    }
}

ALWAYS_INLINE TARGET void NAMED(split4)(VECTOR *x, size_t quarter, NAMED(Twiddles) w, NAMED(Modulus) m) {
    for (VECTOR *end = x + quarter; x < end; x++) {
        VECTOR a = REDUCE(x[0]), b = x[quarter];
        VECTOR c = TIMES(x[2 * quarter], w.middle), d = TIMES(x[3 * quarter], w.middle);
        VECTOR sum = a + c, difference = a - c, u = TIMES(b + d, w.left), v = TIMES(b - d, w.right);
        x[0] = sum + u, x[quarter] = sum - u;
        x[2 * quarter] = difference + v, x[3 * quarter] = difference - v;
    }
}

ALWAYS_INLINE TARGET void NAMED(merge4)(VECTOR *x, size_t quarter, NAMED(Twiddles) w, NAMED(Modulus) m) {
    for (VECTOR *end = x + quarter; x < end; x++) {
        VECTOR a = x[0], b = x[quarter], c = x[2 * quarter], d = x[3 * quarter];
        VECTOR first = REDUCE(a + b), second = REDUCE(c + d);
        VECTOR u = TIMES(b - a, w.left), v = TIMES(d - c, w.right);
        x[0] = first + second, x[quarter] = u + v;
        x[2 * quarter] = TIMES(second - first, w.middle), x[3 * quarter] = TIMES(v - u, w.middle);
    }
}

ALWAYS_INLINE TARGET NAMED(Twiddles) NAMED(block_twiddles)(size_t j, int inverse, Modulus m) {
#define ONE(j) (inverse ? negated_inverse_twiddle(j, m) : twiddle(j, m))
    Point middle = ONE(j), left = ONE(2 * j), right = ONE(2 * j + 1);
#undef ONE
    return (NAMED(Twiddles)){REPEATED(middle), REPEATED(left), REPEATED(right)};
}

#if POINTS == 1
#define LAST_TWIDDLES(j, inverse) block_twiddles(j, inverse, m)
#define REGROUP(x)
#else
/* For an even j and j + 1. */
ALWAYS_INLINE TARGET Pair two_twiddles(size_t j, int inverse, Modulus_in_pairs m) {
    if (inverse && !j) return join(broadcast(-1), fine_twiddles[1]);
    if (inverse) j = mirrored(j + 1);
    Pair w = *(const Pair *)(fine_twiddles + j % FINE);
    if (j >= FINE) w = TIMES(w, REPEATED(coarse_twiddles[j / FINE]));
    return inverse ? swap_halves(w) : w;
}

ALWAYS_INLINE TARGET Twiddles_in_pairs two_blocks_twiddles(size_t j, int inverse, Modulus_in_pairs m) {
    Pair first = two_twiddles(2 * j, inverse, m), second = two_twiddles(2 * j + 2, inverse, m);
    return (Twiddles_in_pairs){two_twiddles(j, inverse, m), low_halves(first, second), high_halves(first, second)};
}

/* Between two blocks of four points side by side, and one in each half of four pairs. */
ALWAYS_INLINE TARGET void interleave(Pair *x) {
    Pair a = x[0], b = x[1], c = x[2], d = x[3];
    x[0] = low_halves(a, c), x[1] = high_halves(a, c), x[2] = low_halves(b, d), x[3] = high_halves(b, d);
}

ALWAYS_INLINE TARGET void separate(Pair *x) {
    Pair a = x[0], b = x[1], c = x[2], d = x[3];
    x[0] = low_halves(a, b), x[1] = low_halves(c, d), x[2] = high_halves(a, b), x[3] = high_halves(c, d);
}
#undef LAST_TWIDDLES
#undef REGROUP
#define LAST_TWIDDLES(j, inverse) two_blocks_twiddles(j, inverse, m)
#define REGROUP(call) call
#endif

/* Depth first until a block fits the cache, then layer by layer, which overlaps the short loops. */
TARGET static void NAMED(forward_block)(Point *x, size_t size, size_t j) {
    Modulus narrow = modulus;
    NAMED(Modulus) m = MODULUS;
    if (!is_power_of_four(size)) {
        NAMED(split2)(x, size / 2, j);
        for (size_t part = 0; part < 2; part++) NAMED(forward_block)(x + part * size / 2, size / 2, 2 * j + part);
    } else if (size > CACHED_BLOCK) {
        NAMED(split4)((VECTOR *)x, size / 4 / POINTS, NAMED(block_twiddles)(j, 0, narrow), m);
        for (size_t part = 0; part < 4; part++) NAMED(forward_block)(x + part * size / 4, size / 4, 4 * j + part);
    } else {
        size_t blocks = 1;
        for (size_t span = size; span > 4; span /= 4, blocks *= 4)
            for (size_t b = 0; b < blocks; b++)
                NAMED(split4)((VECTOR *)(x + b * span), span / 4 / POINTS,
                              NAMED(block_twiddles)(j * blocks + b, 0, narrow), m);
        for (size_t b = 0; b < blocks; b += POINTS) {
            REGROUP(interleave((Pair *)(x + 4 * b)));
            NAMED(split4)((VECTOR *)(x + 4 * b), 1, LAST_TWIDDLES(j * blocks + b, 0), m);
        }
    }
}

/* Leaves `size` times the coefficients. */
TARGET static void NAMED(inverse_block)(Point *x, size_t size, size_t j) {
    Modulus narrow = modulus;
    NAMED(Modulus) m = MODULUS;
    if (!is_power_of_four(size)) {
        for (size_t part = 0; part < 2; part++) NAMED(inverse_block)(x + part * size / 2, size / 2, 2 * j + part);
        NAMED(merge2)(x, size / 2, size / 2, j);
    } else if (size > CACHED_BLOCK) {
        for (size_t part = 0; part < 4; part++) NAMED(inverse_block)(x + part * size / 4, size / 4, 4 * j + part);
        NAMED(merge4)((VECTOR *)x, size / 4 / POINTS, NAMED(block_twiddles)(j, 1, narrow), m);
    } else {
        size_t blocks = size / 4;
        for (size_t b = 0; b < blocks; b += POINTS) {
            NAMED(merge4)((VECTOR *)(x + 4 * b), 1, LAST_TWIDDLES(j * blocks + b, 1), m);
            REGROUP(separate((Pair *)(x + 4 * b)));
        }
        for (size_t span = 16; blocks /= 4; span *= 4)
            for (size_t b = 0; b < blocks; b++)
                NAMED(merge4)((VECTOR *)(x + b * span), span / 4 / POINTS,
                              NAMED(block_twiddles)(j * blocks + b, 1, narrow), m);
    }
}

/* Computes the first `used` points only. */
TARGET static void NAMED(forward_truncated)(Point *points, size_t size, size_t j, size_t used) {
    size_t half = size / 2;
    if (used == size) {
        NAMED(forward_block)(points, size, j);
    } else if (used <= half) {
        NAMED(Modulus) m = MODULUS;
        Point one = twiddle(j, modulus);
        VECTOR w = REPEATED(one), *x = (VECTOR *)points, *y = (VECTOR *)(points + half);
        for (size_t i = 0; i < half / POINTS; i++) x[i] = REDUCE(x[i]) + TIMES(y[i], w);
        NAMED(forward_truncated)(points, half, 2 * j, used);
    } else {
        NAMED(split2)(points, half, j);
        NAMED(forward_block)(points, half, 2 * j);
        NAMED(forward_truncated)(points + half, half, 2 * j + 1, used - half);
    }
}

/* From the first `used` points, followed by `size` times the remaining coefficients, finds `size` times
   the first `used` coefficients. */
TARGET static void NAMED(inverse_truncated)(Point *points, size_t size, size_t j, size_t used) {
    if (used == size) NAMED(inverse_block)(points, size, j);
    if (used == size || used == 0) return;
    NAMED(Modulus) m = MODULUS;
    size_t half = size / 2;
    Point one = twiddle(j, modulus);
    VECTOR w = REPEATED(one), *x = (VECTOR *)points, *y = (VECTOR *)(points + half);
    if (used >= half) {
        NAMED(inverse_block)(points, half, 2 * j);
        for (size_t i = (used - half) / POINTS; i < half / POINTS; i++) {
            VECTOR a = x[i], b = REDUCE(a - TIMES(y[i], w));
            x[i] = REDUCE(a + b), y[i] = b;
        }
        NAMED(inverse_truncated)(points + half, half, 2 * j + 1, used - half);
        NAMED(merge2)(points, half, used - half, j);
    } else {
        VECTOR one_half = (1 - m.prime) / 2;
        for (size_t i = used / POINTS; i < half / POINTS; i++) x[i] = TIMES(x[i] + TIMES(y[i], w), one_half);
        NAMED(inverse_truncated)(points, half, 2 * j, used);
        for (size_t i = 0; i < used / POINTS; i++) x[i] = REDUCE(x[i] + x[i] - TIMES(y[i], w));
    }
}

/* The operands follow each other at this stride, and the two results replace the left ones. */
TARGET static void NAMED(add_pointwise)(Point *points, size_t stride, size_t count) {
    NAMED(Modulus) m = MODULUS;
    VECTOR *top = (VECTOR *)(points + LEFT_TOP * stride), *bottom = (VECTOR *)(points + LEFT_BOTTOM * stride);
    const VECTOR *other_top = (VECTOR *)(points + RIGHT_TOP * stride);
    const VECTOR *other_bottom = (VECTOR *)(points + RIGHT_BOTTOM * stride);
    for (size_t i = 0; i < count / POINTS; i++) {
        VECTOR left = REDUCE(bottom[i]), right = REDUCE(other_bottom[i]);
        top[i] = TIMES(top[i], right) + TIMES(other_top[i], left);
        bottom[i] = TIMES(left, right);
    }
}

#include "from_residues.h"

#undef JOINED
#undef VECTOR
#undef POINTS
#undef NAMED
#undef TARGET
