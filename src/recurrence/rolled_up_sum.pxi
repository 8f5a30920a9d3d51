# The paper's finite sum with its recurrence I44_k = f_k I44_(k-1) + g_k rolled in, from the top down:
#
#     sum_(k>=4) w_k I44_k = u_4 I44_4 + sum_(k>=5) u_k g_k,    u_k = w_k + f_(k+1) u_(k+1).
#
# u_k stays a few hundred bits long, so what is left is a sum of small fractions. The band and the seeds
# take this step in mpq arithmetic, and below_band.pxi the rest. Nothing here knows the closed form.


cdef void add_band_terms(mpq_ptr rational, mpq_ptr carried, Summand *term, long ell) noexcept nogil:
    # carried holds f_(k+1) u_(k+1) before and after each step.
    cdef long k
    for k in range(ell + BAND, max(ell - BAND, FIRST_STEP) - 1, -1):
        set_summand(term, ell, k)
        mpq_add(carried, carried, term.weight)
        mpq_add(rational, rational, term.constant)
        set_ratio(term.scratch, STEP_CONSTANT, 1, k - 4, k - 4)
        add_multiple(rational, carried, term.scratch)
        set_ratio(term.scratch, -(k + 4), k + 4, k - 4, k - 4)
        mpq_mul(carried, carried, term.scratch)


cdef void add_seed_terms(mpq_ptr rational, mpq_ptr pi2, mpq_ptr carried, Summand *term,
                         long ell) noexcept nogil:
    cdef long k
    for k in range(min(ell + 2, 4), -1, -1):
        set_summand(term, ell, k)
        mpq_add(rational, rational, term.constant)
        mpq_add(pi2, pi2, term.pi2_constant)
        if k == 4:
            mpq_add(term.weight, term.weight, carried)
            mpq_set_si(term.scratch, I44_SEED_PI2, 1)
            add_multiple(pi2, term.weight, term.scratch)
        mpq_set_si(term.scratch, I44_SEEDS[k], 1)
        add_multiple(rational, term.weight, term.scratch)


cdef bint rolled_up_sum(mpq_ptr rational, mpq_ptr pi2, long ell, bint only_w1, int threads,
                        Status *status) noexcept nogil:
    # Both results start as zero. False if memory ran out.
    cdef Summand term
    cdef mpq_t carried, ends
    cdef bint allocated = True
    summand_init(&term, only_w1)
    mpq_init(carried)
    mpq_init(ends)
    if not only_w1:
        mpq_set_si(ends, -48 * alternating(ell) * (7 + 2 * ell * (ell + 1)), 1)  # B_l
    add_band_terms(ends, carried, &term, ell)
    if ell - BAND > FIRST_STEP:
        allocated = sum_below_band(rational, carried, ell, ell - BAND - 1, only_w1, threads, status)
    if allocated and not status.cancelled:
        add_seed_terms(ends, pi2, carried, &term, ell)
        mpq_add(rational, rational, ends)
    mpq_clear(ends)
    mpq_clear(carried)
    summand_clear(&term)
    return allocated
