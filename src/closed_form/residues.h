/* Arithmetic modulo the four primes. transform.c includes this for each width of vector. */

ALWAYS_INLINE TARGET VECTOR NAMED(reduce)(VECTOR x, NAMED(Modulus) m) {
    const VECTOR shift = (VECTOR){0} + 0x1.8p52;
    VECTOR nearest_quotient = NAMED(fused_add)(x, m.inverse, shift) - shift;
    return NAMED(fused_add)(-nearest_quotient, m.prime, x);
}

ALWAYS_INLINE TARGET VECTOR NAMED(times)(VECTOR a, VECTOR b, NAMED(Modulus) m) {
    VECTOR high = a * b;
    return NAMED(reduce)(high, m) + NAMED(fused_add)(a, b, -high);
}
