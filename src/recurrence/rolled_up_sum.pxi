# The paper's finite sum with its recurrence I44_k = f_k I44_(k-1) + g_k rolled in, from the top down:
#
#     sum_(k>=4) w_k I44_k = u_4 I44_4 + sum_(k>=5) u_k g_k,    u_k = w_k + f_(k+1) u_(k+1).
#
# u_k stays a few hundred bits long, so what is left is a sum of small fractions. Adding them in pairs
# keeps O(log l) values alive and costs O(M(l) log^2 l). Nothing here knows the closed form.

cdef enum:
    PAIRWISE_DEPTH = 40
    BATCH_STEPS = 16


cdef struct PairwiseSum:
    # Like a binary counter: partial[i] holds 2^i terms while bit i of count is set.
    mpq_t partial[PAIRWISE_DEPTH]
    unsigned long count


cdef void pairwise_push(PairwiseSum *stack, mpq_ptr term, Status *status) noexcept nogil:
    # Overwrites term.
    cdef int level = 0
    while (stack.count >> level) & 1 and not status.cancelled:
        mpq_add(term, term, stack.partial[level])
        level += 1
    mpq_swap(term, stack.partial[level])
    stack.count += 1


cdef void add_scaled(mpq_ptr total, mpq_ptr value, mpq_ptr scale, mpq_ptr scratch) noexcept nogil:
    mpq_mul(scratch, value, scale)
    mpq_add(total, total, scratch)


cdef void multiply_by(mpq_ptr value, long factor) noexcept nogil:
    mpz_mul_si(mpq_numref(value), mpq_numref(value), factor)
    if mpz_cmp_ui(mpq_denref(value), 1) != 0:
        mpq_canonicalize(value)


cdef void sum_batch(mpq_ptr total, mpq_ptr carried, Summand *term, long ell, long top,
                    long bottom) noexcept nogil:
    # The terms from k = top down to bottom >= 5; carried holds f_(k+1) u_(k+1) before and after.
    # Both run multiplied by `scale`. Any scale is right, and this one clears their denominators,
    # which makes the gcds inside mpq_add and mpq_mul trivial.
    cdef mpq_t scale
    cdef long k
    mpq_init(scale)
    mpq_set_si(scale, 1, 1)
    for k in range(top - 3, top + 5):
        multiply_by(scale, k * k)
    mpq_mul(carried, carried, scale)
    mpq_set_si(total, 0, 1)
    for k in range(top, bottom - 1, -1):
        set_summand(term, ell, k)
        add_scaled(carried, term.weight, scale, term.scratch)
        add_scaled(total, term.constant, scale, term.scratch)
        # f_k = -(k+4)^2 / (k-4)^2 and g_k = 80640 / (k-4)^2; the scale takes their denominator.
        multiply_by(scale, (k - 4) * (k - 4))
        multiply_by(total, (k - 4) * (k - 4))
        mpq_set(term.scratch, carried)
        multiply_by(term.scratch, 80640)
        mpq_add(total, total, term.scratch)
        multiply_by(carried, -(k + 4) * (k + 4))
    mpq_div(carried, carried, scale)
    mpq_div(total, total, scale)
    mpq_clear(scale)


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


cdef void rolled_up_sum(mpq_ptr rational, mpq_ptr pi2, long ell, Status *status) noexcept nogil:
    cdef Summand term
    cdef PairwiseSum stack
    cdef mpq_t carried, batch
    cdef long top = ell + 2
    cdef int level
    summand_init(&term)
    mpq_init(carried)
    mpq_init(batch)
    stack.count = 0
    for level in range(PAIRWISE_DEPTH):
        mpq_init(stack.partial[level])

    while top >= 5 and not status.cancelled:
        sum_batch(batch, carried, &term, ell, top, max(top - BATCH_STEPS + 1, 5))
        pairwise_push(&stack, batch, status)
        status.fraction = 0.9 * (1 - top / (ell + 2.0))  # the last merges take the rest
        top -= BATCH_STEPS
    mpq_set_si(rational, -48 * alternating(ell) * (7 + 2 * ell * (ell + 1)), 1)  # B_l
    mpq_set_si(pi2, 0, 1)
    add_seed_terms(rational, pi2, carried, &term, ell)

    for level in range(PAIRWISE_DEPTH):
        if (stack.count >> level) & 1 and not status.cancelled:
            mpq_add(rational, rational, stack.partial[level])
        mpq_clear(stack.partial[level])
    mpq_clear(batch)
    mpq_clear(carried)
    summand_clear(&term)
