# A long integer's gcd, product and exact quotient with a short one, each in a few passes over its limbs.

cdef extern from "closed_form/short_divisor.h" nogil:
    enum:
        LONGEST_SHORT_DIVISOR
    void divide_by_short(mp_limb_t *, const mp_limb_t *, long, int, const mp_limb_t *, int)

cdef extern from "closed_form/short_multiplier.h" nogil:
    bint short_products_use_ifma
    void add_short_product(mpz_ptr, mpz_ptr, mpz_ptr, mpz_ptr)

short_products_use_ifma = instructions == WITH_IFMA

cdef enum:
    FOLD_FROM = 160  # limbs; measured: GMP's own division is as quick below
    FOLD_DOWN_TO = 32
    MOST_FOLDS = 32

cdef struct Scratch:
    mpz_t first, second
    mpz_t powers[MOST_FOLDS]


cdef void scratch_init(Scratch *scratch) noexcept nogil:
    cdef int index
    mpz_init(scratch.first)
    mpz_init(scratch.second)
    for index in range(MOST_FOLDS):
        mpz_init(scratch.powers[index])


cdef void scratch_clear(Scratch *scratch) noexcept nogil:
    cdef int index
    mpz_clear(scratch.first)
    mpz_clear(scratch.second)
    for index in range(MOST_FOLDS):
        mpz_clear(scratch.powers[index])


cdef void gcd_with_short(mpz_ptr common, mpz_ptr long_one, mpz_ptr short_one,
                         Scratch *scratch) noexcept nogil:
    # Modulo the short one, the upper half folds onto the lower by one product with a power of the base.
    cdef long size = mpz_size(long_one), half = size, folds = 0, fold
    cdef const mp_limb_t *limbs = mpz_limbs_read(long_one)
    cdef mpz_t upper, lower
    if size < FOLD_FROM or 2 * mpz_size(short_one) >= FOLD_DOWN_TO:
        mpz_gcd(common, short_one, long_one)
        return
    while half > FOLD_DOWN_TO:
        half = (half + 1) // 2
        folds += 1
    mpz_set_ui(scratch.first, 0)
    mpz_setbit(scratch.first, 64 * half)
    for fold in range(folds):
        if fold:
            mpz_mul(scratch.first, scratch.powers[fold - 1], scratch.powers[fold - 1])
        mpz_mod(scratch.powers[fold], scratch.first, short_one)
    for fold in range(folds - 1, -1, -1):
        if size > half << fold:
            mpz_roinit_n(upper, limbs + (half << fold), size - (half << fold))
            mpz_roinit_n(lower, limbs, half << fold)
            add_short_product(scratch.first, lower, upper, scratch.powers[fold])
            mpz_swap(scratch.first, scratch.second)
            size, limbs = mpz_size(scratch.second), mpz_limbs_read(scratch.second)
    mpz_roinit_n(lower, limbs, size)
    mpz_gcd(common, short_one, lower)


cdef void divide_exactly(mpz_ptr quotient, mpz_ptr long_one, mpz_ptr short_one,
                         Scratch *scratch) noexcept nogil:
    # Both are positive.
    cdef long twos = mpz_scan1(short_one, 0), size = mpz_size(long_one), count, length
    cdef mp_limb_t *limbs
    mpz_tdiv_q_2exp(scratch.first, short_one, twos)
    length = mpz_size(scratch.first)
    if length > LONGEST_SHORT_DIVISOR:
        mpz_divexact(quotient, long_one, short_one)
        return
    limbs = mpz_limbs_modify(long_one, size + 1)
    limbs[size] = 0
    count = size - twos // 64 - length + 1
    divide_by_short(mpz_limbs_write(quotient, count), limbs + twos // 64, count, twos % 64,
                    mpz_limbs_read(scratch.first), length)
    mpz_limbs_finish(quotient, count)
    mpz_limbs_finish(long_one, size)


def add_product(base, factor, multiplier):
    """Return base + factor * multiplier. It lets tests reach the signs and carries that no range meets."""
    cdef mpq_t total, factors
    mpq_init(total)
    mpq_init(factors)
    try:
        import_integer(mpq_numref(total), base)
        import_pair(factors, (factor, multiplier))
        add_short_product(mpq_numref(total), mpq_numref(total), mpq_numref(factors), mpq_denref(factors))
        return export_integer(mpq_numref(total))
    finally:
        mpq_clear(total)
        mpq_clear(factors)
