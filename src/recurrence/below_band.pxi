# The rolled-up recurrence below the band, where every denominator is known and so no gcd is needed.
#
# With H_k = [(k+4)(k+3)...(k-3)]^2 the paper's factor is f_k = -H_k / H_(k-1). So the numerator of
# u_k = U_k / H_k takes the step U_k = w_k H_k - U_(k+1) in integers. The signs of w_k alternate too, so
# (-1)^(l+k) U_k grows by a polynomial in k at each step. Its differences tell where each run of steps starts,
# and the runs go to separate threads.
#
# The k-th term is an integer N_k over [(k+4)...(k-4)]^2. Partial fractions in k spread it over those nine
# squares, which leaves an integer and one small fraction c_j / j^2 for each j. Cost: O(l).

cdef enum:
    REACH = 4
    POLES = 2 * REACH + 1
    RING = 16
    DEGREE = 15  # of that polynomial
    LONGEST_RUN = 1 << 15
    HARMONIC_SCALE = 840  # clears the harmonic numbers up to 8


cdef struct Run:
    mpz_t carried  # the (-1)^(l+k) U_k that enters it
    mpz_t whole
    double estimate


cdef struct BelowBand:
    long ell, top, runs
    bint only_w1
    mpz_ptr scale  # clears what the band left in the carried denominator
    long of_square[POLES]
    long of_first_power[POLES]
    uint64_t *numerators
    Run *run


cdef long set_partial_fractions(BelowBand *below) noexcept nogil:
    # Returns the E in E / [(k+4)...(k-4)]^2 = sum_i (of_square[i] + of_first_power[i] j) / j^2,
    # where j = k - 4 + i.
    cdef long i, other, binomial = 1, factorial = 1
    for i in range(POLES):
        below.of_square[i] = HARMONIC_SCALE * binomial * binomial
        below.of_first_power[i] = 0
        for other in range(POLES):
            if other != i:
                below.of_first_power[i] -= 2 * below.of_square[i] // (other - i)
        binomial = binomial * (POLES - 1 - i) // (i + 1)
        factorial *= max(i, 1)
    return HARMONIC_SCALE * factorial * factorial


cdef inline long first_step(BelowBand *below, long run) noexcept nogil:
    return below.top - (below.top - FIRST_STEP + 1) * run // below.runs


cdef void find_starts(BelowBand *below) noexcept nogil:
    # Newton's formula: n steps add the sum of C(n, m + 1) times the m-th difference.
    cdef Summand term
    cdef mpz_t differences[DEGREE + 1]
    cdef mpz_t binomial
    cdef long m, i, index, steps
    summand_init(&term, below.only_w1)
    mpz_init(binomial)
    for m in range(DEGREE + 1):
        set_tail_weight(&term, below.ell * (below.ell + 1), below.top - m, below.scale)
        mpz_init_set(differences[m], term.scaled)
    for m in range(DEGREE):
        for i in range(DEGREE, m, -1):
            mpz_sub(differences[i], differences[i], differences[i - 1])
    for index in range(1, below.runs):
        steps = below.top - first_step(below, index)
        mpz_set(below.run[index].carried, below.run[0].carried)
        mpz_set_ui(binomial, 1)
        for m in range(DEGREE + 1):
            mpz_mul_si(binomial, binomial, steps - m)
            mpz_divexact_ui(binomial, binomial, m + 1)
            mpz_addmul(below.run[index].carried, binomial, differences[m])
    for m in range(DEGREE + 1):
        mpz_clear(differences[m])
    mpz_clear(binomial)
    summand_clear(&term)


cdef void sum_run(void *context, long index) noexcept nogil:
    # Each j is complete eight steps after its first, so a run goes that far into the next. The terms are kept
    # without their signs.
    cdef BelowBand *below = <BelowBand *>context
    cdef Run *run = below.run + index
    cdef long first = first_step(below, index), stop = first_step(below, index + 1) - 2 * REACH, k, j, i
    cdef double estimate = 0
    cdef Summand term
    cdef mpz_t terms[RING]
    cdef mpz_t carried, whole, over_square
    cdef mpz_ptr neighbours[POLES]
    cdef long factors[POLES]
    summand_init(&term, below.only_w1)
    mpz_init_set(carried, run.carried)
    mpz_init(whole)
    mpz_init(over_square)
    for i in range(RING):
        mpz_init(terms[i])

    for k in range(first, stop, -1):
        if k >= FIRST_STEP:
            set_tail_weight(&term, below.ell * (below.ell + 1), k, below.scale)
            mpz_add(carried, carried, term.scaled)
            set_scaled_constant(&term, k)
            set_two_multiples(terms[k & (RING - 1)], term.scaled, (k - 4) * (k - 4), carried, STEP_CONSTANT)
        else:
            mpz_set_ui(terms[k & (RING - 1)], 0)
        if index > 0 and k > first - 2 * REACH:
            continue
        j = k + REACH
        for i in range(POLES):
            factors[i] = alternating(below.ell + j + i) * (below.of_square[i] + below.of_first_power[i] * j)
            neighbours[i] = &terms[(j + REACH - i) & (RING - 1)][0]
        set_sum_of_multiples(over_square, neighbours, factors, POLES)
        below.numerators[j] = mpz_fdiv_q_ui(over_square, over_square, j * j)
        mpz_add(whole, whole, over_square)
        estimate += <double>below.numerators[j] / (j * j)

    run.estimate = estimate
    mpz_swap(run.whole, whole)
    mpz_swap(run.carried, carried)  # what leaves the last run goes on to the seeds
    for i in range(RING):
        mpz_clear(terms[i])
    mpz_clear(over_square)
    mpz_clear(whole)
    mpz_clear(carried)
    summand_clear(&term)


cdef bint sum_below_band(mpq_ptr total, mpq_ptr carried, long ell, long top, bint only_w1, int threads,
                         Status *status) noexcept nogil:
    # The terms from k = top down to 5; carried holds f_(k+1) u_(k+1) before and after.
    # False if memory ran out.
    cdef BelowBand below
    cdef long index, divisor = set_partial_fractions(&below)
    cdef double estimate = 0
    cdef mpq_t factor
    below.ell, below.top, below.only_w1 = ell, top, only_w1
    below.runs = max(top // LONGEST_RUN + 1, min(8 * threads, top // 256) if threads > 1 else 1)
    below.run = <Run *>calloc(below.runs, sizeof(Run))
    below.numerators = <uint64_t *>calloc(top + REACH + 1, sizeof(uint64_t))
    if below.run == NULL or below.numerators == NULL:
        free(below.run)
        free(below.numerators)
        return False
    for index in range(below.runs):
        mpz_init(below.run[index].carried)
        mpz_init(below.run[index].whole)

    mpq_init(factor)
    set_denominator(factor, top)
    mpq_mul(carried, carried, factor)
    mpz_mul_si(below.run[0].carried, mpq_numref(carried), alternating(ell + top))
    below.scale = mpq_denref(carried)
    find_starts(&below)
    run_tasks(sum_run, &below, below.runs, threads, status, 0.6)

    mpq_set_si(factor, 0, 1)
    for index in range(below.runs):
        estimate += below.run[index].estimate
        mpz_add(mpq_numref(factor), mpq_numref(factor), below.run[index].whole)
    cdef bint allocated = sum_inverse_squares_of(total, below.numerators, top + REACH, estimate, threads,
                                                 status, 0.39)
    if allocated and not status.cancelled:
        mpq_add(total, total, factor)
        mpz_mul_ui(mpq_numref(factor), below.scale, divisor)
        mpq_div(total, total, factor)
        mpz_mul_si(mpq_numref(carried), below.run[below.runs - 1].carried, -alternating(ell + FIRST_STEP))
        mpq_canonicalize(carried)
        set_denominator(factor, FIRST_STEP - 1)
        mpq_div(carried, carried, factor)

    for index in range(below.runs):
        mpz_clear(below.run[index].carried)
        mpz_clear(below.run[index].whole)
    mpq_clear(factor)
    free(below.run)
    return allocated
