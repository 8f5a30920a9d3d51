# A whole closed form for a small l, where any set-up would take longer than the sum.
#
# A_l is summed over its common denominator lcm(1, ..., l)^2, which costs O(l^2).

cdef class SmallClosedForm:
    cdef Form form
    cdef object kind
    cdef tuple corrections

    def __init__(self, form, long sum_factor):
        self.form, self.kind = as_form(form, sum_factor), form.kind
        self.corrections = tuple(form.factor[0] * each for each in form.corrections)

    def value(self, long ell):
        cdef mpq_t total, pi2
        cdef mpz_t whole
        cdef mpz_ptr top = mpq_numref(total), bottom = mpq_denref(total)
        cdef long k, correction = self.corrections[ell] if ell < len(self.corrections) else 0
        mpq_init(pi2)
        mpz_init2(top, 3 * ell + 256)
        mpz_init2(bottom, 3 * ell + 256)
        mpz_init2(whole, 3 * ell + 256)
        mpz_set_ui(whole, 1)
        for k in range(ell // 2 + 1, ell + 1):
            mpz_lcm_ui(whole, whole, k)
        mpz_mul(bottom, whole, whole)
        for k in range(1, ell + 1):
            mpz_divexact_ui(whole, bottom, k * k)
            add_small_multiple(top, whole, -self.form.sum_factor if k & 1 else self.form.sum_factor)
        integer_parts(whole, mpq_numref(pi2), &self.form, ell)
        mpz_mul(top, top, mpq_numref(pi2))
        mpq_canonicalize(total)
        mpz_addmul(top, bottom, whole)
        add_small_multiple(top, bottom, correction)
        divide_fraction(total, self.form.bottom)
        divide_fraction(pi2, self.form.bottom)
        try:
            return export_value(self.kind, total, pi2)
        finally:
            mpq_clear(total)
            mpq_clear(pi2)
            mpz_clear(whole)
