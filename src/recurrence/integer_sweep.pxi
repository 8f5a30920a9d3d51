# S_l for every l in turn, from the paper's recurrence and weights, in constant time for each.
#
# The pi^2 part of I44_k follows the factor f_k alone, so it is (-1)^k H_k times a constant. Below the band
# each weight is (-1)^(l+k) (lambda x_k + y_k), so that part of the sum is two prefix sums.


cdef void add_band_term(mpq_ptr total, Summand *term, mpz_ptr one, long ell, long k) noexcept nogil:
    # Adds (-1)^k w_k H_k.
    set_w2(term.w2, ell, k)
    set_w3(term.w3, ell, k)
    set_scaled_weight(term, k, one)
    set_w1(term.weight, ell, k)
    set_denominator(term.scratch, k)
    # The denominators are a word or two, so the gcd can wait for the whole band.
    mpz_mul(term.scaled, term.scaled, mpq_denref(term.weight))
    mpz_mul(mpq_numref(term.weight), mpq_numref(term.weight), mpq_denref(term.w3))
    mpz_addmul(term.scaled, mpq_numref(term.weight), mpq_numref(term.scratch))
    mpz_mul(mpq_denref(term.weight), mpq_denref(term.weight), mpq_denref(term.w3))
    mpz_mul(term.scaled, term.scaled, mpq_denref(total))
    mpz_mul(mpq_numref(total), mpq_numref(total), mpq_denref(term.weight))
    add_small_multiple(mpq_numref(total), term.scaled, alternating(k))
    mpz_mul(mpq_denref(total), mpq_denref(total), mpq_denref(term.weight))


cdef long sweep_coefficients(mpq_ptr pi2, long last, long seed, Status *status) noexcept nogil:
    # Stops at the first l whose S_l is no integer, or at `last`. Returns that l, and sets pi2 to its S_l.
    cdef Summand term
    cdef mpz_t one, at_zero, slope
    cdef mpq_t unit
    cdef long ell = 0, k
    summand_init(&term, False)
    mpz_init_set_ui(one, 1)
    mpz_init(at_zero)
    mpz_init(slope)
    mpq_init(unit)
    set_denominator(term.scratch, FIRST_STEP - 1)
    mpq_set_si(unit, seed, 1)
    mpq_div(unit, unit, term.scratch)

    for ell in range(last + 1):
        k = ell - BAND - 1  # it leaves the band
        if k >= FIRST_STEP - 1:
            set_tail_weight(&term, 1, k, one)
            mpz_add(slope, slope, term.scaled)
            set_tail_weight(&term, 0, k, one)
            mpz_sub(slope, slope, term.scaled)
            mpz_add(at_zero, at_zero, term.scaled)
        mpq_set_si(pi2, 0, 1)
        add_small_multiple(mpq_numref(pi2), at_zero, alternating(ell))
        add_small_multiple(mpq_numref(pi2), slope, alternating(ell) * ell * (ell + 1))
        for k in range(max(ell - BAND, FIRST_STEP - 1), ell + BAND + 1):
            add_band_term(pi2, &term, one, ell, k)
        if mpz_divisible_p(mpq_numref(pi2), mpq_denref(pi2)):  # much quicker than a gcd
            mpz_divexact(mpq_numref(pi2), mpq_numref(pi2), mpq_denref(pi2))
            mpz_set_ui(mpq_denref(pi2), 1)
        else:
            mpq_canonicalize(pi2)
        mpq_mul(pi2, pi2, unit)
        set_w3(term.w3, ell, 3)
        mpq_set_si(term.scratch, D_SEED_PI2, 1)
        add_multiple(pi2, term.w3, term.scratch)
        if mpz_cmp_ui(mpq_denref(pi2), 1) != 0 or status.cancelled:
            break

    mpq_clear(unit)
    mpz_clear(slope)
    mpz_clear(at_zero)
    mpz_clear(one)
    summand_clear(&term)
    return ell
