# The k-th summand of the paper's eq. (4.27), written as
#
#     weight * I44_k + constant + pi2_constant * pi^2,
#
# with weight = W1 + a W2 + c W3 and constant + pi2_constant * pi^2 = b W2 + d W3. Each costs O(1).
# All factors below fit a long for ell <= 5 * 10^7.

cdef long[5] I44_SEEDS = [2484, 2060, 1620, 1260, -4641676]
cdef long[4] B_SEEDS = [168, 120, 84, 60]
cdef long[4] D_SEEDS = [76, 56, 40, 23716]
cdef enum:
    I44_SEED_PI2 = 470400  # of I44_4
    D_SEED_PI2 = -2400  # of d_3
    FIRST_STEP = 5  # of the recurrence I44_k = f_k I44_(k-1) + g_k
    STEP_CONSTANT = 80640  # f_k = -(k+4)^2 / (k-4)^2 and g_k = this / (k-4)^2
    BAND = 2  # the k within this of l have weights of their own


cdef struct Summand:
    mpq_t weight, constant, pi2_constant
    mpq_t w2, w3, scratch
    mpz_t cofactor, scaled, of_w2, of_w3
    bint only_w1  # for the t channel, which is the first of the three sums


cdef void summand_init(Summand *term, bint only_w1) noexcept nogil:
    term.only_w1 = only_w1
    mpq_init(term.weight)
    mpq_init(term.constant)
    mpq_init(term.pi2_constant)
    mpq_init(term.w2)
    mpq_init(term.w3)
    mpq_init(term.scratch)
    mpz_init(term.cofactor)
    mpz_init(term.scaled)
    mpz_init(term.of_w2)
    mpz_init(term.of_w3)


cdef void summand_clear(Summand *term) noexcept nogil:
    mpq_clear(term.weight)
    mpq_clear(term.constant)
    mpq_clear(term.pi2_constant)
    mpq_clear(term.w2)
    mpq_clear(term.w3)
    mpq_clear(term.scratch)
    mpz_clear(term.cofactor)
    mpz_clear(term.scaled)
    mpz_clear(term.of_w2)
    mpz_clear(term.of_w3)


cdef inline long alternating(long k) noexcept nogil:
    return -1 if k & 1 else 1


cdef void set_ratio(mpq_ptr out, long top1, long top2, long bottom1, long bottom2) noexcept nogil:
    mpz_set_si(mpq_numref(out), top1)
    mpz_mul_si(mpq_numref(out), mpq_numref(out), top2)
    mpz_set_si(mpq_denref(out), bottom1)
    mpz_mul_si(mpq_denref(out), mpq_denref(out), bottom2)
    if bottom1 != 1 or bottom2 != 1:
        mpq_canonicalize(out)


cdef void add_multiple(mpq_ptr total, mpq_ptr value, mpq_ptr factor) noexcept nogil:
    # Overwrites factor.
    mpq_mul(factor, factor, value)
    mpq_add(total, total, factor)


# In the three weights, the leading (2k+1)/2 is already multiplied in.

cdef void set_w1(mpq_ptr out, long ell, long k) noexcept nogil:
    # For k within 2 of ell; W1 vanishes elsewhere.
    cdef long odd = 2 * ell + 1
    if k == ell + 2:
        set_ratio(out, ell + 1, ell + 2, odd, odd + 2)
    elif k == ell + 1:
        set_ratio(out, -2, ell + 1, odd, 1)
    elif k == ell:
        set_ratio(out, 2, 3 * ell * (ell + 1) - 2, odd - 2, odd + 2)
    elif k == ell - 1:
        set_ratio(out, -2, ell, odd, 1)
    else:
        set_ratio(out, ell, ell - 1, odd - 2, odd)


# Below the band, for lam = l(l+1), these are W2 and W3 over 4 (-1)^(l+k) (2k+1).

cdef inline long tail_w2(long lam, long k) noexcept nogil:
    return lam - k * (k + 1) + 2


cdef inline long tail_w3(long lam, long k) noexcept nogil:
    return 2 * (lam - k * (k + 1) + 1)


cdef void set_w2(mpq_ptr out, long ell, long k) noexcept nogil:
    if k > ell:
        mpq_set_si(out, 0, 1)
    elif k == ell:
        set_ratio(out, 4 * (ell + 1), ell + 2, 1, 1)
    else:
        set_ratio(out, 4 * alternating(ell + k) * (2 * k + 1), tail_w2(ell * (ell + 1), k), 1, 1)


cdef void set_w3(mpq_ptr out, long ell, long k) noexcept nogil:
    if k > ell + 1:
        mpq_set_si(out, 0, 1)
    elif k == ell + 1:
        set_ratio(out, -4 * (ell + 1) * (ell + 1), ell + 2, 2 * ell + 1, 1)
    elif k == ell:
        set_ratio(out, 4 * (ell + 1), 3 * ell + 2, 1, 1)
    elif k == ell - 1:
        # 17 l^3 + 7 l^2 - 4 l - 2 overflows a long, so its last Horner step is done in GMP.
        set_ratio(out, -4 * ell, (17 * ell + 7) * ell - 4, 1, 1)
        mpz_addmul_ui(mpq_numref(out), mpq_denref(out), 8)
        mpz_set_si(mpq_denref(out), 2 * ell + 1)
        mpq_canonicalize(out)
    else:
        set_ratio(out, 4 * alternating(ell + k) * (2 * k + 1), tail_w3(ell * (ell + 1), k), 1, 1)


# For k >= 4, a_k and b_k have the denominator outer * inner, and c_k and d_k have outer^2, where
# outer = (k-3)(k+4) and inner = (k-2)(k+3). Both divide H_k = [(k+4)(k+3)...(k-3)]^2.

cdef void set_denominator(mpq_ptr out, long k) noexcept nogil:
    # H_k.
    cdef long kappa = k * (k + 1)
    set_ratio(out, kappa, kappa - 2, 1, 1)
    mpz_mul_ui(mpq_numref(out), mpq_numref(out), kappa - 6)
    mpz_mul_ui(mpq_numref(out), mpq_numref(out), kappa - 12)
    mpz_mul(mpq_numref(out), mpq_numref(out), mpq_numref(out))


cdef inline void set_cofactor(Summand *term, long k, mpz_ptr scale, long factor) noexcept nogil:
    # factor scale H_k / (outer^2 inner).
    cdef unsigned long kappa = k * (k + 1)
    multiply_by_signed_word(term.cofactor, scale, factor)
    multiply_by_word(term.cofactor, term.cofactor, kappa - 6)
    if kappa >> 32:
        multiply_by_word(term.cofactor, term.cofactor, kappa)
        multiply_by_word(term.cofactor, term.cofactor, kappa)
        multiply_by_word(term.cofactor, term.cofactor, kappa - 2)
        multiply_by_word(term.cofactor, term.cofactor, kappa - 2)
    else:
        multiply_by_word(term.cofactor, term.cofactor, kappa * (kappa - 2))
        multiply_by_word(term.cofactor, term.cofactor, kappa * (kappa - 2))


cdef inline void combine_weights(Summand *term, long k) noexcept nogil:
    # of_w2 and of_w3 come as the cofactor times W2 and W3.
    multiply_by_word(term.of_w2, term.of_w2, 24 * (k - 3) * (k + 4))
    multiply_by_word(term.of_w3, term.of_w3, 16 * (k - 2) * (k + 3))
    mpz_add(term.scaled, term.of_w2, term.of_w3)


cdef inline void set_scaled_weight(Summand *term, long k, mpz_ptr scale) noexcept nogil:
    # a W2 + c W3, times scale H_k and the denominator of W3. W2 is an integer.
    set_cofactor(term, k, scale, 1)
    mpz_mul(term.of_w2, term.cofactor, mpq_numref(term.w2))
    mpz_mul(term.of_w2, term.of_w2, mpq_denref(term.w3))
    mpz_mul(term.of_w3, term.cofactor, mpq_numref(term.w3))
    combine_weights(term, k)


cdef inline void set_tail_weight(Summand *term, long lam, long k, mpz_ptr scale) noexcept nogil:
    # The same below the band, without its sign (-1)^(l+k).
    set_cofactor(term, k, scale, 0 if term.only_w1 else 4 * (2 * k + 1))
    multiply_by_signed_word(term.of_w2, term.cofactor, tail_w2(lam, k))
    multiply_by_signed_word(term.of_w3, term.cofactor, tail_w3(lam, k))
    combine_weights(term, k)


cdef inline void set_scaled_constant(Summand *term, long k) noexcept nogil:
    # The same for b W2 + d W3, after one of those two.
    set_two_multiples(term.scaled, term.of_w2, 60 * (k * (k + 1) - 33), term.of_w3, 45 * (k * (k + 1) - 40))


cdef void unscale(mpq_ptr out, Summand *term, long k) noexcept nogil:
    set_denominator(out, k)
    mpz_mul(mpq_denref(out), mpq_numref(out), mpq_denref(term.w3))
    mpz_swap(mpq_numref(out), term.scaled)
    mpq_canonicalize(out)


cdef void set_summand(Summand *term, long ell, long k) noexcept nogil:
    set_w2(term.w2, ell, k)
    set_w3(term.w3, ell, k)
    if term.only_w1:
        mpq_set_si(term.w2, 0, 1)
        mpq_set_si(term.w3, 0, 1)
    mpq_set_si(term.pi2_constant, 0, 1)
    if k >= 4:
        mpq_set_si(term.scratch, 1, 1)
        set_scaled_weight(term, k, mpq_numref(term.scratch))
        unscale(term.weight, term, k)
        set_scaled_constant(term, k)
        unscale(term.constant, term, k)
    else:
        mpq_set_si(term.weight, 0, 1)
        mpq_set_si(term.constant, B_SEEDS[k], 1)
        mpq_mul(term.constant, term.constant, term.w2)
        mpq_set_si(term.scratch, D_SEEDS[k], 1)
        add_multiple(term.constant, term.w3, term.scratch)
        mpq_set_si(term.scratch, D_SEED_PI2 if k == 3 else 0, 1)
        add_multiple(term.pi2_constant, term.w3, term.scratch)
    if k >= ell - BAND:
        set_w1(term.scratch, ell, k)
        mpq_add(term.weight, term.weight, term.scratch)
