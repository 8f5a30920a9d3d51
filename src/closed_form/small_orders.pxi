# A whole closed form for a small l, where Python's own arithmetic and checks would take as long as the sum.

cdef enum:
    TREE_FROM = 150  # l; measured


cdef void plain_sum(mpq_ptr out, long n, mpz_ptr offset, mpz_ptr scale) noexcept nogil:
    # offset + scale * A_n, with A_n summed over its common denominator lcm(1, ..., n)^2: O(n^2).
    cdef mpz_ptr top = mpq_numref(out), bottom = mpq_denref(out)
    cdef mpz_t term
    cdef long k
    mpz_init2(term, 3 * n + 64)
    mpz_set_ui(term, 1)
    for k in range(n // 2 + 1, n + 1):
        mpz_lcm_ui(term, term, k)
    mpz_mul(bottom, term, term)
    for k in range(1, n + 1):
        mpz_divexact_ui(term, bottom, k * k)
        if k & 1:
            mpz_add(top, top, term)
        else:
            mpz_sub(top, top, term)
    mpz_mul(top, top, scale)
    mpq_canonicalize(out)
    mpz_addmul(top, bottom, offset)
    mpz_clear(term)


cdef class SmallClosedForm:
    cdef Form form
    cdef object kind
    cdef tuple corrections

    def __init__(self, form, long sum_factor):
        self.form, self.kind = as_form(form, sum_factor), form.kind
        self.corrections = tuple(form.factor[0] * each for each in form.corrections)

    def value(self, long ell):
        cdef mpq_t total, pi2
        cdef mpz_t offset, scale
        cdef Status status = Status(False, 0)
        cdef bint allocated = True
        cdef long correction = self.corrections[ell] if ell < len(self.corrections) else 0
        mpq_init(pi2)
        mpz_init2(mpq_numref(total), 3 * ell + 256)
        mpz_init2(mpq_denref(total), 3 * ell + 256)
        mpz_init(offset)
        mpz_init(scale)
        integer_parts(offset, mpq_numref(pi2), &self.form, ell)
        add_small_multiple(offset, mpq_denref(pi2), correction)
        mpz_mul_si(scale, mpq_numref(pi2), -self.form.sum_factor)
        if ell < TREE_FROM:
            plain_sum(total, ell, offset, scale)
        else:
            with nogil:
                allocated = tree_sum(total, ell, offset, scale, 1, &status)
        try:
            if not allocated:
                raise MemoryError(f"ran out of memory at ell = {ell}")
            divide_fraction(total, self.form.bottom)
            divide_fraction(pi2, self.form.bottom)
            return export_value(self.kind, total, pi2)
        finally:
            mpq_clear(total)
            mpq_clear(pi2)
            mpz_clear(offset)
            mpz_clear(scale)
