# The sum of c_j / j^2 over j <= n in lowest terms, for any 0 <= c_j < j^2, with no large gcd.
#
# Modulo 1 the sum is one fraction for each prime, which word arithmetic finds in O(n log log n) steps.
# Those are coprime, so they add in pairs in O(M(n) log n). Doubles then tell the missing integer.

from libc.math cimport llround
from libc.stdint cimport uint8_t, uint64_t

cdef enum:
    LARGEST_SPAN = 1 << 18  # of the primes in one task, which keeps a cancellation prompt


cdef struct Part:
    mpq_t value, next_value
    mpz_t cross
    double estimate


cdef struct InverseSquares:
    long n, parts, stride
    uint64_t *numerators  # c_j; at a prime's index its own fraction's numerator then takes over
    uint8_t *composite  # for the odd numbers
    Part *part
    Status *status


cdef inline bint is_prime(InverseSquares *squares, long j) noexcept nogil:
    return not squares.composite[j // 2] if j & 1 else j == 2


cdef void sieve(InverseSquares *squares) noexcept nogil:
    cdef long p = 3, multiple
    squares.composite[0] = True
    while p * p <= squares.n and not squares.status.cancelled:
        multiple = p * p if is_prime(squares, p) else squares.n + 1
        while multiple <= squares.n:
            squares.composite[multiple // 2] = True
            multiple += 2 * p
        p += 2


cdef inline long highest_power(long p, long n) noexcept nogil:
    cdef long power = p
    while power * p <= n:
        power *= p
    return power


cdef void collect_primes(void *context, long octave) noexcept nogil:
    # For each prime from 2^(octave + 1) to twice that, the part of the sum with that prime's denominator.
    cdef InverseSquares *squares = <InverseSquares *>context
    cdef long n = squares.n, p, highest, power, rest, until_multiple
    cdef long modulus, top, bottom, scaled, scale
    cdef double reciprocal
    cdef mpz_t inverse, wide_modulus
    mpz_init(inverse)
    mpz_init(wide_modulus)
    for p in range(<long>2 << octave, min(<long>4 << octave, n + 1)):
        if not is_prime(squares, p) or squares.status.cancelled:
            continue
        highest = highest_power(p, n)
        modulus, top, bottom, power = highest * highest, 0, 1, 1
        reciprocal = 1.0 / modulus
        while power < highest:
            power *= p
            scale, until_multiple = (highest // power) * (highest // power), p
            for rest in range(1, n // power + 1):
                until_multiple -= 1
                if until_multiple == 0:
                    until_multiple = p
                    continue
                scaled = dot_modulo(squares.numerators[power * rest], scale, 0, 0, modulus, reciprocal)
                top = dot_modulo(top, rest * rest, bottom, scaled, modulus, reciprocal)
                bottom = dot_modulo(bottom, rest * rest, 0, 0, modulus, reciprocal)
        if bottom != 1:
            mpz_set_ui(inverse, bottom)
            mpz_set_ui(wide_modulus, modulus)
            mpz_invert(inverse, inverse, wide_modulus)
            top = dot_modulo(top, mpz_get_ui(inverse), 0, 0, modulus, reciprocal)
        squares.numerators[p] = top  # no other prime reads this one
    mpz_clear(inverse)
    mpz_clear(wide_modulus)


cdef void add_word_fraction(mpq_ptr total, uint64_t top, uint64_t bottom) noexcept nogil:
    mpz_mul_ui(mpq_numref(total), mpq_numref(total), bottom)
    mpz_addmul_ui(mpq_numref(total), mpq_denref(total), top)
    mpz_mul_ui(mpq_denref(total), mpq_denref(total), bottom)


cdef double sum_span(InverseSquares *squares, mpq_ptr total, long start, long stop) noexcept nogil:
    # Sets total, which starts as zero, to the fractions of these primes, and returns its approximate value.
    cdef long middle = (start + stop) // 2, p
    cdef uint64_t top, bottom
    cdef double estimate = 0
    cdef mpq_t upper
    if stop - start > 256:
        mpq_init(upper)
        estimate = sum_span(squares, total, start, middle) + sum_span(squares, upper, middle, stop)
        mpz_mul(mpq_numref(total), mpq_numref(total), mpq_denref(upper))
        mpz_addmul(mpq_numref(total), mpq_numref(upper), mpq_denref(total))
        mpz_mul(mpq_denref(total), mpq_denref(total), mpq_denref(upper))
        mpq_clear(upper)
        return estimate
    for p in range(start, stop):
        if is_prime(squares, p) and squares.numerators[p]:
            top, bottom = squares.numerators[p], highest_power(p, squares.n)
            bottom *= bottom
            while top % p == 0:
                top, bottom = top // p, bottom // p
            add_word_fraction(total, top, bottom)
            estimate += <double>top / bottom
    return estimate


cdef void sum_part(void *context, long index) noexcept nogil:
    cdef InverseSquares *squares = <InverseSquares *>context
    cdef long start = 1 + squares.n * index // squares.parts
    cdef long stop = 1 + squares.n * (index + 1) // squares.parts
    squares.part[index].estimate = sum_span(squares, squares.part[index].value, start, stop)


cdef void multiply_parts(void *context, long index) noexcept nogil:
    # One of the three products that join two neighbouring parts.
    cdef InverseSquares *squares = <InverseSquares *>context
    cdef Part *left = squares.part + 2 * squares.stride * (index // 3)
    cdef Part *right = left + squares.stride
    if index % 3 == 0:
        mpz_mul(mpq_numref(left.next_value), mpq_numref(left.value), mpq_denref(right.value))
    elif index % 3 == 1:
        mpz_mul(left.cross, mpq_numref(right.value), mpq_denref(left.value))
    else:
        mpz_mul(mpq_denref(left.next_value), mpq_denref(left.value), mpq_denref(right.value))


cdef void init_part(Part *part) noexcept nogil:
    mpq_init(part.value)
    mpq_init(part.next_value)
    mpz_init(part.cross)


cdef void clear_part(Part *part) noexcept nogil:
    mpq_clear(part.value)
    mpq_clear(part.next_value)
    mpz_clear(part.cross)


cdef void join_parts(InverseSquares *squares, mpq_ptr scratch, int threads,
                     double share_of_work) noexcept nogil:
    cdef long pairs = squares.parts // (2 * squares.stride), pair
    cdef Part *left
    run_tasks(multiply_parts, squares, 3 * pairs, threads, squares.status, share_of_work)
    for pair in range(pairs):
        left = squares.part + 2 * squares.stride * pair
        mpz_add(mpq_numref(left.next_value), mpq_numref(left.next_value), left.cross)
        mpq_swap(scratch, left.next_value)
        clear_part(left)
        init_part(left)
        mpq_swap(left.value, scratch)
        clear_part(left + squares.stride)
        init_part(left + squares.stride)
    squares.stride *= 2


cdef bint sum_inverse_squares_of(mpq_ptr total, uint64_t *numerators, long n, double estimate, int threads,
                                 Status *status, double share_of_work) noexcept nogil:
    # `estimate` is the sum to within 0.1. This frees `numerators`. False if memory ran out.
    cdef InverseSquares squares
    cdef long index, octaves = 0, levels = 0
    while n >> (octaves + 1):
        octaves += 1
    while n >> levels > LARGEST_SPAN or 1 << levels < threads:
        levels += 1
    squares.n, squares.parts, squares.stride = n, 1 << levels, 1
    squares.numerators, squares.status = numerators, status
    squares.composite = <uint8_t *>calloc(n // 2 + 1, 1)
    squares.part = <Part *>calloc(squares.parts, sizeof(Part))
    cdef bint allocated = squares.composite != NULL and squares.part != NULL
    if allocated:
        for index in range(squares.parts):
            init_part(squares.part + index)
        sieve(&squares)
        run_tasks(collect_primes, &squares, octaves, threads, status, 0.3 * share_of_work)
        run_tasks(sum_part, &squares, squares.parts, threads, status, 0.2 * share_of_work)
    free(numerators)
    free(squares.composite)
    if allocated:
        for index in range(levels):
            join_parts(&squares, total, threads, 0.5 * share_of_work / levels)
        mpq_swap(total, squares.part[0].value)
        for index in range(squares.parts):
            estimate -= squares.part[index].estimate
            clear_part(squares.part + index)
        add_small_multiple(mpq_numref(total), mpq_denref(total), llround(estimate))
    free(squares.part)
    return allocated
