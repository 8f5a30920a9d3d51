# A closed form at consecutive l, at a linear cost for each. With A_l = N/D in lowest terms, h = gcd(S, D)
# and E = D/h,
#
#     T + S A_l = (T E + (S/h) N) / E      is in lowest terms, and
#     A_(l+1) = (a N +- (h/g) E) / (a D),  for g = gcd(h, (l+1)^2) and a = (l+1)^2 / g.
#
# The second needs (l+1)^2 to divide S, which holds for each of our forms from l = 2 on. Then only a factor of
# g can cancel, and seldom does. So a step takes one exact division, and otherwise products with a few limbs.
#
# Threads take turns at blocks of values. Each has its own sum, which leaps over the others' blocks.

cdef struct Value:
    mpq_t rational, pi2

cdef struct Walker:
    mpq_t total, leap
    mpz_t offset, scale, common, reduced
    Scratch scratch
    long n

cdef struct Round:
    Form form
    Walker *walkers
    Value *values
    long start, stop, block


cdef void sum_of_terms(mpz_ptr top, mpz_ptr bottom, long first, long last) noexcept nogil:
    cdef mpz_t other_top, other_bottom
    if first == last:
        mpz_set_si(top, 1 if first & 1 else -1)
        mpz_set_ui(bottom, first * first)
        return
    mpz_init(other_top)
    mpz_init(other_bottom)
    sum_of_terms(top, bottom, first, (first + last) // 2)
    sum_of_terms(other_top, other_bottom, (first + last) // 2 + 1, last)
    mpz_mul(top, top, other_bottom)
    mpz_addmul(top, other_top, bottom)
    mpz_mul(bottom, bottom, other_bottom)
    mpz_clear(other_top)
    mpz_clear(other_bottom)


cdef void leap_to(Walker *walker, long n) noexcept nogil:
    # The steps of mpq_add, with our quicker gcd and division by a short operand.
    cdef mpz_ptr top = mpq_numref(walker.total), bottom = mpq_denref(walker.total)
    cdef mpz_ptr leap_top = mpq_numref(walker.leap), leap_bottom = mpq_denref(walker.leap)
    if walker.n >= n:
        return
    sum_of_terms(leap_top, leap_bottom, walker.n + 1, n)
    mpq_canonicalize(walker.leap)
    walker.n = n
    gcd_with_short(walker.common, bottom, leap_bottom, &walker.scratch)
    divide_exactly(walker.reduced, bottom, walker.common, &walker.scratch)
    mpz_divexact(leap_bottom, leap_bottom, walker.common)
    if mpz_cmp_ui(leap_bottom, 1):
        mpz_mul(top, top, leap_bottom)
        mpz_mul(bottom, bottom, leap_bottom)
    add_short_product(top, top, walker.reduced, leap_top)
    gcd_with_short(walker.scale, top, walker.common, &walker.scratch)
    if mpz_cmp_ui(walker.scale, 1):
        mpz_divexact(top, top, walker.scale)
        mpz_divexact(bottom, bottom, walker.scale)


cdef void add_next_term(Walker *walker, mpz_ptr reduced) noexcept nogil:
    # `reduced` is E, and the walker's `common` is h.
    cdef mpz_ptr top = mpq_numref(walker.total), bottom = mpq_denref(walker.total)
    cdef unsigned long square, shared
    walker.n += 1
    square = walker.n * walker.n
    shared = mpz_gcd_ui(NULL, walker.common, square)
    mpz_divexact_ui(walker.common, walker.common, shared)
    if shared != square:
        mpz_mul_ui(top, top, square // shared)
        mpz_mul_ui(bottom, bottom, square // shared)
    if not walker.n & 1:
        mpz_neg(walker.common, walker.common)
    add_short_product(top, top, reduced, walker.common)
    shared = mpz_gcd_ui(NULL, top, shared)
    if shared != 1:
        mpz_divexact_ui(top, top, shared)
        mpz_divexact_ui(bottom, bottom, shared)


cdef void take_value(Walker *walker, const Form *form, Value *value) noexcept nogil:
    cdef mpz_ptr top = mpq_numref(value.rational), bottom = mpq_denref(value.rational)
    integer_parts(walker.offset, mpq_numref(value.pi2), form, walker.n)
    mpz_set_ui(mpq_denref(value.pi2), 1)
    mpz_mul_si(walker.scale, mpq_numref(value.pi2), -form.sum_factor)
    gcd_with_short(walker.common, mpq_denref(walker.total), walker.scale, &walker.scratch)
    divide_exactly(bottom, mpq_denref(walker.total), walker.common, &walker.scratch)
    mpz_divexact(walker.scale, walker.scale, walker.common)
    add_short_product(top, NULL, bottom, walker.offset)
    add_short_product(top, top, mpq_numref(walker.total), walker.scale)
    add_next_term(walker, bottom)
    divide_fraction(value.rational, form.bottom)
    divide_fraction(value.pi2, form.bottom)


cdef void take_block(void *context, long index) noexcept nogil:
    cdef Round *round = <Round *>context
    cdef long n, first = round.start + index * round.block
    leap_to(round.walkers + index, first)
    for n in range(first, min(first + round.block, round.stop)):
        take_value(round.walkers + index, &round.form, round.values + n - round.start)


cdef enum:
    LONG_STEP_FROM = 20_000  # l; from here on a step repays letting other Python threads run


cdef class Consecutive:
    """An iterator over the values of one round at a time. No thread outlives the call that starts a round."""

    cdef Round round
    cdef object kind
    cdef long threads, slots, next
    cdef bint computed

    def __cinit__(self, form, long sum_factor, long first, long most_block, long lanes, int threads,
                  Monitor monitor not None):
        cdef long index
        cdef Walker *walker
        cdef AffineSum start = AffineSum()
        self.round.form, self.kind = as_form(form, sum_factor), form.kind
        self.next = self.round.stop = first
        self.round.walkers = <Walker *>calloc(lanes, sizeof(Walker))
        self.round.values = <Value *>calloc(lanes * most_block, sizeof(Value))
        if self.round.walkers == NULL or self.round.values == NULL:
            raise MemoryError(f"ran out of memory at ell = {first}")
        start.evaluate(first, 0, 1, threads, monitor)
        self.threads, self.slots = lanes, lanes * most_block
        for index in range(self.slots):
            mpq_init(self.round.values[index].rational)
            mpq_init(self.round.values[index].pi2)
        for index in range(lanes):
            walker = self.round.walkers + index
            mpq_init(walker.total)
            mpq_init(walker.leap)
            mpz_init(walker.offset)
            mpz_init(walker.scale)
            mpz_init(walker.common)
            mpz_init(walker.reduced)
            scratch_init(&walker.scratch)
            mpq_set(walker.total, start.value)
            walker.n = first

    def __dealloc__(self):
        cdef long index
        cdef Walker *walker
        for index in range(self.slots):
            mpq_clear(self.round.values[index].rational)
            mpq_clear(self.round.values[index].pi2)
        for index in range(self.threads):
            walker = self.round.walkers + index
            mpq_clear(walker.total)
            mpq_clear(walker.leap)
            mpz_clear(walker.offset)
            mpz_clear(walker.scale)
            mpz_clear(walker.common)
            mpz_clear(walker.reduced)
            scratch_clear(&walker.scratch)
        free(self.round.walkers)
        free(self.round.values)

    def one_by_one(self, long stop):
        """Starts a round up to `stop`, whose values are computed as they are taken."""
        self.round.stop, self.computed = stop, False
        leap_to(self.round.walkers, self.next)
        return self

    def in_blocks(self, long stop, long block):
        """Computes a round up to `stop`, with a block for each thread."""
        cdef Monitor monitor = Monitor()
        cdef long blocks = (stop - self.next + block - 1) // block
        if blocks > self.threads or blocks * block > self.slots:
            raise ValueError("this round is larger than the room that was made for it")
        self.round.start, self.round.stop, self.round.block, self.computed = self.next, stop, block, True
        with nogil:
            run_tasks(take_block, &self.round, blocks, blocks, &monitor.status, 1)
        return self

    def __iter__(self):
        return self

    def __next__(self):
        cdef Value *value = self.round.values
        if self.next == self.round.stop:
            raise StopIteration
        if self.computed:
            value += self.next - self.round.start
        elif self.next < LONG_STEP_FROM:
            take_value(self.round.walkers, &self.round.form, value)
        else:
            with nogil:
                take_value(self.round.walkers, &self.round.form, value)
        self.next += 1
        return export_value(self.kind, value.rational, value.pi2)
