# The partial fractions of A_n = sum_(k<=n) (-1)^(k+1) / k^2 over one segment of primes.
#
# Up to an integer, A_n is a sum of one fraction a_p / p^(2e) for each prime p <= n, where p^e is the
# largest power of p up to n. The denominators are coprime, so sums of these need no gcd.
#
#   p <= sqrt(n): a_p costs O(min(q, n/q)) word operations for each power q of p.
#   p >  sqrt(n): the fraction is A_m / p^2 modulo 1, with m = n // p. All primes with the same m are
#                 summed as 1/p^2 first and then multiplied by A_m once. Such a run of primes and its
#                 neighbours form a band, which shares A_m's denominator and divides by it once.

from libc.stdint cimport uint64_t

cdef extern from "closed_form/modular.h" nogil:
    uint64_t word_inverse(uint64_t odd)
    uint64_t scaled_dot(uint64_t a, uint64_t b, uint64_t c, uint64_t d, uint64_t modulus, uint64_t inverse)
    uint64_t divide_mod(uint64_t top, uint64_t bottom, uint64_t modulus)

cdef enum:
    SEGMENT_DEPTH = 64  # each level of recursion halves a count below 2^20, or isolates one run of m
    SEQUENTIAL_PRIMES = 24
    BAND_WORK = 20_000  # the most for a band's primes times its range of m; measured, and not critical


cdef struct Segment:
    long n
    const uint32_t *primes
    long small  # how many of them are at most sqrt(n)
    # A_m = head / common for m = head_terms, which only grows because the primes are visited from the top.
    mpz_t head, common
    long head_terms
    mpq_t spare[SEGMENT_DEPTH]
    mpz_t first, second
    FractionSum adder


cdef uint64_t power_residue(long n, long p, long q) noexcept nogil:
    # The sum of (-1)^(k+1) / j^2 modulo q^2, over the k = q j <= n with j prime to p.
    # Writing j = r + q t gives 1/j^2 = (r - 2 q t) / r^3, so the sum over t is known for each r.
    cdef long last = n // q, r, repeats, signs, moment, weight
    cdef long rounds = last // q, rest = last % q, until_multiple = p
    cdef uint64_t modulus = q * q, inverse = word_inverse(modulus), top = 0, bottom = 1, cube
    for r in range(1, min(last, q - 1) + 1):
        if r == 1 or r == rest + 1:
            repeats = rounds + (r <= rest)
            if p == 2:
                signs = repeats
                moment = repeats * (repeats - 1) // 2 % q
            else:
                signs = repeats & 1
                moment = (repeats // 2 if signs else -(repeats // 2)) % q
        until_multiple -= 1
        if until_multiple == 0:
            until_multiple = p
            continue
        weight = signs * r - 2 * q * moment
        if p == 2 or not r & 1:
            weight = -weight
        cube = r * r * r
        # Three moduli make the weight positive. For p = 2 it may wrap instead, which is harmless.
        top = scaled_dot(top, cube, bottom, weight + 3 * modulus, modulus, inverse)
        bottom = scaled_dot(bottom, cube, 0, 0, modulus, inverse)
    return divide_mod(top, bottom, modulus)


cdef void set_small_prime_fraction(mpq_ptr out, long n, long p) noexcept nogil:
    cdef long q = 1
    cdef uint64_t top = 0, bottom = 1
    while q * p <= n:
        q *= p
        bottom = q * q
        top = (top * p * p + power_residue(n, p, q)) % bottom
    while bottom > 1 and top % p == 0:
        top //= p
        bottom //= p
    mpq_set_si(out, top, bottom)


cdef void sum_small_primes(Segment *segment, mpq_ptr out, long start, long stop, int depth) noexcept nogil:
    cdef long middle = (start + stop) // 2
    if stop - start == 1:
        set_small_prime_fraction(out, segment.n, segment.primes[start])
    else:
        sum_small_primes(segment, out, start, middle, depth + 1)
        sum_small_primes(segment, segment.spare[depth], middle, stop, depth + 1)
        add_coprime(&segment.adder, out, segment.spare[depth])


cdef void sum_few_inverse_squares(mpq_ptr out, const uint32_t *primes, long count) noexcept nogil:
    # The sum is below 1, so the numerator never outgrows the denominator.
    cdef mp_limb_t *top = mpz_limbs_write(mpq_numref(out), count + 1)
    cdef mp_limb_t *bottom = mpz_limbs_write(mpq_denref(out), count + 1)
    cdef mp_limb_t square, other, weight
    cdef long index = 0, size = 1
    top[0] = 0
    bottom[0] = 1
    while index < count:
        square = <mp_limb_t>primes[index] * primes[index]
        weight = 1
        index += 1
        if index < count and primes[index] < 65536:  # two squares fit one limb
            other = <mp_limb_t>primes[index] * primes[index]
            weight = square + other
            square *= other
            index += 1
        top[size] = mpn_mul_1(top, top, size, square)
        top[size] += mpn_addmul_1(top, bottom, size, weight)
        bottom[size] = mpn_mul_1(bottom, bottom, size, square)
        size += bottom[size] != 0
    mpz_limbs_finish(mpq_numref(out), size)
    mpz_limbs_finish(mpq_denref(out), size)


cdef void sum_inverse_squares(Segment *segment, mpq_ptr out, long start, long stop, int depth) noexcept nogil:
    cdef long middle = (start + stop) // 2
    if stop - start <= SEQUENTIAL_PRIMES:
        sum_few_inverse_squares(out, segment.primes + start, stop - start)
    else:
        sum_inverse_squares(segment, out, start, middle, depth + 1)
        sum_inverse_squares(segment, segment.spare[depth], middle, stop, depth + 1)
        add_coprime(&segment.adder, out, segment.spare[depth])


cdef void widen_head(Segment *segment, long last) noexcept nogil:
    # Makes the common denominator a multiple of every k^2 up to this k.
    cdef long k, missing
    for k in range(segment.head_terms + 1, last + 1):
        if not mpz_divisible_ui_p(segment.common, k * k):
            missing = k * k // <long>mpz_gcd_ui(NULL, segment.common, k * k)
            mpz_mul_ui(segment.common, segment.common, missing)
            mpz_mul_ui(segment.head, segment.head, missing)


cdef void extend_head(Segment *segment, long m) noexcept nogil:
    while segment.head_terms < m:
        segment.head_terms += 1
        mpz_divexact_ui(segment.first, segment.common, segment.head_terms * segment.head_terms)
        if segment.head_terms & 1:
            mpz_add(segment.head, segment.head, segment.first)
        else:
            mpz_sub(segment.head, segment.head, segment.first)


cdef bint may_cancel(Segment *segment, long start, long stop) noexcept nogil:
    # Whether one of these primes may divide the head. For many, the gcd is the quicker test.
    cdef long index
    if stop - start > SEQUENTIAL_PRIMES:
        return True
    for index in range(start, stop):
        if mpz_divisible_ui_p(segment.head, segment.primes[index]):
            return True
    return False


cdef void sum_same_head(Segment *segment, mpq_ptr out, long start, long stop, int depth) noexcept nogil:
    # The head times the sum of 1/p^2, in lowest terms.
    cdef mpz_ptr top = mpq_numref(out), bottom = mpq_denref(out)
    extend_head(segment, segment.n // segment.primes[start])
    sum_inverse_squares(segment, out, start, stop, depth)
    if mpz_cmp_ui(segment.head, 1) == 0:
        return
    mpz_mul(segment.first, top, segment.head)
    mpz_swap(segment.first, top)
    if may_cancel(segment, start, stop):
        mpz_gcd(segment.first, segment.head, bottom)
        if mpz_cmp_ui(segment.first, 1) != 0:
            mpz_divexact(top, top, segment.first)
            mpz_divexact(bottom, bottom, segment.first)


cdef void divide_by_common(Segment *segment, mpq_ptr value) noexcept nogil:
    # Replaces N/D by x/D, where x = N / common modulo D. A multiple of D makes N divisible.
    cdef mpz_ptr top = mpq_numref(value), bottom = mpq_denref(value), common = &segment.common[0]
    if mpz_cmp_ui(common, 1) == 0:
        return
    mpz_mod(segment.second, bottom, common)
    mpz_invert(segment.first, segment.second, common)
    mpz_mod(segment.second, top, common)
    mpz_mul(segment.first, segment.first, segment.second)
    mpz_mod(segment.first, segment.first, common)
    mpz_submul(top, segment.first, bottom)
    mpz_divexact(top, top, common)
    if mpz_sgn(top) < 0:
        mpz_add(top, top, bottom)


cdef long first_above(const uint32_t *primes, long start, long stop, long bound) noexcept nogil:
    cdef long middle
    while start < stop:
        middle = (start + stop) // 2
        if primes[middle] > bound:
            stop = middle
        else:
            start = middle + 1
    return start


cdef long split_between_runs(Segment *segment, long start, long stop) noexcept nogil:
    # The end of the middle prime's run that lies nearer to the middle. There must be two runs.
    cdef long n = segment.n, middle = (start + stop) // 2
    cdef long m = n // segment.primes[middle]
    cdef long run_start = first_above(segment.primes, start, middle, n // (m + 1))
    cdef long run_stop = first_above(segment.primes, middle, stop, n // m)
    return run_start if run_start - start > stop - run_stop else run_stop


cdef void sum_band(Segment *segment, mpq_ptr out, long start, long stop, int depth) noexcept nogil:
    # The sum of A_m / p^2, times the common denominator.
    cdef long middle
    if segment.n // segment.primes[start] == segment.n // segment.primes[stop - 1]:
        sum_same_head(segment, out, start, stop, depth)
        return
    middle = split_between_runs(segment, start, stop)
    sum_band(segment, out, middle, stop, depth + 1)
    sum_band(segment, segment.spare[depth], start, middle, depth + 1)
    add_coprime(&segment.adder, out, segment.spare[depth])


cdef bint is_one_band(Segment *segment, long start, long stop) noexcept nogil:
    cdef long range_of_m = segment.n // segment.primes[start] - segment.n // segment.primes[stop - 1]
    return start >= segment.small and (stop - start) * range_of_m <= BAND_WORK


cdef void sum_primes(Segment *segment, mpq_ptr out, long start, long stop, int depth) noexcept nogil:
    cdef long middle = segment.small
    if stop <= segment.small:
        sum_small_primes(segment, out, start, stop, depth)
    elif is_one_band(segment, start, stop):
        widen_head(segment, segment.n // segment.primes[start])
        sum_band(segment, out, start, stop, depth)
        divide_by_common(segment, out)
    else:
        # The small primes part from the others only when they are a fair share, which keeps the tree even.
        if start >= segment.small or stop > 4 * segment.small:
            middle = split_between_runs(segment, start, stop)
        sum_primes(segment, out, middle, stop, depth + 1)
        sum_primes(segment, segment.spare[depth], start, middle, depth + 1)
        add_coprime(&segment.adder, out, segment.spare[depth])


cdef bint sum_segment(mpq_ptr out, long n, long low, long high) noexcept nogil:
    # The partial fractions of the primes in (low, high], modulo 1. False if memory ran out.
    cdef Segment segment
    cdef long count = 0, small = 0
    cdef int depth
    cdef uint32_t *primes = primes_between(low, high, &count)
    if primes == NULL:
        return False
    segment.n = n
    segment.primes = primes
    segment.head_terms = 0
    fraction_sum_init(&segment.adder)
    mpz_init(segment.head)
    mpz_init(segment.common)
    mpz_set_ui(segment.common, 1)
    mpz_init(segment.first)
    mpz_init(segment.second)
    for depth in range(SEGMENT_DEPTH):
        init_unset(segment.spare[depth])

    while small < count and (primes[small] == 2 or primes[small] <= n // primes[small]):
        small += 1
    segment.small = small
    if count:
        sum_primes(&segment, out, 0, count, 0)
    else:
        mpq_set_si(out, 0, 1)

    for depth in range(SEGMENT_DEPTH):
        mpq_clear(segment.spare[depth])
    mpz_clear(segment.second)
    mpz_clear(segment.first)
    mpz_clear(segment.common)
    mpz_clear(segment.head)
    fraction_sum_clear(&segment.adder)
    free(primes)
    return True
