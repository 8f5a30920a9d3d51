# The k-th summand of the paper's exact_integral_final, written as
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


cdef struct Summand:
    mpq_t weight, constant, pi2_constant
    mpq_t w2, w3, scratch


cdef void summand_init(Summand *term) noexcept nogil:
    mpq_init(term.weight)
    mpq_init(term.constant)
    mpq_init(term.pi2_constant)
    mpq_init(term.w2)
    mpq_init(term.w3)
    mpq_init(term.scratch)


cdef void summand_clear(Summand *term) noexcept nogil:
    mpq_clear(term.weight)
    mpq_clear(term.constant)
    mpq_clear(term.pi2_constant)
    mpq_clear(term.w2)
    mpq_clear(term.w3)
    mpq_clear(term.scratch)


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


cdef void set_w2(mpq_ptr out, long ell, long k) noexcept nogil:
    cdef long gap = ell * (ell + 1) - k * (k + 1)
    if k > ell:
        mpq_set_si(out, 0, 1)
    elif k == ell:
        set_ratio(out, 4 * (ell + 1), ell + 2, 1, 1)
    else:
        set_ratio(out, 4 * alternating(ell + k) * (2 * k + 1), gap + 2, 1, 1)


cdef void set_w3(mpq_ptr out, long ell, long k) noexcept nogil:
    cdef long gap = ell * (ell + 1) - k * (k + 1)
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
        set_ratio(out, 8 * alternating(ell + k) * (2 * k + 1), gap + 1, 1, 1)


cdef void set_combination(mpq_ptr out, Summand *term, long k, long of_w2, long of_w3) noexcept nogil:
    # of_w2 W2 / (outer inner) + of_w3 W3 / outer^2, which is the form of both a W2 + c W3 and
    # b W2 + d W3. One common denominator saves most of the gcds.
    cdef long outer = (k - 3) * (k + 4), inner = (k - 2) * (k + 3)
    cdef mpz_ptr top = mpq_numref(out), bottom = mpq_denref(out)
    mpz_mul_si(bottom, mpq_numref(term.w3), of_w3)
    mpz_mul_si(top, mpq_numref(term.w2), of_w2)  # W2 is an integer
    mpz_mul(top, top, mpq_denref(term.w3))
    mpz_mul_ui(top, top, outer)
    mpz_addmul_ui(top, bottom, inner)
    mpz_mul_ui(bottom, mpq_denref(term.w3), outer)
    mpz_mul_ui(bottom, bottom, outer)
    mpz_mul_ui(bottom, bottom, inner)
    mpq_canonicalize(out)


cdef void set_summand(Summand *term, long ell, long k) noexcept nogil:
    cdef long kappa = k * (k + 1)
    set_w2(term.w2, ell, k)
    set_w3(term.w3, ell, k)
    mpq_set_si(term.pi2_constant, 0, 1)
    if k >= 4:
        set_combination(term.weight, term, k, 24, 16)  # a_k, c_k
        set_combination(term.constant, term, k, 1440 * (kappa - 33), 720 * (kappa - 40))  # b_k, d_k
    else:
        mpq_set_si(term.weight, 0, 1)
        mpq_set_si(term.constant, B_SEEDS[k], 1)
        mpq_mul(term.constant, term.constant, term.w2)
        mpq_set_si(term.scratch, D_SEEDS[k], 1)
        add_multiple(term.constant, term.w3, term.scratch)
        mpq_set_si(term.scratch, D_SEED_PI2 if k == 3 else 0, 1)
        add_multiple(term.pi2_constant, term.w3, term.scratch)
    if k >= ell - 2:
        set_w1(term.scratch, ell, k)
        mpq_add(term.weight, term.weight, term.scratch)
