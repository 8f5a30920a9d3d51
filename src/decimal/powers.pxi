# 10^s = 2^s 5^s, so a split or a join at s digits needs only P = 5^s. Each level doubles s.
#
# A division by P is Barrett's: a product with R = 2^exponent / P guesses the quotient, and the remainder
# corrects it. So an error in R could cost time, but never a digit.

cdef enum:
    GUARD_BITS = 32

cdef struct Power:
    long digits, exponent
    mpz_t value, reciprocal


cdef inline long bit_length(mpz_ptr value) noexcept nogil:
    return mpz_sizeinbase(value, 2)


cdef void set_power(Power *power, Power *lower, long digits) noexcept nogil:
    power.digits = digits
    if lower == NULL:
        mpz_ui_pow_ui(power.value, 5, digits)
    else:
        multiply(power.value, lower.value, lower.value)


cdef void set_reciprocal(Power *power, Power *lower) noexcept nogil:
    # The square of the lower level's has half the precision, and one step of Newton's doubles it.
    cdef mpz_t guess, error
    cdef long precision, exponent
    power.exponent = 2 * bit_length(power.value) + power.digits + GUARD_BITS
    mpz_init(guess)
    mpz_init(error)
    if lower == NULL:
        mpz_setbit(guess, power.exponent)
        mpz_fdiv_qr(power.reciprocal, error, guess, power.value)
    else:
        precision = bit_length(lower.reciprocal)
        exponent = 2 * lower.exponent - precision
        multiply(guess, lower.reciprocal, lower.reciprocal)
        mpz_tdiv_q_2exp(guess, guess, precision)
        multiply(error, guess, power.value)
        mpz_setbit(power.reciprocal, exponent)
        mpz_sub(error, power.reciprocal, error)
        multiply(error, error, guess)
        mpz_tdiv_q_2exp(error, error, 2 * exponent - power.exponent)
        mpz_mul_2exp(guess, guess, power.exponent - exponent)
        mpz_add(power.reciprocal, guess, error)
    mpz_clear(error)
    mpz_clear(guess)


cdef void split_at(mpz_ptr high, mpz_ptr low, Power *power) noexcept nogil:
    # high, which is below 10^(2s), becomes its quotient by 10^s, and low its remainder.
    cdef mpz_t quotient, rest
    cdef long dropped = max(bit_length(power.value) - GUARD_BITS, 0)
    mpz_init(quotient)
    mpz_init(rest)
    mpz_tdiv_r_2exp(low, high, power.digits)
    mpz_tdiv_q_2exp(high, high, power.digits)
    mpz_tdiv_q_2exp(quotient, high, dropped)
    multiply(quotient, quotient, power.reciprocal)
    mpz_tdiv_q_2exp(quotient, quotient, power.exponent - dropped)
    multiply(rest, quotient, power.value)
    mpz_sub(rest, high, rest)
    release(high)
    mpz_fdiv_qr(high, rest, rest, power.value)
    mpz_add(high, high, quotient)
    mpz_mul_2exp(rest, rest, power.digits)
    mpz_add(low, low, rest)
    mpz_clear(rest)
    mpz_clear(quotient)


cdef void join_at(mpz_ptr high, mpz_ptr low, Power *power) noexcept nogil:
    multiply(high, high, power.value)
    mpz_mul_2exp(high, high, power.digits)
    mpz_add(high, high, low)
    release(low)
